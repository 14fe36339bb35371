"""|R(x − mean)|² in one sweep. Unlike dtrmm it packs R only once, and never stores R(x − mean)."""

import numpy as np

from .._types import Floats, Numbers
from . import compiled
from .algebra import add_outer, centre_row, zero_block
from .simd import LANES, ROWS, VECTORS, workspace
from .tracing import Array, Value, Variable, least, loop, splat, total, traced

_STRIP = VECTORS * LANES


def packed_triangle(triangle: Floats) -> Floats:
    """The upper triangle R as strips of Rᵀ, each from its diagonal down, in the order of use."""
    bands = len(triangle)
    lower = np.pad(triangle.T, ((0, 0), (0, _STRIP)))
    strips = np.concatenate([lower[j:, j : j + _STRIP] for j in range(0, bands, _STRIP)])
    packed = workspace(0, strips.size // 8).ravel()
    packed[: strips.size] = strips.ravel()
    return packed


@compiled
def whitened_squares(
    pixels: Numbers, mean: Floats, packed: Floats, gaps: Floats, out: Floats
) -> None:
    """``packed`` is from `packed_triangle`, and ``gaps`` a workspace of `ROWS` rows."""
    count, bands = pixels.shape
    for first in range(0, count, ROWS):
        rows = min(ROWS, count - first)
        for r in range(rows):
            centre_row(gaps, r, pixels, first + r, mean)
        _squares(packed, gaps, bands)
        for r in range(rows):
            out[first + r] = gaps[r, 0]


@traced
def _squares(packed: Array, gaps: Array, bands: Value) -> None:
    """Put each row's |R gap|² in its first column."""
    at, squares = Variable(0), [Variable(splat(0.0)) for _ in range(ROWS)]
    for j in loop(0, bands, _STRIP):
        block = zero_block(VECTORS)
        # A strip starts as a staircase, with one more vector at each step.
        for used in range(1, VECTORS + 1):
            end = bands if used == VECTORS else least(j + used * LANES, bands)
            for k in loop(j + (used - 1) * LANES, end):
                row = [packed.load(at + v * LANES) for v in range(used)]
                add_outer(block, [gaps[r, k] for r in range(ROWS)], row)
                at.add(_STRIP)
        for square, vectors in zip(squares, block, strict=True):
            for vector in vectors:
                square.add(vector * vector)
    for r, square in enumerate(squares):
        gaps[r, 0] = total(square)
