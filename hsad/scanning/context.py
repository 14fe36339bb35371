"""`auto`'s spatial views over a sliding stretch of lines."""

from functools import partial

import numpy as np

from .._types import Bools, Floats, Numbers, Region
from ..detectors.auto import contrast, filters
from ..detectors.auto.recipe import VIEWS, Recipe
from ..detectors.auto.spectral import LENGTHS, Measurer
from ..engines.threads import Engine
from ..image import arrays

LOOK_AHEAD = 8
"""Lines of finished contrast that the filters see beyond the last line that is scored."""
_MEASURED_PIXELS, _FILTERED_COLUMNS = 2048, 512  # one thread's share at a time


class SpatialContext:
    """Lines come in measured, wait ``size`` lines for their contrast, and then for the filters."""

    def __init__(self, width: int, size: int, compiled: bool) -> None:
        self._size, self._compiled = size, compiled
        self._dtype = np.float32 if compiled else np.float64
        # The lines whose contrast is not complete.
        self._values: Numbers | None = None
        self._measurer: Measurer | None = None
        self._valid = np.zeros((0, width), bool)
        self._measures = np.zeros((0, LENGTHS, width), self._dtype)
        self._totals = np.zeros((0, 4, width), self._dtype)
        # The raw views of the lines before those, of which the first few have been scored.
        self._raw = np.zeros((len(VIEWS), 0, width), self._dtype)
        self._scored = 0

    @property
    def waiting(self) -> int:
        """How many of the latest lines must be given again if the bands change."""
        return len(self._valid)

    def restate(self, values: Numbers, valid: Bools) -> None:
        """Replace the waiting lines' pixels by the same on other bands."""
        self._values, self._measurer = np.where(valid[..., None], values, 0), None

    def add(self, values: Numbers, valid: Bools, measurer: Measurer | None, engine: Engine) -> None:
        """Take in lines. Without a measurer, none of their pixels can be scored."""
        first, (rows, width) = self.waiting, valid.shape
        if measurer is None:
            valid, measures = np.zeros_like(valid), np.zeros((rows, LENGTHS, width), self._dtype)
        else:
            parts = arrays.split(valid.shape, (1, width), _MEASURED_PIXELS, most=width)
            tasks = ((values[part], valid[part]) for part in parts)
            measured = engine.map("Scoring", measurer.by_row, tasks, len(parts))
            measures = np.concatenate(list(measured), dtype=self._dtype)
        before = self._measures
        if measurer is not self._measurer or before.shape[1] != measures.shape[1]:
            # Distances mean nothing between the components of two backgrounds.
            before = np.zeros((first, *measures.shape[1:]), self._dtype)
            before[:, :LENGTHS] = self._measures[:, :LENGTHS]
            if measurer is not None and self._values is not None and self._valid.any():
                before[:, LENGTHS:] = measurer.features(self._values, self._valid)
        self._measures = np.concatenate([before, measures])
        self._valid = np.concatenate([self._valid, valid])
        self._totals = np.concatenate([self._totals, np.zeros((rows, 4, width), self._dtype)])
        if (
            rows < self._size
            and self._values is not None
            and self._values.shape[1:] == values.shape[1:]
        ):
            values = np.concatenate([self._values, values])
        self._values, self._measurer = values[-self._size :], measurer
        contrast.add_closeness(
            self._measures, self._valid, self._size, first, self._totals, self._compiled
        )
        self._complete(max(self.waiting - self._size, 0))

    def narrow_by_column(self) -> Floats:
        """The least narrow length down each column of the waiting lines, or NaN for no data."""
        return np.fmin.reduce(np.where(self._valid, self._measures[:, 0], np.nan), initial=np.nan)

    def views(self, last: bool, engine: Engine) -> tuple[Floats, slice]:
        """Filtered views, and those of their rows that are now final."""
        if last:
            self._complete(self.waiting)
        rows = self._raw.shape[1]
        final = slice(self._scored, rows if last else max(rows - LOOK_AHEAD, self._scored))
        views = self._filtered(engine) if rows else self._raw
        kept = max(final.stop - self._size, 0)
        self._raw, self._scored = self._raw[:, kept:], final.stop - kept
        return views, final

    def _filtered(self, engine: Engine) -> Floats:
        rows, width = shape = self._raw.shape[1:]
        side = -(-width // max(round(width / _FILTERED_COLUMNS), 1))
        parts = arrays.split(shape, (rows, side), rows * side)
        function = partial(_filtered_part, self._raw, self._size)
        return np.dstack(list(engine.map("Filtering", function, zip(parts), len(parts))))

    def _complete(self, count: int) -> None:
        raw = contrast.raw_views(self._measures[:count], self._valid[:count], self._totals[:count])
        self._raw = np.hstack([self._raw, raw.swapaxes(0, 1)])
        self._measures, self._valid = self._measures[count:], self._valid[count:]
        self._totals = self._totals[count:]


def _filtered_part(raw: Floats, size: int, own: Region) -> Floats:
    halo = arrays.widen(own, filters.reach(size), raw.shape[1:])
    return filters.filtered(raw[:, *halo], size, Recipe())[:, *arrays.relative(own, halo)]
