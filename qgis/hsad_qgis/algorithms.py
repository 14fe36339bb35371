"""detect, search and learn, each of which turns its parameters into a command line."""

import shlex
import tempfile
from pathlib import Path

from qgis.core import (
    QgsFeature,
    QgsFields,
    QgsGeometry,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingOutputNumber,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterPoint,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
    QgsProcessingParameterVectorDestination,
    QgsWkbTypes,
)

from . import layers
from .command import find_hsad, run_hsad

_MODEL_FILES = "hsad models (*.npz)"
_LAYERS = {
    "WITHIN": "Area to use",
    "EXCLUDE": "Areas to leave out",
    "BACKGROUND": "Areas of ordinary background",
    "MARKS": "Marked objects of an earlier run",
}
"""Each is passed as the option of its name."""


class _Algorithm(QgsProcessingAlgorithm):
    """A subclass is named after its command, and its docstring is its help."""

    title = ""

    def name(self):
        return type(self).__name__.lower()

    def displayName(self):
        return self.title

    def shortHelpString(self):
        return " ".join(self.__doc__.split())

    def createInstance(self):
        return type(self)()

    def add_layers(self, *names):
        for name in names:
            self.addParameter(
                QgsProcessingParameterFeatureSource(name, _LAYERS[name], optional=True)
            )

    def add_further_options(self):
        text = f"Further options of hsad {self.name()}, such as --bands 400-900nm"
        parameter = QgsProcessingParameterString("OPTIONS", text, optional=True)
        parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.FlagAdvanced)
        self.addParameter(parameter)

    def prepareAlgorithm(self, parameters, context, feedback):
        """Settings and the project's layers are read here, on the main thread."""
        self.hsad = find_hsad()
        self.cubes = [layers.cube_source(one) for one in self.cube_layers(parameters, context)]
        given = (
            name for name in _LAYERS if self.parameterDefinition(name) and parameters.get(name)
        )
        self.sources = {name: self.parameterAsSource(parameters, name, context) for name in given}
        for name, source in self.sources.items():
            if source is None:
                raise QgsProcessingException(self.invalidSourceError(parameters, name))
        return True

    def run_command(self, parameters, context, feedback, outputs):
        """hsad's summary, or None if it was cancelled."""
        with tempfile.TemporaryDirectory(prefix="hsad-qgis-") as temporary:
            folder = Path(temporary)
            words = [self.hsad, self.name(), *(path for path, _ in self.cubes), "--json"]
            if self.cubes[0][1]:
                words += ["--variable", self.cubes[0][1]]
            for name, source in self.sources.items():
                file = layers.exported(source, folder / name, context, name == "MARKS")
                words += [f"--{name.lower()}", file]
            for output in outputs.values():
                words += ["-o", output]
            words += self.own_options(parameters, context, folder)
            words += _split(self.parameterAsString(parameters, "OPTIONS", context))
            return run_hsad(words, outputs.values(), folder, feedback)

    def own_options(self, parameters, context, folder):
        return []


class _Scoring(_Algorithm):
    """An algorithm that gives a map of scores and a layer of objects."""

    def initAlgorithm(self, config=None):
        self.addParameter(QgsProcessingParameterRasterLayer("INPUT", "Hyperspectral image"))
        self.add_own_parameters()
        self.add_layers(*_LAYERS)
        top = "Number of objects (if not set, all above the threshold)"
        self.addParameter(QgsProcessingParameterNumber("TOP", top, optional=True, minValue=1))
        self.add_further_options()
        self.addParameter(QgsProcessingParameterRasterDestination("SCORES", "Scores"))
        self.addParameter(
            QgsProcessingParameterVectorDestination(
                "OBJECTS", "Objects", QgsProcessing.TypeVectorPolygon
            )
        )
        self.addParameter(
            QgsProcessingParameterFileDestination(
                "REPORT", "Report", "HTML files (*.html)", optional=True, createByDefault=False
            )
        )
        self.addOutput(QgsProcessingOutputNumber("OBJECT_COUNT", "Number of objects"))

    def cube_layers(self, parameters, context):
        layer = self.parameterAsRasterLayer(parameters, "INPUT", context)
        if layer is None:
            raise QgsProcessingException(self.invalidRasterError(parameters, "INPUT"))
        self.cube_name = layer.name()
        return [layer]

    def own_options(self, parameters, context, folder):
        top = self.parameterAsInt(parameters, "TOP", context)
        return ["--top", str(top)] if top else []

    def processAlgorithm(self, parameters, context, feedback):
        to_load = ("SCORES", "OBJECTS")
        outputs = {name: self.parameterAsOutputLayer(parameters, name, context) for name in to_load}
        outputs["REPORT"] = self.parameterAsFileOutput(parameters, "REPORT", context)
        outputs = {name: path for name, path in outputs.items() if path}
        summary = self.run_command(parameters, context, feedback, outputs)
        if summary is None:
            waiting = context.layersToLoadOnCompletion().items()
            context.setLayersToLoadOnCompletion(
                {k: v for k, v in waiting if k not in outputs.values()}
            )
            return {}
        loaded = {}
        for name in to_load:
            if context.willLoadLayerOnCompletion(outputs.get(name, "")):
                details = context.layerToLoadOnCompletionDetails(outputs[name])
                details.name, details.forceName = f"{self.cube_name} {name.lower()}", True
                details.setPostProcessor(layers.Styler(loaded))
        feedback.pushInfo(f"Found {summary['object_count']:,} object(s).")
        return {**outputs, "OBJECT_COUNT": summary["object_count"]}


class Detect(_Scoring):
    """Scores each pixel by how unlike the rest of the image it is, and outlines the strongest
    objects. Set their 'mark' to accepted or rejected, and run again with that layer as the marked
    objects: those like the accepted ones then come first."""

    title = "Detect anomalies"

    def add_own_parameters(self):
        self.addParameter(
            QgsProcessingParameterFile(
                "MODEL", "Model of clean images", optional=True, fileFilter=_MODEL_FILES
            )
        )

    def own_options(self, parameters, context, folder):
        model = self.parameterAsFile(parameters, "MODEL", context)
        return super().own_options(parameters, context, folder) + ["--model", model] * bool(model)


class Search(_Scoring):
    """Finds a material. Click a pixel of it on the map, or choose a spectral library; with a
    name, only the library's spectra that have it in theirs are sought."""

    title = "Search for a material"

    def add_own_parameters(self):
        self.addParameter(QgsProcessingParameterPoint("POINT", "Pixel to match", optional=True))
        self.addParameter(QgsProcessingParameterFile("LIBRARY", "Spectral library", optional=True))
        self.addParameter(QgsProcessingParameterString("NAME", "Spectrum's name", optional=True))

    def prepareAlgorithm(self, parameters, context, feedback):
        if not (parameters.get("POINT") or parameters.get("LIBRARY")):
            raise QgsProcessingException("Click a pixel to match, or choose a spectral library.")
        super().prepareAlgorithm(parameters, context, feedback)
        layer = self.cube_layers(parameters, context)[0]
        self.crs, self.extent = layer.crs(), layer.extent()
        self.pixel_size = layer.rasterUnitsPerPixelX(), layer.rasterUnitsPerPixelY()
        return True

    def own_options(self, parameters, context, folder):
        words = super().own_options(parameters, context, folder)
        library = self.parameterAsFile(parameters, "LIBRARY", context)
        name = self.parameterAsString(parameters, "NAME", context)
        if library:
            words += ["--target", f"{library}:{name}" if name else library]
        if parameters.get("POINT"):
            point = self.parameterAsPoint(parameters, "POINT", context, self.crs)
            words += ["--like", self._pixel_at(point, context, folder)]
        return words

    def _pixel_at(self, point, context, folder):
        """By its coordinates if it has any, since QGIS may show an image turned or flipped."""
        if not self.extent.contains(point):
            raise QgsProcessingException("The point lies outside the image. Click a pixel in it.")
        if not self.crs.isValid():
            row = (self.extent.yMaximum() - point.y()) // self.pixel_size[1]
            column = (point.x() - self.extent.xMinimum()) // self.pixel_size[0]
            return f"{row:.0f},{column:.0f}"
        feature = QgsFeature()
        feature.setGeometry(QgsGeometry.fromPointXY(point))
        path = folder / "point.gpkg"
        return layers.save(path, [feature], QgsFields(), QgsWkbTypes.Point, self.crs, context)


class Learn(_Algorithm):
    """Learns what is normal from images that hold no anomalies. Give the model to 'Detect
    anomalies', which then flags only what those images did not show."""

    title = "Learn from clean images"

    def initAlgorithm(self, config=None):
        self.addParameter(
            QgsProcessingParameterMultipleLayers("INPUT", "Clean images", QgsProcessing.TypeRaster)
        )
        self.add_layers("WITHIN", "EXCLUDE")
        self.add_further_options()
        self.addParameter(QgsProcessingParameterFileDestination("MODEL", "Model", _MODEL_FILES))

    def cube_layers(self, parameters, context):
        found = self.parameterAsLayerList(parameters, "INPUT", context)
        if not found:
            raise QgsProcessingException("Choose at least one clean image.")
        return found

    def processAlgorithm(self, parameters, context, feedback):
        outputs = {"MODEL": self.parameterAsFileOutput(parameters, "MODEL", context)}
        return {} if self.run_command(parameters, context, feedback, outputs) is None else outputs


def _split(text):
    """Words, which quotes may join. A backslash is itself, as in the paths of Windows."""
    words = shlex.shlex(text, posix=True)
    words.whitespace_split, words.commenters, words.escape = True, "", ""
    try:
        return list(words)
    except ValueError as error:
        raise QgsProcessingException(f"Cannot read the further options: {error}.") from None
