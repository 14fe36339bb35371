"""Householder reduction of a symmetric matrix, in one pass over it for each reflector.

The matrix is packed in panels of a few rows, vector by vector, from the diagonal block on. What is
left to reduce is then always the end of one array, and is read in order.
"""

from .._types import Floats
from .simd import LANES, LINE, workspace
from .tracing import (
    Array,
    Value,
    Variable,
    least,
    loop,
    splat,
    sqrt,
    total,
    totals,
    traced,
    when,
    where,
)

_PANEL = min(LANES, 4)
# Rows of the vectors' workspace: the reflector u; Au, summed down columns and along rows; the last
# reflector's update, which is still owed; and ones in the columns that are left to reduce.
_U, _DOWN, _ALONG, _OWED_U, _OWED_W, _LEFT = range(6)


def room(size: int) -> tuple[Floats, Floats]:
    """The packed matrix and the vectors for `tridiagonalise`."""
    padded = size + LINE
    return workspace(0, padded * (padded + LINE) // (2 * LINE)).ravel(), workspace(_LEFT, size)


@traced
def tridiagonalise(
    matrix: Array,
    start: Array,
    size: Value,
    scale: Value,
    enough: Value,
    packed: Array,
    v: Array,
    diagonal: Array,
    off: Array,
) -> Value:
    """Reduce A = scale · matrix to QᵀAQ, with Q's first column along x = √scale · start[0].

    x's coordinates in A's eigenbasis are then its length times the first components of the
    tridiagonal matrix's eigenvectors, so no eigenvector of A is ever formed. off[0] is that length,
    up to sign. Both inputs must be zero beyond ``size``.

    If rows within the first half hold ``enough`` of A's squared norm, it stops one row after them.
    Gives the number of rows done.
    """
    _pack(matrix, size, scale, packed)
    square = Variable(_begin(start, size, sqrt(scale), v))
    stop, held = Variable(size), Variable(0.0)
    for k in loop(0, stop):
        norm, head = sqrt(square), v[_U, k]
        image = where(head > 0.0, 0.0 - norm, norm)
        off[k], v[_U, k] = image, head - image
        # The reflection is I − weight · uuᵀ.
        weight = where(norm > 1e-140, 1.0 / (image * (image - head)), 0.0)
        _update_and_multiply(packed, k, size, v)
        square.set(_next_row(packed, k, size, weight, v, diagonal))
        held.add(diagonal[k] * diagonal[k] + where(k > 0, 2.0 * norm * norm, 0.0))
        with when(held > enough):
            stop.set(where(k + 1 < size // 2, least(stop, k + 2), stop))
    return stop.real()


def _pack(matrix: Array, size: Value, scale: Value, packed: Array) -> None:
    at = Variable(0)
    for i in loop(0, size, _PANEL):
        for j in loop(i.down_to(LANES), size, LANES):
            for r in range(_PANEL):
                packed.store(at + r * LANES, scale * matrix.load((i + r, j)))
            at.add(_PANEL * LANES)


def _panel_start(i: Value, size: Value) -> Value:
    width, left = (size + (LANES - 1)).down_to(LANES), i.down_to(LANES)
    return i * (width - left) + left * (left + LANES) // 2


def _begin(start: Array, size: Value, scale: Value, v: Array) -> Value:
    """Set up the vectors, and give the first one's squared length."""
    squares = Variable(splat(0.0))
    for j in loop(0, size, LANES):
        u = scale * start.load((0, j))
        squares.add(u * u)
        v.store((_U, j), u)
        v.store((_LEFT, j), splat(1.0))
        for row in (_DOWN, _ALONG, _OWED_U, _OWED_W):
            v.store((row, j), splat(0.0))
    return total(squares)


def _update_and_multiply(packed: Array, k: Value, size: Value, v: Array) -> None:
    """One pass over rows k on, which pays the owed rank-2 update and multiplies by u."""
    at = Variable(_panel_start(k.down_to(_PANEL), size))
    for i in loop(k.down_to(_PANEL), size, _PANEL):
        rows = [[splat(v[row, i + r]) for row in (_U, _OWED_U, _OWED_W)] for r in range(_PANEL)]
        # A diagonal block is whole, so it has no mirror image to count.
        _update_column(packed, at, i.down_to(LANES), rows, v, [])
        sums = [Variable(splat(0.0)) for _ in rows]
        for j in loop(i.down_to(LANES) + LANES, size, LANES):
            _update_column(packed, at, j, rows, v, sums)
        v.store((_ALONG, i), totals(sums))


def _update_column(
    packed: Array, at: Variable, j: Value, rows: list[list[Value]], v: Array, sums: list[Variable]
) -> None:
    u, down, owed_u, owed_w = (v.load((row, j)) for row in (_U, _DOWN, _OWED_U, _OWED_W))
    for r, (row_u, row_owed_u, row_owed_w) in enumerate(rows):
        entries = packed.load(at + r * LANES) + row_owed_u * owed_w + row_owed_w * owed_u
        packed.store(at + r * LANES, entries)
        down += row_u * entries
        if sums:
            sums[r].add(entries * u)
    v.store((_DOWN, j), down)
    at.add(_PANEL * LANES)


def _next_row(
    packed: Array, k: Value, size: Value, weight: Value, v: Array, diagonal: Array
) -> Value:
    """The reflected matrix is A + uwᵀ + wuᵀ. Owe that, but work out row k, which is the next u.

    Gives its squared length.
    """
    begin, sums = k.down_to(LANES), Variable(splat(0.0))
    for j in loop(begin, size, LANES):
        sums.add(v.load((_U, j)) * (v.load((_DOWN, j)) + v.load((_ALONG, j))))
    half = total(sums) * weight * 0.5
    uk = v[_U, k]
    wk = weight * (half * uk - (v[_DOWN, k] + v[_ALONG, k]))
    at = Variable(_panel_start(k.down_to(_PANEL), size) + (k - k.down_to(_PANEL)) * LANES)
    diagonal[k] = packed[at + (k - begin)] + 2.0 * uk * wk
    v[_LEFT, k] = 0.0
    squares = Variable(splat(0.0))
    for j in loop(begin, size, LANES):
        u, left = v.load((_U, j)), v.load((_LEFT, j))
        w = weight * (half * u - (v.load((_DOWN, j)) + v.load((_ALONG, j))))
        row = left * (packed.load(at) + uk * w + wk * u)
        squares.add(row * row)
        v.store((_U, j), row)
        v.store((_DOWN, j), splat(0.0))
        v.store((_OWED_U, j), left * u)
        v.store((_OWED_W, j), left * w)
        at.add(_PANEL * LANES)
    return total(squares)
