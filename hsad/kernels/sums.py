"""The sums behind the moments of a large cube, taken from its pixels as they are stored.

With d = x − pilot and q = Σ weights · d², the upper triangle of ``scatter`` gains Σ ddᵀ, and the
rows of ``totals`` gain Σ d, Σ qd and Σ q². 16-bit pixels are multiplied in pairs, exactly, by an
x86 instruction that does four times the work of a float64 one.
"""

import numpy as np

from .._types import Floats, Ints, Numbers
from . import compiled
from .algebra import LineSums, add_products, add_row, centre_row, spans
from .simd import LANES, ROWS, workspace
from .target import TARGET
from .tracing import (
    Array,
    Value,
    Variable,
    largest,
    loop,
    most,
    no_pairs,
    pair_products,
    paired,
    splat,
    traced,
    widened,
)

CHUNK = 128
"""The rows multiplied at a time, so that they stay in cache."""
_WIDEST = 2**28  # with larger products, so few fit in 32 bits that float64 is quicker
_FIRST, _THIRD, _FOURTH = range(3)


@compiled
def add_reals(
    pixels: Numbers, pilot: Floats, weights: Floats, gaps: Floats, totals: Floats, scatter: Floats
) -> None:
    """``gaps`` is a workspace of `CHUNK` rows."""
    count, bands = pixels.shape
    for first in range(0, count, CHUNK):
        depth = min(CHUNK, count - first)
        for k in range(depth):
            centre_row(gaps, k, pixels, first + k, pilot)
            _add_powers(gaps, k, weights, totals, bands)
        add_products(scatter, bands, gaps, gaps, depth)


def goes_in_pairs(dtype: np.dtype) -> bool:
    """Whether `add_integers` can take such pixels on this processor."""
    return dtype.kind in "iu" and dtype.itemsize <= 2 and TARGET.pair_lanes > 0


def room_for_pairs(bands: int) -> Ints:
    return workspace(CHUNK, bands // 2).view(np.int32)


@compiled
def add_integers(
    pixels: Ints,
    pilot: Floats,
    weights: Floats,
    gaps: Floats,
    totals: Floats,
    scatter: Floats,
    pairs: Ints,
) -> int:
    """The same for a pilot of whole numbers, up to a pixel too far from it. Gives the count taken.

    Each word of ``pairs`` holds two pixels' d. Their products are summed in 32 bits, in runs that
    are too short to overflow.
    """
    (count, bands), taken, held, bound = pixels.shape, 0, 0, 0.0
    while True:
        rows = min(count - taken, 2)
        for k in range(rows):
            centre_row(gaps, k, pixels, taken + k, pilot)
        if rows == 1:  # the last pixel's partner is zero
            add_row(gaps, 1, -1.0, gaps, 1, bands)
        needed = _largest_product(gaps, bands) if rows else np.inf
        if held and (held == CHUNK or needed > _WIDEST or bound + needed >= 2**31):
            _add_run(pairs, held, bands, scatter)
            held, bound = 0, 0.0
        if needed > _WIDEST:
            return taken
        for k in range(rows):
            _add_powers(gaps, k, weights, totals, bands)
        _pack_pair(gaps, bands, pairs, held)
        taken, held, bound = taken + rows, held + 1, bound + needed


@traced
def _largest_product(gaps: Array, bands: Value) -> Value:
    """The most that the first two rows add to any sum of products, which is to one of squares."""
    bound = Variable(splat(0.0))
    for j in loop(0, bands, LANES):
        low, high = gaps.load((0, j)), gaps.load((1, j))
        bound.set(most(bound, low * low + high * high))
    return largest(bound)


@traced
def _pack_pair(gaps: Array, bands: Value, pairs: Array, k: Value) -> None:
    for j in loop(0, bands, LANES):
        pairs.store((k, j), paired(gaps.load((0, j)), gaps.load((1, j))))


@traced
def _add_run(pairs: Array, depth: Value, bands: Value, scatter: Array) -> None:
    lanes = TARGET.pair_lanes
    for i in loop(0, bands, ROWS):
        for j, vectors in spans(i, bands, lanes, 2):
            block = {place: Variable(no_pairs()) for place in np.ndindex(ROWS, vectors)}
            for k in loop(0, depth):
                row = [pairs.load((k, j + v * lanes), lanes) for v in range(vectors)]
                for (r, v), sums in block.items():
                    sums.add(pair_products(pairs[k, i + r], row[v]))
            for (r, v), sums in block.items():
                for part, reals in enumerate(widened(sums)):
                    place = i + r, j + v * lanes + part * LANES
                    scatter.store(place, scatter.load(place) + reals)


@traced
def _add_powers(gaps: Array, k: Value, weights: Array, totals: Array, bands: Value) -> None:
    sums = LineSums()
    for j, part in sums.over(bands):
        gap = gaps.load((k, j))
        part.add(gap * gap * weights.load(j))
    square = sums.total()
    totals[_FOURTH, 0] += square * square
    for j in loop(0, bands, LANES):
        gap = gaps.load((k, j))
        totals.store((_FIRST, j), totals.load((_FIRST, j)) + gap)
        totals.store((_THIRD, j), totals.load((_THIRD, j)) + square * gap)
