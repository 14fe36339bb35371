"""The scales at which `auto` looks, and how much each of them counts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._types import Bools, Floats, Ints
from .maps.grid import STEP, Grid
from .recipe import SIZE

DEFAULT_MAX_SIZE = SIZE * STEP**2
MARGIN = 5
"""An image must be this many cells wider than the objects sought in it."""
_LEAST_CELLS = 200  # of background, or a view's top tenth is not known
_BLURRED, _SHARP = (0.38, 0.48), (0.48, 0.6)  # the sharpness over which each verdict changes
_FINEST = 0.12  # a pixel far above its neighbours shows, however blurred the scene


@dataclass(frozen=True)
class Scale:
    """The image in cells."""

    cell: int
    """A cell's width in pixels: 1, 3, 9 and so on."""
    size: int
    """The width of the largest object sought, in cells."""
    valid: Bools
    background: Bools
    coarser: Grid | None = None
    """The cells of the next scale, if there is one."""


def scales_of(
    valid: Bools,
    background: Bools,
    sizes: Sequence[int],
    fits: Callable[[Scale], bool] = lambda scale: bool(scale.valid.any()),
) -> list[Scale]:
    """A scale for each size, from the finest, up to the first coarse one that does not fit."""
    scales = [Scale(1, sizes[0], valid, background)]
    for size in sizes[1:]:
        finer, grid = scales[-1], Grid.over(scales[-1].valid)
        masks = grid.covered(finer.valid), grid.covered(finer.background)
        if not fits(scale := Scale(STEP * finer.cell, size, *masks)):
            break
        scales[-1:] = replace(finer, coarser=grid), scale
    return scales


def scales_up_to(valid: Bools, background: Bools, max_size: int) -> list[Scale]:
    """The scales that reach ``max_size`` pixels, as far as the image has room for them."""
    widths = [max_size]
    while widths[-1] > SIZE:
        widths.append(-(-widths[-1] // STEP))
    return scales_of(valid, background, [min(width, SIZE) for width in widths], _has_room)


def _has_room(scale: Scale) -> bool:
    wide = min(spans(scale.valid)) >= SIZE + MARGIN
    return wide and int(np.count_nonzero(scale.background)) >= _LEAST_CELLS


def spans(valid: Bools) -> list[int]:
    """How many rows and how many columns have data."""
    return [int(np.count_nonzero(valid.any(axis=axis))) for axis in (1, 0)]


def step_sums(features: Floats, valid: Bools, rows: Ints, columns: slice) -> Floats:
    """For steps of one cell and of three: their count, Σd² and Σd⁴, where d is a step's height.

    The steps go down and across from some rows and columns of (rows, k, columns) features.
    """
    sums = np.zeros((2, 3))
    for total, length in zip(sums, (1, STEP), strict=True):
        for down, across in ((length, 0), (0, length)):
            start = rows[rows + down < len(valid)]
            left = slice(
                columns.start, max(min(columns.stop, valid.shape[1] - across), columns.start)
            )
            right = slice(left.start + across, left.stop + across)
            gaps = features[start, :, left] - features[start + down, :, right]
            both = valid[start, left] & valid[start + down, right]
            squares = np.einsum("rkc,rkc->rc", gaps, gaps)[both].astype(float)
            total += len(squares), squares.sum(), squares @ squares
    return sums


def sharpness(sums: Floats) -> float:
    """How high the steps of one cell are beside those of three, from their `step_sums`.

    It is 1/3 where every edge is a ramp over several cells, 3^-¼ = 0.76 where edges are abrupt, and
    1 for single cells. It compares the spread of d² and not its mean, since noise adds much the
    same to every d².
    """
    count, squares, fourths = sums.T
    near, far = fourths / np.maximum(count, 1) - (squares / np.maximum(count, 1)) ** 2
    return float(near / far) ** 0.25 if near > 0 and far > 0 else 1.0


def weights_for(sharpnesses: Sequence[float], noisy: bool) -> Floats:
    """Each scale's share of the score, from the `sharpness` of all but the coarsest.

    A scale counts unless edges are blurred there, when it shows only parts of objects, or they are
    already sharp at the scale below, when it would blur them. On ``noisy`` ground the finest
    counts in full all the same: smooth water says nothing of the size of a boat on it.
    """
    # Where a scale is blurred so are all finer ones, whatever their noise makes of them.
    sharp = np.minimum.accumulate([1, *sharpnesses[::-1]])[::-1]
    heights = np.interp(sharp, _BLURRED, (0, 1)) * np.interp([0, *sharp[:-1]], _SHARP, (1, 0))
    heights[0] = max(heights[0], (1 if noisy else _FINEST) * heights.max())
    return heights**3 / np.sum(heights**3)
