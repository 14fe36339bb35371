"""Faults that follow a line: dead and hot detector elements, and lines that lost some bands.

Rows and columns are treated alike, since a cube may be stored either way.
"""

from dataclasses import dataclass

import numpy as np

from ..._types import Bools, Floats, Ints, Numbers
from .band_model import BandModel
from .pixels import PixelSample
from .robust import robust_deviation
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
    examined = examined[_one_band_recurs(model, sample.values[examined], lines[examined], needed)]

    hits = np.zeros((length, len(model.mean)), np.int32)
    pixels, bands = np.nonzero(find_spikes(model, sample.values[examined], SUSPECT, most=8))
    np.add.at(hits, (lines[examined[pixels]], bands), 1)
    faults = _narrow(hits >= needed[:, None], hits > 0.7 * counts[:, None])

    unexplained = np.bincount(lines[np.delete(examined, pixels)], minlength=length)
    for line in np.flatnonzero(unexplained >= np.maximum(_LEAST_PIXELS, 0.5 * counts)):
        faults[line] |= _lost_bands(sample.values[lines == line].astype(float), model)
    return faults | _blank(sample.values, lines, counts, model)


def _one_band_recurs(model: BandModel, values: Numbers, lines: Ints, needed: Floats) -> Bools:
    """Rough ground makes suspects too, but not in the same band all along a line."""
    bands = len(model.mean)
    over = np.abs(model.residuals(values)) > SUSPECT
    pixel, band = np.nonzero(over)
    counts = np.bincount(lines[pixel] * bands + band, minlength=len(needed) * bands)
    return (counts.reshape(-1, bands).max(axis=1) >= needed)[lines]


def _blank(values: Numbers, lines: Ints, counts: Ints, model: BandModel) -> Bools:
    """Bands in which a few lines hold one value, far below the usual, while their others vary.

    If the loss begins in a dark band there is no cliff, and so no residual to show it.
    """
    blank = np.zeros((len(counts), values.shape[1]), bool)
    long = np.flatnonzero(counts >= _LEAST_PIXELS)
    along = (np.linspace(0, 1, 8) * (counts[long, None] - 1)).astype(int)
    few = np.argsort(lines, kind="stable")[(np.cumsum(counts) - counts)[long, None] + along]
    first = values[few[:, 0]]
    low = first < np.minimum(model.mean - 10 * model.noise, 0.2 * model.mean)
    constant = np.all([values[pixels] == first for pixels in few.T], axis=0)
    found = constant & (constant.mean(axis=0) < 0.15) if len(long) else constant
    lost = ((found & low).sum(axis=1) >= _LEAST_PIXELS) & (constant.mean(axis=1) < 0.9)
    blank[long[lost]] = found[lost]
    return blank


def _narrow(often: Bools, mostly: Bools) -> Bools:
    """Faults a few lines wide if they run the whole length, and otherwise one line wide."""
    from scipy.ndimage import label

    if not often.any():
        return often
    runs, _ = label(often, [[0, 1, 0], [0, 1, 0], [0, 1, 0]])
    widths = np.bincount(runs.ravel())[runs]
    return often & ((widths == 1) | (mostly & (widths <= _WIDEST)))


def _lost_bands(line: Floats, model: BandModel) -> Bools:
    """Bands that are stuck or dimmed along a line, if the line is ordinary without them."""
    before = float(np.median(model.distances(line)))
    for lost in (_stuck(line, model), _dimmed(line, model)):
        if lost.any():
            mended = model.filled(line, np.broadcast_to(lost, line.shape))
            if np.median(model.distances(mended)) < min(before / 3, 5 * model.typical):
                return lost
    return np.zeros(line.shape[1], bool)


def _stuck(line: Floats, model: BandModel) -> Bools:
    """Bands that hardly vary while others do."""
    liveliness = robust_deviation(line) / model.spread
    return liveliness < 0.1 * np.quantile(liveliness, 0.9)


def _dimmed(line: Floats, model: BandModel) -> Bools:
    """Runs of bands at the foot of a cliff, which no material has between touching bands."""
    with np.errstate(divide="ignore", invalid="ignore"):
        steps = np.diff(np.log(line.mean(axis=0) / model.mean))
    gross = np.abs(np.median(model.residuals(line), axis=0)) > 2 * SUSPECT
    cliffs = np.isfinite(steps) & (np.abs(steps) > 0.2) & gross[1:] & gross[:-1]
    levels = np.cumsum([0, *np.where(cliffs, steps, 0)])
    dimmed = levels < levels.max() - 0.15
    # A narrow dip along a whole line may be a real material, and so may a narrow peak.
    return dimmed & (min(dimmed.sum(), (~dimmed).sum()) > 4)
