"""The files that a detection can be written to, chosen by suffix."""

from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, fields
from pathlib import Path

import numpy as np

from .._types import PathLike
from ..errors import InputError, OptionError
from ..findings.objects import DEFAULT_RATE, DetectedObject, check_rate
from ..findings.record import RunRecord
from ..image.cube import Cube
from ..io.writers import maps
from ..io.writers.staging import Staging, check_suffix, check_targets
from ..io.writers.tables import to_csv, to_json
from ..report import pictures
from ..report.html import detection_report

FIGURES = (".png", ".pdf", ".svg")
NO_MODEL = (
    "Only global RX on the cube's own bands has one background to save. "
    "Give --estimator, without --window or --components."
)


def _write_png(layer: maps.Layer, path: Path, staging: Staging) -> None:
    image = layer.plain * np.uint8(255) if layer.is_mask else pictures.coloured(layer.image)
    staging.write(path, pictures.png(image, {"settings": to_json(layer.settings, None)}))


def _objects_csv(run: RunRecord, rate: float) -> str:
    columns = [field.name for field in fields(DetectedObject)]
    return to_csv(columns, map(asdict, run.objects(run.threshold(rate))))


def _objects_geojson(run: RunRecord, rate: float) -> str:
    def feature(found: DetectedObject) -> dict[str, object]:
        point = None
        if found.longitude is not None and found.latitude is not None:
            longitude = round((found.longitude + 180) % 360 - 180, 9)
            point = {"type": "Point", "coordinates": [longitude, round(found.latitude, 9)]}
        return {"type": "Feature", "id": found.rank, "geometry": point, "properties": asdict(found)}

    features = [feature(found) for found in run.objects(run.threshold(rate))]
    return to_json({"type": "FeatureCollection", "features": features}, None)


MAP_WRITERS: dict[str, Callable[[maps.Layer, Path, Staging], None]] = {
    ".png": _write_png,
    ".npy": maps.write_npy,
    ".mat": maps.write_mat,
    ".tif": maps.write_geotiff,
    ".tiff": maps.write_geotiff,
    ".hdr": maps.write_envi,
}
_DECISION_WRITERS = {".csv": _objects_csv, ".geojson": _objects_geojson, ".html": detection_report}


@dataclass(frozen=True)
class Outputs:
    """The files asked for, with their suffixes checked."""

    maps: tuple[Path, ...]
    figure: Path | None
    mask: Path | None
    model: Path | None
    rate: float | None
    """The false-alarm rate, if one was given or an output needs one."""

    @staticmethod
    def of(
        outputs: Iterable[PathLike],
        figure: PathLike | None = None,
        mask: PathLike | None = None,
        model: PathLike | None = None,
        rate: float | None = None,
    ) -> "Outputs":
        paths = tuple(Path(path) for path in outputs)
        figure, mask, model = (
            None if path is None else Path(path) for path in (figure, mask, model)
        )
        for path in paths:
            check_suffix(path, [*MAP_WRITERS, *_DECISION_WRITERS], "Outputs")
        if figure:
            check_suffix(figure, FIGURES, "Figures")
        if mask:
            check_suffix(mask, MAP_WRITERS, "Masks")
        if rate is not None:
            check_rate(rate)
        elif mask or any(path.suffix.lower() in _DECISION_WRITERS for path in paths):
            rate = DEFAULT_RATE
        return Outputs(paths, figure, mask, model, rate)

    @property
    def targets(self) -> list[Path]:
        """Every file that will be written."""
        named = [path for path in (*self.maps, self.figure, self.mask, self.model) if path]
        return named + [maps.envi_data_path(p) for p in named if p.suffix.lower() == ".hdr"]

    def check(self, cube: Cube, inputs: Iterable[Path]) -> None:
        """Fail now on what would otherwise fail after the work."""
        check_targets(self.targets, inputs)
        origin, place = np.zeros(1, int), cube.georeference
        for path in self.maps:
            if path.suffix.lower() == ".geojson" and not (place and place.lonlat(origin, origin)):
                raise InputError(
                    f"{cube.name or 'The cube'} is not georeferenced, and {path} needs longitude "
                    "and latitude. Write a .csv, which has rows and columns."
                )

    def write(self, run: RunRecord) -> None:
        self.check(run.cube, run.inputs)
        layer = maps.Layer("scores", run.scores, run.cube.georeference, run.provenance)
        rate = self.rate or DEFAULT_RATE
        with Staging() as staging:
            for path in self.maps:
                if path.suffix.lower() in MAP_WRITERS:
                    MAP_WRITERS[path.suffix.lower()](layer, path, staging)
                else:
                    staging.write(path, _DECISION_WRITERS[path.suffix.lower()](run, rate))
            if self.mask:
                MAP_WRITERS[self.mask.suffix.lower()](_mask(run, rate), self.mask, staging)
            if self.figure:
                from ..report.figures import detection_figure, rendered

                staging.write(self.figure, rendered(detection_figure(run), self.figure.suffix))
            if self.model:
                if not (model := run.model):
                    raise OptionError(NO_MODEL)
                with staging.open(self.model) as file:
                    model.write(file)


def _mask(run: RunRecord, rate: float) -> maps.Layer:
    level = run.threshold(rate)
    image = (run.scores > level).astype(np.uint8)
    image[np.isnan(run.scores)] = maps.MASK_NODATA
    settings = run.provenance | {"false_alarm_rate": rate, "threshold": level}
    return maps.Layer("mask", image, run.cube.georeference, settings)
