"""|R(x − mean)|² in one sweep. Unlike dtrmm it packs R only once, and never stores R(x − mean)."""

import numpy as np

from .._types import Floats, Numbers
from . import compiled
from .algebra import Block, add_outer, centre_row, zero_block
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


def room(bands: int) -> Floats:
    """For a chunk of centred pixels, each followed by a vector of its sums of squares."""
    # Few pixels stay in the first-level cache. They must be more once R overflows the second.
    return workspace(7 if bands <= 256 else 63, bands + LANES)


@compiled
def whitened_squares(
    pixels: Numbers, mean: Floats, packed: Floats, gaps: Floats, out: Floats
) -> None:
    """``packed`` is from `packed_triangle`, and ``gaps`` from `room`."""
    count, bands = pixels.shape
    for first in range(0, count, len(gaps)):
        rows = min(len(gaps), count - first)
        for r in range(rows):
            centre_row(gaps, r, pixels, first + r, mean)
        _squares(packed, gaps, rows, bands, out, first)


@traced
def _squares(
    packed: Array, gaps: Array, rows: Value, bands: Value, out: Array, first: Value
) -> None:
    """Each strip of R meets all the rows while it is in cache."""
    strip, sums = Variable(0), gaps.width - LANES
    for j in loop(0, bands, _STRIP):
        for i in loop(0, rows, ROWS):
            for r, vectors in enumerate(_block(packed, strip, gaps, i, j, bands)):
                squares = gaps.load((i + r, sums))
                for vector in vectors:
                    squares += vector * vector
                gaps.store((i + r, sums), squares)
        strip.add((bands - j) * _STRIP)
    for i in loop(0, rows):
        out[first + i] = total(gaps.load((i, sums)))
        gaps.store((i, sums), splat(0.0))


def _block(packed: Array, strip: Value, gaps: Array, i: Value, j: Value, bands: Value) -> Block:
    """The strip from column j times the rows from i. It starts as a staircase of vectors."""
    block, at = zero_block(VECTORS), Variable(strip)
    for used in range(1, VECTORS + 1):
        end = bands if used == VECTORS else least(j + used * LANES, bands)
        for k in loop(j + (used - 1) * LANES, end):
            row = [packed.load(at + v * LANES) for v in range(used)]
            add_outer(block, [gaps[i + r, k] for r in range(ROWS)], row)
            at.add(_STRIP)
    return block
