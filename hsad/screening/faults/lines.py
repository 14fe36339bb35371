"""Faults that follow a line: dead and hot detector elements, and lines that lost some bands.

Rows and columns are treated alike, since a cube may be stored either way.
"""

from dataclasses import dataclass

import numpy as np

from ..._types import Bools, Floats, Ints
from .band_model import BandModel, robust_deviation
from .pixels import PixelSample
from .spikes import find_spikes

SUSPECT = 5.0
"""A pixel with a residual of this many deviations may show a fault."""
_LEAST_PIXELS = 5
_WIDEST = 3  # more lines than this side by side are an object


@dataclass(frozen=True)
class LineFaults:
    """For each row and for each column, the bands that are not to be believed."""

    rows: Bools
    columns: Bools

    @staticmethod
    def none(shape: tuple[int, int], bands: int) -> "LineFaults":
        return LineFaults(np.zeros((shape[0], bands), bool), np.zeros((shape[1], bands), bool))

    def __or__(self, other: "LineFaults") -> "LineFaults":
        return LineFaults(self.rows | other.rows, self.columns | other.columns)

    def at(self, rows: Ints, columns: Ints) -> Bools:
        """The faulty bands of each of these pixels."""
        return self.rows[rows] | self.columns[columns]

    def touch(self, rows: Ints, columns: Ints) -> Bools:
        """Whether each of these pixels has any."""
        return (self.rows.sum(axis=1)[rows] + self.columns.sum(axis=1)[columns]) > 0


def find_line_faults(sample: PixelSample, model: BandModel, suspect: Bools) -> LineFaults:
    """``suspect`` is true at the sample's pixels with a residual over `SUSPECT`."""
    rows, columns = (faults_along(sample, model, suspect, axis) for axis in (0, 1))
    return LineFaults(rows, columns)


def faults_along(sample: PixelSample, model: BandModel, suspect: Bools, axis: int) -> Bools:
    """The faulty bands of each row (axis 0) or of each column (axis 1)."""
    lines, length = sample.lines(axis), sample.shape[axis]
    counts = np.bincount(lines, minlength=length)
    suspects = np.bincount(lines[suspect], minlength=length)
    needed = np.maximum(_LEAST_PIXELS, 0.2 * counts)
    examined = np.flatnonzero(suspect & (suspects >= needed)[lines])

    hits = np.zeros((length, len(model.mean)), np.int32)
    pixels, bands = np.nonzero(find_spikes(model, sample.values[examined], SUSPECT, most=8))
    np.add.at(hits, (lines[examined[pixels]], bands), 1)
    faults = _narrow(hits >= needed[:, None], hits > 0.7 * counts[:, None])

    explained = np.bincount(lines[examined[np.unique(pixels)]], minlength=length)
    for line in np.flatnonzero(suspects - explained >= np.maximum(_LEAST_PIXELS, 0.5 * counts)):
        faults[line] |= _stuck_bands(sample.values[lines == line].astype(float), model)
    return faults


def _narrow(often: Bools, mostly: Bools) -> Bools:
    """Faults a few lines wide if they run the whole length, and otherwise one line wide."""
    from scipy.ndimage import label

    if not often.any():
        return often
    runs, _ = label(often, [[0, 1, 0], [0, 1, 0], [0, 1, 0]])
    widths = np.bincount(runs.ravel())[runs]
    return often & ((widths == 1) | (mostly & (widths <= _WIDEST)))


def _stuck_bands(line: Floats, model: BandModel) -> Bools:
    """Bands that hardly vary along a line while others do, if the line is ordinary without them."""
    liveliness = robust_deviation(line) / model.spread
    stuck = liveliness < 0.1 * np.quantile(liveliness, 0.9)
    if stuck.any():
        mended = model.filled(line, np.broadcast_to(stuck, line.shape))
        before, after = (float(np.median(model.distances(pixels))) for pixels in (line, mended))
        if after < min(before / 3, 5 * model.typical):
            return stuck
    return np.zeros_like(stuck)
