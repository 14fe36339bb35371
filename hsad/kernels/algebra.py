"""Dense algebra on matrices of a few hundred rows, where LAPACK is far from the machine's limit.

Matrices come from `simd.workspace`. Symmetric ones keep their upper triangle, and the whole of each
diagonal block of `LANES` rows. `evaluation/benchmarks/kernels.py` times these against LAPACK.
"""

from collections.abc import Iterator

import numpy as np

from .simd import LANES, LINE, ROWS, VECTORS
from .tracing import Array, Value, Variable, least, loop, splat, sqrt, total, traced, when, where

Block = list[list[Variable]]


def zero_block(vectors: int) -> Block:
    return [[Variable(splat(0.0)) for _ in range(vectors)] for _ in range(ROWS)]


def add_outer(block: Block, column: list[Value], row: list[Value]) -> None:
    """Add the product of ROWS numbers and some vectors to a block's leading vectors."""
    for sums, number in zip(block, column, strict=True):
        for v, vector in enumerate(row):
            sums[v].add(number * vector)


def spans(start: Value, end: Value, lanes: int, widest: int) -> Iterator[tuple[Value, int]]:
    """Cover columns with blocks of ``widest`` vectors, or fewer at the end: (column, vectors)."""
    for j in loop(start.down_to(lanes), end, widest * lanes):
        needed = least((end - j + (lanes - 1)) // lanes, widest)
        for vectors in range(widest, 0, -1):
            with when(needed.equals(vectors)):
                yield j, vectors


def _panel(
    a: Array, b: Array, depth: Value, i: Value, end: Value
) -> Iterator[tuple[tuple[Value, Value], Value]]:
    """Each vector of a[:depth]ᵀ b[:depth], with its place, in ROWS rows from (i, i) to ``end``."""
    for j, vectors in spans(i, end, LANES, VECTORS):
        block = zero_block(vectors)
        for k in loop(0, depth):
            row = [b.load((k, j + v * LANES)) for v in range(vectors)]
            add_outer(block, [a[k, i + r] for r in range(ROWS)], row)
        for r, v in np.ndindex(ROWS, vectors):
            yield (i + r, j + v * LANES), block[r][v]


@traced
def add_products(out: Array, size: Value, a: Array, b: Array, depth: Value) -> None:
    """Add a[:depth]ᵀ b[:depth], which must be symmetric, to the leading size × size of ``out``."""
    for i in loop(0, size, ROWS):
        for place, products in _panel(a, b, depth, i, size):
            out.store(place, out.load(place) + products)


@traced
def cholesky(matrix: Array, size: Value, shift: Value, b: Array, factor: Array) -> Value:
    """Factor matrix + shift · I as UᵀU, put U⁻ᵀb[0] beside U, and give the smallest pivot.

    The matrix must be zero beyond ``size``. The factor is of no use unless that pivot is positive.
    """
    smallest = Variable(np.inf)
    for top in loop(0, size, ROWS):
        for place, products in _panel(factor, factor, top, top, size + 1):
            factor.store(place, matrix.load(place) - products)
        for i in loop(top, least(top + ROWS, size)):
            factor[i, i] += shift
            factor[i, size] += b[0, i]
        corner = _factor_corner(factor, top, size, smallest)
        for j in loop(top, size + 1, LANES):
            solved: list[Value] = []
            for r in range(ROWS):
                rest = factor.load((top + r, j))
                for k in range(r):
                    rest -= corner[k, r] * solved[k]
                solved.append(rest * corner[r, r])
                factor.store((top + r, j), solved[r])
    return smallest


def _factor_corner(
    factor: Array, top: Value, size: Value, smallest: Variable
) -> dict[tuple[int, int], Value]:
    """U's diagonal block at ``top``, with reciprocals on the diagonal, and zeros from ``size``."""
    corner = {(r, c): factor[top + r, top + c] for r in range(ROWS) for c in range(r, ROWS)}
    for r in range(ROWS):
        pivot = where(top + r < size, corner[r, r], np.inf)
        smallest.set(least(pivot, smallest))
        corner[r, r] = 1.0 / sqrt(pivot)
        for c in range(r + 1, ROWS):
            corner[r, c] *= corner[r, r]
            for below in range(r + 1, c + 1):
                corner[below, c] -= corner[r, below] * corner[r, c]
    return corner


@traced
def back_substitute(factor: Array, size: Value, out: Array, row: Value) -> None:
    """After `cholesky`, put the solution of the system into out[row]."""
    for j in loop(0, size, LANES):
        out.store((row, j), splat(0.0))
    for done in loop(0, size):
        i, sums = size - 1 - done, Variable(splat(0.0))
        for j in loop(i.down_to(LANES), size, LANES):
            sums.add(factor.load((i, j)) * out.load((row, j)))
        out[row, i] = (factor[i, size] - total(sums)) / factor[i, i]


@traced
def clear(matrix: Array) -> None:
    for j in loop(0, matrix.height * matrix.width, LANES):
        matrix.store(j, splat(0.0))


@traced
def add_row(out: Array, i: Value, factor: Value, a: Array, k: Value, size: Value) -> None:
    """out[i] += factor · a[k], over the whole vectors that cover ``size``."""
    for j in loop(0, size, LANES):
        out.store((i, j), out.load((i, j)) + factor * a.load((k, j)))


@traced
def centre_row(out: Array, i: Value, pixels: Array, k: Value, centre: Array) -> None:
    """out[i] = pixels[k] − centre, where those two need no padding, and pixels are of any type."""
    whole = pixels.width.down_to(LANES)
    for j in loop(0, whole, LANES):
        out.store((i, j), pixels.load_reals((k, j)) - centre.load(j))
    for j in loop(whole, pixels.width):
        out.store((i, j), pixels.load_reals((k, j), 1) - centre[j])


@traced
def dot(a: Array, i: Value, b: Array, k: Value, size: Value) -> Value:
    """a[i] · b[k], where one of them is zero from ``size`` on."""
    sums = LineSums()
    for j, part in sums.over(size):
        part.add(a.load((i, j)) * b.load((k, j)))
    return sums.total()


@traced
def squared_distance(a: Array, i: Value, b: Array, k: Value, size: Value) -> Value:
    """|a[i] − b[k]|², where both are zero from ``size`` on."""
    sums = LineSums()
    for j, part in sums.over(size):
        gap = a.load((i, j)) - b.load((k, j))
        part.add(gap * gap)
    return sums.total()


@traced
def squared_norm(matrix: Array, size: Value) -> Value:
    """The sum of a symmetric matrix's squares."""
    blocks, rest = Variable(splat(0.0)), Variable(splat(0.0))
    for i in loop(0, size):
        entries, row = matrix.load((i, i.down_to(LANES))), Variable(splat(0.0))
        blocks.add(entries * entries)
        for j in loop(i.down_to(LANES) + LANES, size, LANES):
            entries = matrix.load((i, j))
            row.add(entries * entries)
        rest.add(row)
    return total(blocks + 2.0 * rest)


class LineSums:
    """A sum along a row with a cache line of partial sums, so that narrow vectors do not queue."""

    def __init__(self) -> None:
        self._parts = [Variable(splat(0.0)) for _ in range(LINE // LANES)]

    def over(self, size: Value) -> Iterator[tuple[Value, Variable]]:
        """Each vector's column, and the partial sum that it belongs to."""
        for j in loop(0, size, LINE):
            for v, part in enumerate(self._parts):
                yield j + v * LANES, part

    def total(self) -> Value:
        return total(sum(self._parts[1:], start=Value(self._parts[0].code)))
