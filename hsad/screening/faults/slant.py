"""The direction of stripes in an image that was turned to face north."""

from dataclasses import dataclass

import numpy as np

from ..._types import Floats, Ints, Region
from .band_model import BandModel
from .pixels import PixelSample
from .robust import stratified

PARTS = 2
"""Slanting lines are this many to a pixel, because a stripe may begin anywhere within one."""
_PAIRS = 150  # of pixels on one line, for each direction that is tried
_MOST_PIXELS = 1536
_APART = 8  # pixels that are nearer than this are alike because of the ground
_STEEPEST = 1.05  # beyond which the other axis takes over
_SURE = 7.0  # deviations


@dataclass(frozen=True)
class Slant:
    """Parallel lines that are nearer to the rows (axis 0) or to the columns (axis 1)."""

    axis: int
    slope: float
    """How many columns a line moves in one row, or for axis 0 how many rows in one column."""
    firsts: Ints
    """The line on which each row begins, or for axis 0 each column."""

    @staticmethod
    def over(shape: tuple[int, int], axis: int, slope: float) -> "Slant":
        firsts = np.round(-PARTS * slope * np.arange(shape[1 - axis])).astype(int)
        return Slant(axis, slope, firsts - firsts.min())

    def count(self, shape: tuple[int, ...]) -> int:
        return PARTS * (shape[self.axis] - 1) + int(self.firsts.max()) + 1

    def lines(self, rows: Ints, columns: Ints) -> Ints:
        along, across = (rows, columns) if self.axis else (columns, rows)
        return self.firsts[along] + PARTS * across

    def lines_in(self, row: int, width: int) -> Ints | slice:
        """The lines of a row's pixels, as a slice if they can be, which saves a copy."""
        if self.axis:
            return slice(self.firsts[row], self.firsts[row] + PARTS * width, PARTS)
        return self.firsts + PARTS * row

    def crop(self, region: Region) -> tuple["Slant", slice]:
        """The same for a tile, whose lines are numbered from 0, and which lines they are."""
        firsts, across = self.firsts[region[1 - self.axis]], region[self.axis]
        lines = slice(
            firsts.min() + PARTS * across.start, firsts.max() + PARTS * (across.stop - 1) + 1
        )
        return Slant(self.axis, self.slope, firsts - firsts.min()), lines


def find_slant(sample: PixelSample, model: BandModel) -> Slant | None:
    """The direction in which distant pixels have like residuals, unless it is a row or a column.

    Two pixels from one detector element share its error in every band. So each pair of pixels
    votes, with its likeness, for the direction that joins them.
    """
    count = min(int(np.sqrt(2 * _PAIRS * np.sqrt(np.prod(sample.shape)))), _MOST_PIXELS)
    if _best_direction(sample, model, count)[0] < _SURE:
        return None
    _, axis, slope = _best_direction(sample, model, min(5 * count, _MOST_PIXELS))
    drift = abs(slope) * np.ptp(sample.lines(1 - axis))
    return Slant.over(sample.shape, axis, slope) if drift > 1 else None


def _best_direction(sample: PixelSample, model: BandModel, count: int) -> tuple[float, int, float]:
    """By ``count`` pixels: how far the best direction stands out, its axis and its slope."""
    few = sample.where(stratified(sample.values, count))
    residuals = np.clip(model.residuals(few.values), -3, 3).astype(np.float32)
    residuals -= residuals.mean(axis=0)
    residuals /= np.maximum(np.linalg.norm(residuals, axis=1, keepdims=True), 1e-6)
    likeness = residuals @ residuals.T
    down, across = (np.subtract.outer(*[v.astype(np.float32)] * 2) for v in (few.rows, few.columns))
    best = 0.0, 0, 0.0
    for axis, (run, rise) in enumerate([(across, down), (down, across)]):
        pairs = np.flatnonzero((run >= _APART) & (np.abs(rise) <= _STEEPEST * run))
        if len(pairs) >= _PAIRS:
            strength, slope = _best_slope(run.take(pairs), rise.take(pairs), likeness.take(pairs))
            best = max(best, (strength, axis, slope))
    return best


def _best_slope(run: Floats, rise: Floats, likeness: Floats) -> tuple[float, float]:
    """Each pair votes for the slopes that join its two pixels, to within half a pixel."""
    steps = 16 * int(run.max())  # to a slope of 1
    middle = int((_STEEPEST + 1 / _APART) * steps)
    begins, ends = (
        np.rint((rise + side) / run * steps).astype(int) + middle for side in (-0.5, 0.5)
    )

    def total(votes: Floats | None) -> Floats:
        size = 2 * middle + 1
        return np.cumsum(np.bincount(begins, votes, size) - np.bincount(ends, votes, size))

    strengths = total(likeness - likeness.mean()) / np.sqrt(np.maximum(total(None), 1))
    peak = int(strengths.argmax())
    return float(strengths[peak] / max(likeness.std(), 1e-6)), (peak + 0.5 - middle) / steps
