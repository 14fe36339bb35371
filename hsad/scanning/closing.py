"""Objects in a scan, each given as soon as the line after its last has been scored."""

from dataclasses import replace

import numpy as np

from .._types import Floats
from ..findings.objects import DetectedObject, PixelGroups, list_objects
from ..image.cube import Cube

_LONGEST = 512  # lines; a road along the track is given in pieces, so that memory stays bounded


class ObjectCloser:
    """An object's ``rank`` is its place in the order of closing."""

    def __init__(self, line_template: Cube, level: float) -> None:
        self._line_template, self._level = line_template, level
        self._open: Floats = np.empty((0, line_template.shape[1]))
        self._first_row = 0
        self.count = 0

    def add(self, scores: Floats, last: bool = False) -> list[DetectedObject]:
        """Take the next rows, and give the objects that they close."""
        rows = np.concatenate([self._open, scores])
        closed: list[DetectedObject] = []
        kept = len(rows)
        if (rows > self._level).any():
            groups = PixelGroups.above(rows, self._level)
            tops, bottoms = groups.boxes[:, 0], groups.boxes[:, 1]
            done = (bottoms < len(rows)) | (bottoms - tops >= _LONGEST) | last
            finished = groups.take(np.flatnonzero(done).tolist())
            closed = self._listed(finished, rows)
            rows[finished.rows, finished.columns] = np.nan
            kept = int(tops[~done].min(initial=len(rows)))
        self._open, self._first_row = rows[kept:], self._first_row + kept
        return closed

    def _listed(self, groups: PixelGroups, rows: Floats) -> list[DetectedObject]:
        line_template, top = self._line_template, self._first_row
        region = slice(top, top + len(rows)), line_template.region[1]
        place = line_template.georeference and line_template.georeference.crop(region)
        objects = list_objects(
            groups, rows, (line_template.origin[0] + top, line_template.origin[1]), place
        )
        objects.sort(key=lambda found: (found.row_stop, found.column))
        first, self.count = self.count + 1, self.count + len(objects)
        return [replace(found, rank=rank) for rank, found in enumerate(objects, first)]
