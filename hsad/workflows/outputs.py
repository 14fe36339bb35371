"""The files that a detection can be written to, chosen by suffix."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from .._types import PathLike
from ..errors import InputError, OptionError
from ..findings.features import FIELDS_TO_MARK, features, features_to_mark
from ..findings.listing import Findings
from ..findings.naming import Namer
from ..findings.objects import COLUMNS, object_row
from ..findings.summary import headline
from ..findings.thresholds import DEFAULT_RATE, Decision
from ..image.colours import png
from ..image.cube import Cube
from ..io.manifest import Manifest
from ..io.spectra.reading import library_files
from ..io.writers import geopackage, libraries, maps, styles
from ..io.writers.geotiff import write_geotiff
from ..io.writers.staging import Staging, check_suffix, check_targets
from ..io.writers.tables import to_csv, to_json
from ..io.writers.vectors import to_geojson, to_kml
from ..notes import either, option
from ..report import pictures
from ..report.detection import detection_report

FIGURES = (".png", ".pdf", ".svg")


def no_model() -> OptionError:
    return OptionError(
        "Only global RX and auto, on the cube's own bands, have a model to save. "
        f"Give {option('estimator')} or {option('detector', 'auto')}, without {option('window')} "
        f"or {option('components')}."
    )


def _write_png(layer: maps.OutputMap, path: Path, staging: Staging) -> None:
    image = layer.plain * np.uint8(255) if layer.is_mask else pictures.coloured(layer.image)
    staging.write(path, png(image, {"settings": to_json(layer.settings, None)}))


def _csv(findings: Findings, outlined: bool) -> str:
    return to_csv(COLUMNS, map(object_row, findings.objects()))


def _geojson(findings: Findings, outlined: bool) -> str:
    return to_geojson(features(findings, findings.objects(), outlined))


def _kml(findings: Findings, outlined: bool) -> str:
    run, objects = findings.run, findings.objects()
    description = " ".join([f"{run.title}: {headline(findings)}.", *findings.notes])
    return to_kml(features(findings, objects, outlined), run.name, description)


def _write_geopackage(findings: Findings, path: Path, staging: Staging) -> None:
    found, crs = features_to_mark(findings)
    kinds = {o.kind: one.folder for o, one in zip(findings.objects(), found, strict=True) if o.kind}
    style = styles.objects_style(kinds, fixed=("row", "column"))
    geopackage.write_geopackage(found, FIELDS_TO_MARK, crs, style, path, staging)


MAP_WRITERS: dict[str, Callable[[maps.OutputMap, Path, Staging], None]] = {
    ".png": _write_png,
    ".npy": maps.write_npy,
    ".mat": maps.write_mat,
    ".tif": write_geotiff,
    ".tiff": write_geotiff,
    ".hdr": maps.write_envi,
}
_OBJECT_WRITERS = {".csv": _csv, ".geojson": _geojson, ".kml": _kml, ".html": detection_report}
_SPECTRA_WRITERS = {".csv": libraries.write_csv, ".sli": libraries.write_envi}
_ON_EARTH = (".geojson", ".kml")


@dataclass(frozen=True)
class Outputs:
    """The files asked for, with their suffixes checked, and the decision that they show."""

    files: tuple[Path, ...] = ()
    figure: Path | None = None
    mask: Path | None = None
    spectra: Path | None = None
    model: Path | None = None
    decision: Decision = field(default_factory=Decision)
    outlines: bool = False
    library: str | None = None
    """Spectra to name the kinds by."""
    marks: tuple[Path, ...] = ()
    """Files of marks to rank the objects by."""

    def __post_init__(self) -> None:
        for path in self.files:
            check_suffix(path, [*MAP_WRITERS, *_OBJECT_WRITERS, ".gpkg", ".sli"], "Outputs")
        if self.figure:
            check_suffix(self.figure, FIGURES, "Figures")
        if self.mask:
            check_suffix(self.mask, MAP_WRITERS, "Masks")
        if self.spectra:
            check_suffix(self.spectra, _SPECTRA_WRITERS, "Spectra")
        if self.outlines and not self._ending(*_ON_EARTH, ".gpkg", ".html"):
            example = either(python="'objects.geojson'", command="-o objects.geojson")
            raise OptionError(
                f"{option('outlines')} shapes .geojson and .kml files. Add {example}."
            )

    @property
    def targets(self) -> list[Path]:
        """Every file that will be written."""
        named = [p for p in (*self.files, self.figure, self.mask, self.spectra, self.model) if p]
        partners = {".hdr": maps.envi_data_path, ".sli": libraries.header_path}
        return named + [partners[_suffix(p)](p) for p in named if _suffix(p) in partners]

    @property
    def manifest(self) -> Manifest:
        """The files that are read to write them."""
        library = Manifest.of("library", library_files(self.library) if self.library else ())
        return library + Manifest.of("marks", self.marks)

    def absolute(self) -> "Outputs":
        """With inputs that are found from any working folder."""
        library = os.path.join(os.getcwd(), self.library) if self.library else None
        return replace(self, library=library, marks=tuple(map(Path.absolute, self.marks)))

    def renamed(self, rename: Callable[[Path], Path]) -> "Outputs":
        figure, mask, spectra = (p and rename(p) for p in (self.figure, self.mask, self.spectra))
        files = tuple(map(rename, self.files))
        return replace(self, files=files, figure=figure, mask=mask, spectra=spectra)

    def check(self, cube: Cube, inputs: Manifest) -> None:
        """Fail now on what would otherwise fail after the work."""
        check_targets(self.targets, inputs)
        self.decision.check_units(cube)
        for path in self.targets:
            if _suffix(path) == ".sli":
                libraries.check_header(path)
        carries_marks = any(one.role == "marks" for one in inputs.inputs)
        for path in self._ending(".gpkg"):
            geopackage.check_replaceable(path, None if carries_marks else ())
        origin, place = np.zeros(1, int), cube.georeference
        for path in self._ending(*_ON_EARTH):
            if not (place and place.lonlat(origin, origin)):
                lack = "has no way to WGS 84" if place else "is not georeferenced"
                raise InputError(
                    f"{cube.name or 'The cube'} {lack}, and {path} needs longitude and latitude. "
                    "Write a .csv, which has rows and columns."
                )

    def namer(self, cube: Cube) -> Namer | None:
        return None if self.library is None else Namer.read(self.library, cube)

    def write(self, findings: Findings) -> None:
        run = findings.run
        self.check(run.cube, findings.manifest)
        layer = maps.OutputMap("scores", run.scores, run.cube.georeference, run.provenance)
        layers = dict.fromkeys(self._ending(*MAP_WRITERS), layer)
        layers |= {self.mask: _mask(findings)} if self.mask else {}
        with Staging() as staging:
            for path, one in layers.items():
                MAP_WRITERS[_suffix(path)](one, path, staging)
            styles.write_map_styles(layers, findings.manifest.paths, staging)
            for path in self._ending(*_OBJECT_WRITERS):
                staging.write(path, _OBJECT_WRITERS[_suffix(path)](findings, self.outlines))
            for path in self._ending(".gpkg"):
                _write_geopackage(findings, path, staging)
            for path in filter(None, (*self._ending(".sli"), self.spectra)):
                _SPECTRA_WRITERS[_suffix(path)](_spectra(findings), path, staging)
            if self.figure:
                from ..report.figures import detection_figure, rendered

                staging.write(self.figure, rendered(detection_figure(run), self.figure.suffix))
            if self.model:
                if not (model := run.model):
                    raise no_model()
                if self.decision.given:
                    model = replace(model, threshold=findings.level)
                with staging.open(self.model) as file:
                    model.write(file)

    def _ending(self, *suffixes: str) -> list[Path]:
        return [path for path in self.files if _suffix(path) in suffixes]


def optional_path(name: PathLike | None) -> Path | None:
    return None if name is None else Path(name)


def _suffix(path: Path) -> str:
    return path.suffix.lower()


def _mask(findings: Findings) -> maps.OutputMap:
    run = findings.run
    image = findings.mask.astype(np.uint8)
    image[np.isnan(run.scores)] = maps.MASK_NODATA
    asked = findings.decision.given or {"false_alarm_rate": DEFAULT_RATE}
    settings = {**run.provenance, **asked, "threshold": findings.level}
    return maps.OutputMap("mask", image, run.cube.georeference, settings)


def _spectra(findings: Findings) -> libraries.CubeSpectra:
    cube, objects = findings.run.cube, findings.objects()
    names = [f"object {found.rank} (kind {found.kind})" for found in objects]
    values = np.array([found.spectrum for found in objects]).reshape(-1, cube.shape[2])
    return libraries.CubeSpectra(cube, names, values)
