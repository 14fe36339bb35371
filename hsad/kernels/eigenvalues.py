"""Eigenvalues of many tridiagonal matrices at once, one matrix to a SIMD lane.

A QR sweep is a chain of square roots and divisions that each wait for the last, so a single matrix
leaves the processor idle. Matrices in step fill it. No lane's result depends on another's.
"""

import numpy as np

from .._types import Floats
from . import compiled
from .simd import LANES, fma, load, mul, rsqrt, splat, store, sub, where_less

BATCH = 4 * LANES
_EPSILON = 2.0**-52
_SHIFT, _LAST, _PIVOT, _COSINE, _SINE = range(5)


@compiled
def diagonalise(diagonal: Floats, off: Floats, vector: Floats, state: Floats) -> None:
    """Shifted QR on `BATCH` matrices whose norms are near 1, each a column of the arrays.

    ``diagonal`` ends as the eigenvalues, and ``vector`` as its own coordinates in the eigenbasis.
    off[i] joins elements i − 1 and i. ``state`` is scratch of five rows.
    """
    size = len(diagonal)
    for lane in range(BATCH):
        state[_LAST, lane] = size - 1
    for _ in range(30 * size):
        reach = _choose_shifts(diagonal, off, state)
        if not reach:
            return
        _sweep(diagonal, off, vector, state, reach)
        for lane in range(BATCH):
            last, pivot = int(state[_LAST, lane]), state[_PIVOT, lane]
            if last:
                off[last, lane] = state[_SINE, lane] * pivot
                diagonal[last, lane] = state[_COSINE, lane] * pivot + state[_SHIFT, lane]


@compiled
def _choose_shifts(diagonal: Floats, off: Floats, state: Floats) -> int:
    """Drop converged eigenvalues, take Wilkinson's shifts, and give the longest sweep left."""
    reach = 0
    for lane in range(BATCH):
        last = int(state[_LAST, lane])
        while last:
            above, corner, link = diagonal[last - 1, lane], diagonal[last, lane], off[last, lane]
            if abs(link) > _EPSILON * (abs(above) + abs(corner) + 1e-6):
                half = (above - corner) / 2
                root = np.sqrt(half * half + link * link)
                state[_SHIFT, lane] = corner - link * link / (half + (root if half > 0 else -root))
                break
            last -= 1
        state[_LAST, lane] = last
        state[_PIVOT, lane] = diagonal[0, lane] - state[_SHIFT, lane]
        state[_COSINE, lane], state[_SINE, lane] = 1.0, 0.0
        reach = max(reach, last)
    return reach


@compiled
def _sweep(diagonal: Floats, off: Floats, vector: Floats, state: Floats, reach: int) -> None:
    """One explicitly shifted sweep, which unlike an implicit one passes through a zero link."""
    zero, one, tiny = splat(0.0), splat(1.0), splat(1e-280)
    for i in range(reach):
        here = splat(float(i))
        for j in range(0, BATCH, LANES):
            last, shift = load(state, _LAST, j), load(state, _SHIFT, j)
            pivot, link = load(state, _PIVOT, j), load(off, i + 1, j)
            old_cosine, old_sine = load(state, _COSINE, j), load(state, _SINE, j)
            square = fma(pivot, pivot, mul(link, link))
            inverse = where_less(tiny, square, rsqrt(square), zero)
            cosine, sine = where_less(tiny, square, mul(pivot, inverse), one), mul(link, inverse)
            carried, below = mul(old_cosine, link), sub(load(diagonal, i + 1, j), shift)
            value = fma(sine, fma(cosine, carried, mul(sine, below)), fma(old_cosine, pivot, shift))
            following = sub(mul(cosine, below), mul(sine, carried))
            x, y = load(vector, i, j), load(vector, i + 1, j)
            # Lanes whose own sweep has ended keep what they have.
            store(off, i, j, mul(old_sine, mul(square, inverse)))
            store(diagonal, i, j, where_less(here, last, value, load(diagonal, i, j)))
            store(vector, i, j, where_less(here, last, fma(cosine, x, mul(sine, y)), x))
            store(vector, i + 1, j, where_less(here, last, sub(mul(cosine, y), mul(sine, x)), y))
            store(state, _PIVOT, j, where_less(here, last, following, pivot))
            store(state, _COSINE, j, where_less(here, last, cosine, old_cosine))
            store(state, _SINE, j, where_less(here, last, sine, old_sine))
