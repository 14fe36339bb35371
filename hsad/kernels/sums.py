"""The sums behind the moments of a large cube, about a pilot: with d = x − pilot and q = |d|².

Each kernel adds Σ ddᵀ to the upper triangle of ``scatter``, and Σ d, Σ qd and Σ q² to the first
three rows of ``totals``. 16-bit pixels are multiplied in pairs, exactly, by an x86 instruction that
does four times the work of a float64 one.
"""

import numpy as np

from .._types import Floats, Ints
from . import compiled
from .algebra import LineSums, add_products, centre_row, dot, spans
from .simd import LANES, ROWS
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
_FIRST, _THIRD, _FOURTH, _GAPS = range(4)


@compiled
def add_reals(pixels: Floats, pilot: Floats, gaps: Floats, totals: Floats, scatter: Floats) -> None:
    """``gaps`` is a workspace of `CHUNK` rows."""
    count, bands = pixels.shape
    for first in range(0, count, CHUNK):
        depth = min(CHUNK, count - first)
        for k in range(depth):
            centre_row(gaps, k, pixels, first + k, pilot)
            _add_powers(gaps, k, dot(gaps, k, gaps, k, bands), totals, bands)
        add_products(scatter, bands, gaps, gaps, depth)


@compiled
def pack_pairs(
    pixels: Ints,
    bands: int,
    pilot: Ints,
    weights: Floats,
    pairs: Ints,
    bounds: Floats,
    totals: Floats,
) -> None:
    """Put two pixels' d in each word of a row of ``pairs``, and add to ``totals``.

    Here q = Σ weights · d². Pixels and pilot are int32, padded as workspaces. ``bounds`` has a
    place for each row, and gets the most that it can add to a sum of products.
    """
    for k in range(len(bounds)):
        bounds[k] = _pack_pair(pixels, k, bands, pilot, pairs, totals)
        for row in range(_GAPS, _GAPS + 2):
            _add_powers(totals, row, _weighted_square(totals, row, weights, bands), totals, bands)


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
def _pack_pair(
    pixels: Array, k: Value, bands: Value, pilot: Array, pairs: Array, totals: Array
) -> Value:
    """Also leaves both d in ``totals``. No product is above the largest square, which it gives."""
    lanes, bound = TARGET.pair_lanes, Variable(splat(0.0))
    for j in loop(0, bands, lanes):
        low, high = (pixels.load((2 * k + r, j), lanes) - pilot.load(j, lanes) for r in range(2))
        pairs.store((k, j), paired(low, high))
        for part, (a, b) in enumerate(zip(widened(low), widened(high), strict=True)):
            totals.store((_GAPS, j + part * LANES), a)
            totals.store((_GAPS + 1, j + part * LANES), b)
            bound.set(most(bound, a * a + b * b))
    return largest(bound)


@traced
def _weighted_square(gaps: Array, k: Value, weights: Array, bands: Value) -> Value:
    sums = LineSums()
    for j, part in sums.over(bands):
        gap = gaps.load((k, j))
        part.add(gap * gap * weights.load(j))
    return sums.total()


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
def _add_powers(gaps: Array, k: Value, square: Value, totals: Array, bands: Value) -> None:
    totals[_FOURTH, 0] += square * square
    for j in loop(0, bands, LANES):
        gap = gaps.load((k, j))
        totals.store((_FIRST, j), totals.load((_FIRST, j)) + gap)
        totals.store((_THIRD, j), totals.load((_THIRD, j)) + square * gap)
