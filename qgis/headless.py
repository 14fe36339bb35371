"""QGIS without a screen, with the plug-in installed from its zip. For the tests and the picture.

It needs a Python that has PyQGIS, such as /usr/bin/python3 with Debian's python3-qgis.
"""

import gc
import os
import sys
import zipfile

from build import build
from qgis.core import (
    QgsApplication,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
)
from qgis.PyQt.QtCore import QSize

from qgis import utils


def start(folder):
    """Start QGIS with a new profile in this folder. Keep the application that it gives."""
    os.environ.update(QT_QPA_PLATFORM="offscreen", QGIS_CUSTOM_CONFIG_PATH=str(folder / "profile"))
    application = QgsApplication([], True)
    application.initQgis()
    build(folder / "plugin.zip")
    with zipfile.ZipFile(folder / "plugin.zip") as archive:
        archive.extractall(folder / "plugins")
    utils.plugin_paths = [f"{application.pkgDataPath()}/python/plugins", str(folder / "plugins")]
    sys.path[:0] = utils.plugin_paths
    from processing.core.Processing import Processing

    Processing.initialize()
    utils.updateAvailablePlugins()
    if not (utils.loadPlugin("hsad_qgis") and utils.startProcessingPlugin("hsad_qgis")):
        raise RuntimeError("The plug-in does not load.")
    return application


def stop(application):
    """Layers that outlive QGIS crash it."""
    QgsProject.instance().clear()
    gc.collect()
    utils.unloadPlugin("hsad_qgis")
    application.exitQgis()


def use_command(path):
    from processing.core.ProcessingConfig import ProcessingConfig

    ProcessingConfig.setSettingValue("HSAD_COMMAND", str(path))


def run_and_load(algorithm, parameters, feedback=None):
    """As the toolbox runs an algorithm. It gives the results, and adds them to the project."""
    import processing

    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    feedback = feedback or QgsProcessingFeedback()
    outputs = {"SCORES": "TEMPORARY_OUTPUT", "OBJECTS": "TEMPORARY_OUTPUT"}
    return processing.runAndLoadResults(algorithm, {**outputs, **parameters}, feedback, context)


def layer_of(path):
    """The project's layer that shows this file."""
    layers = QgsProject.instance().mapLayers().values()
    return next(layer for layer in layers if layer.source().split("|")[0] == path)


def render(layers, extent, width, height):
    """An image of layers, the first on top."""
    settings = QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(layers[-1].crs())
    settings.setOutputSize(QSize(width, height))
    settings.setExtent(extent)
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    return job.renderedImage()
