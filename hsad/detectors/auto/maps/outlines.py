"""The whole outlines of the objects that the coarse scales find."""

from dataclasses import dataclass

import numpy as np

from ...._types import Bools, Floats
from ....image import arrays
from .grid import STEP, Grid

_LEAST_SHARE = 0.75  # of the threshold; the finest scale may have added the rest
_LEAST_HEIGHT = 2.0  # above the ground
_EDGE = 0.25  # of a peak's height above the ground


@dataclass(frozen=True)
class CoarseScores:
    """What all the scales but the finest add to the scores, in the cells of the second."""

    scores: Floats
    grid: Grid
    reach: int
    """In pixels."""
    ground: float
    """What they add to ordinary ground, at its top tenth."""

    def outlines(self, level: float, shape: tuple[int, ...]) -> Bools:
        """The pixels of the objects that reach a threshold, down to where they fade out.

        A threshold alone would cut such an object into pieces, or keep only its middle.
        """
        from scipy import ndimage

        heights, mask = np.nan_to_num(self.scores, nan=0), np.zeros(shape, bool)
        least = max(_LEAST_SHARE * level, self.ground + _LEAST_HEIGHT)
        rows, columns = np.nonzero(
            (heights > least) & (heights == ndimage.maximum_filter(heights, 3))
        )
        for row, column in zip(rows.tolist(), columns.tolist(), strict=True):
            peak, height = (slice(row, row + 1), slice(column, column + 1)), heights[row, column]
            if (edge := self.ground + _EDGE * (height - self.ground)) >= level:
                continue
            near = arrays.widen(peak, self.reach // STEP + 1, heights.shape)
            cells = _part_holding(heights[near] > edge, row - near[0].start, column - near[1].start)
            (box,) = ndimage.find_objects(cells.view(np.uint8))
            # A shoulder of a higher peak is no object, and nor is what is wider than sought.
            if (
                heights[near][cells].max() > height
                or STEP * max(arrays.extent(box)) > self.reach + 2 * STEP
            ):
                continue
            box = arrays.widen(arrays.shift(box, (near[0].start, near[1].start)), 1, heights.shape)
            pixels = self.grid.pixels_in(box, shape)
            centre = (self.grid.first[k] + STEP * peak[k].start - pixels[k].start for k in (0, 1))
            mask[pixels] |= _part_holding(self.grid.enlarged(self.scores, pixels) > edge, *centre)
        return mask


def _part_holding(mask: Bools, row: int, column: int) -> Bools:
    from scipy import ndimage

    numbers = ndimage.label(mask)[0]
    return mask & (numbers == numbers[min(row, len(mask) - 1), min(column, mask.shape[1] - 1)])
