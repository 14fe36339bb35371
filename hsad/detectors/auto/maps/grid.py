"""Cells of 3 × 3 pixels: averaging into them, and interpolating back out of them.

The cells are centred on the valid pixels, so that a flip or a border of fill changes nothing. An
even number of pixels to a cell would not allow that for every size of image.
"""

from dataclasses import dataclass

import numpy as np

from ...._types import Bools, Floats, Ints, Region
from ....image import arrays

STEP = 3
_LEAST_PIXELS = 4  # in a cell; with fewer it would be much noisier than the others


@dataclass(frozen=True)
class Grid:
    """Cells over an image, which may itself be made of the cells of a finer grid."""

    first: tuple[int, int]
    """The pixel at the centre of the first cell."""
    shape: tuple[int, int]

    @staticmethod
    def over(valid: Bools) -> "Grid":
        (top, rows), (left, columns) = (
            _centred(np.flatnonzero(valid.any(axis=axis))) for axis in (1, 0)
        )
        return Grid((top, left), (rows, columns))

    def covered(self, mask: Bools) -> Bools:
        """The cells that have enough of a mask's pixels."""
        cells = slice(0, self.shape[0]), slice(0, self.shape[1])
        return self._sums(mask.view(np.uint8), whole(mask), cells) >= _LEAST_PIXELS

    def pixels_in(self, cells: Region, shape: tuple[int, ...]) -> Region:
        """The pixels of these cells, in an image of this shape."""
        rows, columns = (
            slice(first + STEP * part.start, first + STEP * (part.stop - 1) + 1)
            for part, first in zip(cells, self.first, strict=True)
        )
        return arrays.widen((rows, columns), 1, shape)

    def cells_in(self, pixels: Region) -> Region:
        """The cells whose centres lie among these pixels."""
        rows, columns = (
            slice(*(min(max(-((first - end) // STEP), 0), count) for end in (p.start, p.stop)))
            for p, first, count in zip(pixels, self.first, self.shape, strict=True)
        )
        return rows, columns

    def means(self, values: Floats, valid: Bools, pixels: Region, cells: Region) -> Floats:
        """The means in some cells, of the (rows, k, columns) values of the pixels around them.

        Values must be zero where they are not valid.
        """
        counts = self._sums(valid.view(np.uint8), pixels, cells)
        return self._sums(values, pixels, cells) / np.maximum(counts, 1)[:, None]

    def enlarged(self, image: Floats, pixels: Region) -> Floats:
        """An image of the cells, interpolated at some pixels. NaN where no cell near has data."""
        cells = arrays.widen(self.cells_in(pixels), 1, image.shape)
        known = ~np.isnan(image[cells])
        both = np.stack([np.where(known, image[cells], 0), known], dtype=image.dtype)
        both = np.pad(both, ((0, 0), (1, 1), (1, 1)))
        for axis in (1, 0):
            centre = self.first[axis] + STEP * (cells[axis].start - 1)
            both = _interpolated(both, axis + 1, np.r_[pixels[axis]] - centre)
        with np.errstate(invalid="ignore"):
            return both[0] / both[1]

    def _sums(self, values: Floats, pixels: Region, cells: Region) -> Floats:
        """Over the first axis and the last."""
        for axis, part, own, first in zip((0, -1), pixels, cells, self.first, strict=True):
            start = first - 1 + STEP * own.start - part.start
            values = _in_threes(values.swapaxes(0, axis), start, own.stop - own.start)
            values = values.swapaxes(0, axis)
        return values


def whole(image: Floats | Bools) -> Region:
    return slice(0, image.shape[0]), slice(0, image.shape[-1])


def _centred(places: Ints) -> tuple[int, int]:
    """The first centre and the number of cells over some places, give or take a pixel a side."""
    start, length = (int(places[0]), int(places[-1] - places[0]) + 1) if len(places) else (0, 1)
    count = max(length // STEP + (length % STEP == 1), 1)
    return start + 1 + (length - STEP * count) // 2, count


def _in_threes(values: Floats, start: int, count: int) -> Floats:
    """Sums of three rows at a time from row ``start``. Rows beyond either end count as zero."""
    sums = np.zeros_like(values, shape=(count, *values.shape[1:]))
    for row in range(start, start + STEP):
        missing = int(row < 0)
        part = values[row + STEP * missing :: STEP][: max(count - missing, 0)]
        sums[missing : missing + len(part)] += part
    return sums


def _interpolated(values: Floats, axis: int, pixels: Floats) -> Floats:
    """Linearly along an axis, at so many pixels from the first cell's centre."""
    below, beyond = np.divmod(pixels, STEP)
    shares = (beyond / STEP).astype(values.dtype).reshape(-1, *[1] * (values.ndim - 1 - axis))
    near, far = (values.take(cells, axis, mode="clip") for cells in (below, below + 1))
    return near + shares * (far - near)
