"""Eigenvalues of many tridiagonal matrices at once, one matrix to a SIMD lane.

A QR sweep is a chain of square roots and divisions that each wait for the last, so a single matrix
leaves the processor idle. Matrices in step fill it. No lane's result depends on another's.
"""

import math

from .._types import Floats
from . import compiled
from .simd import LANES
from .tracing import Array, Value, loop, sqrt, traced, where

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
        shortest, longest = size, 0
        for lane in range(BATCH):
            # Drop converged eigenvalues, and take Wilkinson's shift.
            last = int(state[_LAST, lane])
            while last:
                above, corner = diagonal[last - 1, lane], diagonal[last, lane]
                link = off[last, lane]
                if abs(link) > _EPSILON * (abs(above) + abs(corner) + 1e-6):
                    half = (above - corner) / 2
                    root = math.sqrt(half * half + link * link)
                    root = root if half > 0 else -root
                    state[_SHIFT, lane] = corner - link * link / (half + root)
                    break
                last -= 1
            state[_LAST, lane] = last
            state[_PIVOT, lane] = diagonal[0, lane] - state[_SHIFT, lane]
            state[_COSINE, lane], state[_SINE, lane] = 1.0, 0.0
            shortest = last if last < shortest else shortest
            longest = last if last > longest else longest
        if not longest:
            return
        _sweep(diagonal, off, vector, state, shortest, longest)
        for lane in range(BATCH):
            last, pivot = int(state[_LAST, lane]), state[_PIVOT, lane]
            if last:
                off[last, lane] = state[_SINE, lane] * pivot
                diagonal[last, lane] = state[_COSINE, lane] * pivot + state[_SHIFT, lane]


@traced
def _sweep(
    diagonal: Array, off: Array, vector: Array, state: Array, shortest: Value, longest: Value
) -> None:
    """One explicitly shifted sweep, which unlike an implicit one passes through a zero link."""
    for i in loop(0, shortest):
        for j in range(0, BATCH, LANES):
            for array, row, value in _rotation(diagonal, off, vector, state, i, j):
                array.store(row * BATCH + j, value)
    # From here on, lanes whose own sweep has ended keep what they have.
    for i in loop(shortest, longest):
        for j in range(0, BATCH, LANES):
            going = state.load(_LAST * BATCH + j) > i.real()
            for array, row, value in _rotation(diagonal, off, vector, state, i, j):
                array.store(row * BATCH + j, where(going, value, array.load(row * BATCH + j)))


def _rotation(
    diagonal: Array, off: Array, vector: Array, state: Array, i: Value, j: int
) -> list[tuple[Array, Value | int, Value]]:
    """What the rotation of rows i and i + 1 changes in the lanes from j: (array, row, value)."""
    rows = _SHIFT, _PIVOT, _COSINE, _SINE
    shift, pivot, old_cosine, old_sine = (state.load(row * BATCH + j) for row in rows)
    link, following, y = (array.load((i + 1) * BATCH + j) for array in (off, diagonal, vector))
    x = vector.load(i * BATCH + j)
    square = pivot * pivot + link * link
    inverse = where(square > 1e-280, 1.0 / sqrt(square), 0.0)
    cosine, sine = where(square > 1e-280, pivot * inverse, 1.0), link * inverse
    carried, below = old_cosine * link, following - shift
    return [
        (off, i, old_sine * (square * inverse)),
        (diagonal, i, sine * (cosine * carried + sine * below) + (old_cosine * pivot + shift)),
        (vector, i, cosine * x + sine * y),
        (vector, i + 1, cosine * y - sine * x),
        (state, _PIVOT, cosine * below - sine * carried),
        (state, _COSINE, cosine),
        (state, _SINE, sine),
    ]
