"""The files of a scan. Those that can grow do, and the others are written when it ends."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from .._types import Floats
from ..findings.features import feature
from ..findings.objects import COLUMNS, DetectedObject, object_row
from ..image.cube import Cube
from ..image.georeference import Grid
from ..io.manifest import Manifest
from ..io.writers import maps
from ..io.writers.growing import GrowingCsv, GrowingEnvi, GrowingNpy
from ..io.writers.staging import Staging, check_suffix, writing
from ..io.writers.vectors import to_geojson, to_kml
from .outputs import MAP_WRITERS, Outputs

_GROWING_MAPS: dict[str, type[GrowingNpy | GrowingEnvi]] = {".npy": GrowingNpy, ".hdr": GrowingEnvi}
_VECTORS = (".geojson", ".kml")


class Recording:
    """No file is touched before the first scores, so a scan that fails early loses nothing."""

    def __init__(
        self,
        paths: Sequence[Path],
        line_template: Cube,
        inputs: Manifest,
        settings: dict[str, object],
    ) -> None:
        for path in paths:
            check_suffix(path, [*MAP_WRITERS, ".csv", *_VECTORS], "A scan's outputs")
        outputs = Outputs(tuple(paths))
        outputs.check(line_template, inputs)
        self.targets, self._paths = outputs.targets, paths
        self._empty = maps.OutputMap(
            "scores", np.empty((0, line_template.shape[1])), line_template.georeference, settings
        )
        self._maps: list[GrowingNpy | GrowingEnvi] = []
        self._tables: list[GrowingCsv] = []
        self._objects: list[DetectedObject] = []
        self._final_maps = self._ending(*(MAP_WRITERS.keys() - _GROWING_MAPS.keys()))
        self._folder: tempfile.TemporaryDirectory[str] | None = None
        self.lines = 0
        self.notes: list[str] = []

    def add(self, scores: Floats, objects: Sequence[DetectedObject]) -> None:
        if len(scores):
            if not self.lines:
                self._open()
            for growing in self._maps:
                growing.add(scores)
            self.lines += len(scores)
        for table in self._tables:
            table.add(map(object_row, objects))
        if self._ending(*_VECTORS):
            self._objects += objects

    def close(self) -> None:
        if not self.lines:
            return
        for table in self._tables:
            if spare := table.close():
                self.targets = [t for t in self.targets if table.begun or t != table.path] + [spare]
                self.notes.append(
                    f"Another program has {table.path} open, so the objects that could not be "
                    f"written to it are in {spare}."
                )
        features = [feature(found) for found in self._objects]
        with Staging() as staging:
            for path in self._ending(".geojson"):
                staging.write(path, to_geojson(features))
            for path in self._ending(".kml"):
                staging.write(path, to_kml(features, path.stem, f"{self.lines:,} lines of a scan."))
            if self._folder:
                with self._folder as folder:
                    layer = self._whole(np.load(Path(folder, "scores.npy")))
                    for path in self._final_maps:
                        MAP_WRITERS[path.suffix.lower()](layer, path, staging)

    def _open(self) -> None:
        # Only a grid can be stated before the number of lines is known.
        place = self._empty.place
        empty = replace(self._empty, place=place if isinstance(place, Grid) else None)
        for path in self._ending(*_GROWING_MAPS):
            self._maps.append(_GROWING_MAPS[path.suffix.lower()](path, empty))
        if self._final_maps:
            with writing(self._final_maps[0]):
                self._folder = tempfile.TemporaryDirectory(prefix="hsad-")
            self._maps.append(GrowingNpy(Path(self._folder.name, "scores.npy"), empty))
        self._tables = [GrowingCsv(path, COLUMNS) for path in self._ending(".csv")]

    def _whole(self, scores: Floats) -> maps.OutputMap:
        place, region = self._empty.place, (slice(0, len(scores)), slice(0, scores.shape[1]))
        return replace(self._empty, image=scores, place=place and place.crop(region))

    def _ending(self, *suffixes: str) -> list[Path]:
        return [path for path in self._paths if path.suffix.lower() in suffixes]
