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
WIDEST = 2**28
"""The largest bound of a pair. Beyond it so few fit in 32 bits that float64 is quicker."""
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


def room_for_pairs(rows: int, bands: int) -> Ints:
    return workspace(rows, bands // 2).view(np.int32)


@compiled
def pack_pairs(
    pixels: Ints,
    pilot: Floats,
    weights: Floats,
    gaps: Floats,
    totals: Floats,
    pairs: Ints,
    bounds: Floats,
) -> None:
    """Add to ``totals``, and put two pixels' d in each word of a row of ``pairs``.

    The pilot is whole numbers. ``bounds`` has a place for each row, and gets the most that the row
    can add to a sum of products.
    """
    count, bands = pixels.shape
    for k in range(len(bounds)):
        for half in range(2):
            if 2 * k + half < count:
                centre_row(gaps, half, pixels, 2 * k + half, pilot)
                _add_powers(gaps, half, weights, totals, bands)
            else:
                add_row(gaps, half, -1.0, gaps, half, bands)
        bounds[k] = _pack_pair(gaps, bands, pairs, k)


@compiled
def add_pairs(pairs: Ints, bounds: Floats, bands: int, scatter: Floats) -> None:
    """Add the products of packed pairs, in runs that are too short to overflow 32 bits."""
    start = 0
    while start < len(bounds):
        stop, bound = start + 1, bounds[start]
        while stop < len(bounds) and stop - start < CHUNK and bound + bounds[stop] < 2**31:
            bound += bounds[stop]
            stop += 1
        _add_run(pairs, start, stop, bands, scatter)
        start = stop


@traced
def _pack_pair(gaps: Array, bands: Value, pairs: Array, k: Value) -> Value:
    """Pack the first two rows. No sum of their products is above the one that it gives."""
    bound = Variable(splat(0.0))
    for j in loop(0, bands, LANES):
        low, high = gaps.load((0, j)), gaps.load((1, j))
        pairs.store((k, j), paired(low, high))
        bound.set(most(bound, low * low + high * high))
    return largest(bound)


@traced
def _add_run(pairs: Array, start: Value, stop: Value, bands: Value, scatter: Array) -> None:
    lanes = TARGET.pair_lanes
    for i in loop(0, bands, ROWS):
        for j, vectors in spans(i, bands, lanes, 2):
            block = {place: Variable(no_pairs()) for place in np.ndindex(ROWS, vectors)}
            for k in loop(start, stop):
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
