"""Dense algebra on matrices of a few hundred rows, where LAPACK is far from the machine's limit.

Matrices come from `simd.workspace`. Symmetric ones keep their upper triangle and the whole of each
8 × 8 diagonal block. `evaluation/benchmark_local.py` times these against LAPACK.
"""

import numpy as np

from .._types import Floats
from . import compiled
from .simd import LANES, fma, load, mul, splat, spread, store, sub, total


@compiled
def _panel(out: Floats, i: int, end: int, a: Floats, b: Floats, depth: int, sign: float) -> None:
    """Add ``sign`` · a[:depth]ᵀ b[:depth] to rows i to i + 3, from the diagonal to column end."""
    factor = splat(sign)
    for j in range(i - i % LANES, end, 2 * LANES):
        c00 = c01 = c10 = c11 = c20 = c21 = c30 = c31 = splat(0.0)
        for k in range(depth):
            left, right = load(b, k, j), load(b, k, j + LANES)
            a0, a1 = spread(a, k, i), spread(a, k, i + 1)
            a2, a3 = spread(a, k, i + 2), spread(a, k, i + 3)
            c00, c01 = fma(a0, left, c00), fma(a0, right, c01)
            c10, c11 = fma(a1, left, c10), fma(a1, right, c11)
            c20, c21 = fma(a2, left, c20), fma(a2, right, c21)
            c30, c31 = fma(a3, left, c30), fma(a3, right, c31)
        for row, (low, high) in enumerate(((c00, c01), (c10, c11), (c20, c21), (c30, c31))):
            store(out, i + row, j, fma(factor, low, load(out, i + row, j)))
            store(out, i + row, j + LANES, fma(factor, high, load(out, i + row, j + LANES)))


@compiled
def add_products(out: Floats, size: int, a: Floats, b: Floats, depth: int) -> None:
    """Add a[:depth]ᵀ b[:depth], which must be symmetric, to the leading size × size of ``out``."""
    for i in range(0, size, 4):
        _panel(out, i, size, a, b, depth, 1.0)


@compiled
def clear(matrix: Floats) -> None:
    for i in range(len(matrix)):
        for j in range(0, matrix.shape[1], LANES):
            store(matrix, i, j, splat(0.0))


@compiled
def dot(a: Floats, i: int, b: Floats, j: int, size: int) -> float:
    """a[i] · b[j], where one of them is zero from ``size`` on."""
    sums = splat(0.0)
    for k in range(0, size, LANES):
        sums = fma(load(a, i, k), load(b, j, k), sums)
    return total(sums)


@compiled
def add_row(out: Floats, i: int, factor: float, a: Floats, k: int, start: int, end: int) -> None:
    """out[i] += factor · a[k], over the whole vectors that cover ``start`` to ``end``."""
    scale = splat(factor)
    for j in range(start - start % LANES, end, LANES):
        store(out, i, j, fma(scale, load(a, k, j), load(out, i, j)))


@compiled
def squared_distance(a: Floats, i: int, b: Floats, j: int, size: int) -> float:
    sums = splat(0.0)
    for k in range(0, size, LANES):
        gap = sub(load(a, i, k), load(b, j, k))
        sums = fma(gap, gap, sums)
    return total(sums)


@compiled
def cholesky(matrix: Floats, size: int, floor: float) -> bool:
    """Factor as UᵀU in place, and turn column ``size``, b, into U⁻ᵀb.

    Gives up, with False, at a pivot that is not above ``floor``.
    """
    for top in range(0, size, 4):
        _panel(matrix, top, size + 1, matrix, matrix, top, -1.0)
        for i in range(top, min(top + 4, size)):
            for k in range(top, i):
                add_row(matrix, i, -matrix[k, i], matrix, k, i, size + 1)
            if not matrix[i, i] > floor:
                return False
            scale = splat(1 / np.sqrt(matrix[i, i]))
            for j in range(i - i % LANES, size + 1, LANES):
                store(matrix, i, j, mul(scale, load(matrix, i, j)))
    return True


@compiled
def back_substitute(factor: Floats, size: int, out: Floats, row: int) -> None:
    """After `cholesky`, put the solution of the system into out[row]."""
    for j in range(out.shape[1]):
        out[row, j] = 0.0
    for i in range(size - 1, -1, -1):
        sums = splat(0.0)
        for j in range(i - i % LANES, size, LANES):
            sums = fma(load(factor, i, j), load(out, row, j), sums)
        out[row, i] = (factor[i, size] - total(sums)) / factor[i, i]


# Rows of the scratch matrix in `tridiagonalise`: the reflector being found and its product with
# the matrix, and the previous pair, whose update is still owed.
START, _PRODUCT, _OWED_U, _OWED_W = range(4)


@compiled
def _update_and_multiply(matrix: Floats, first: int, size: int, v: Floats) -> None:
    """One pass over the trailing block that pays the owed rank-2 update and multiplies by u."""
    for i in range(first - first % 4, size, 4):
        u0, u1 = spread(v, START, i), spread(v, START, i + 1)
        u2, u3 = spread(v, START, i + 2), spread(v, START, i + 3)
        p0, p1 = spread(v, _OWED_U, i), spread(v, _OWED_U, i + 1)
        p2, p3 = spread(v, _OWED_U, i + 2), spread(v, _OWED_U, i + 3)
        q0, q1 = spread(v, _OWED_W, i), spread(v, _OWED_W, i + 1)
        q2, q3 = spread(v, _OWED_W, i + 2), spread(v, _OWED_W, i + 3)
        s0 = s1 = s2 = s3 = splat(0.0)
        for j in range(i - i % LANES, size, LANES):
            p, q = load(v, _OWED_U, j), load(v, _OWED_W, j)
            a0 = fma(p0, q, fma(q0, p, load(matrix, i, j)))
            a1 = fma(p1, q, fma(q1, p, load(matrix, i + 1, j)))
            a2 = fma(p2, q, fma(q2, p, load(matrix, i + 2, j)))
            a3 = fma(p3, q, fma(q3, p, load(matrix, i + 3, j)))
            store(matrix, i, j, a0)
            store(matrix, i + 1, j, a1)
            store(matrix, i + 2, j, a2)
            store(matrix, i + 3, j, a3)
            product = fma(u0, a0, fma(u1, a1, load(v, _PRODUCT, j)))
            store(v, _PRODUCT, j, fma(u2, a2, fma(u3, a3, product)))
            if j > i:  # a diagonal block is whole, so it has no mirror image to count
                u = load(v, START, j)
                s0, s1, s2, s3 = fma(a0, u, s0), fma(a1, u, s1), fma(a2, u, s2), fma(a3, u, s3)
        v[_PRODUCT, i] += total(s0)
        v[_PRODUCT, i + 1] += total(s1)
        v[_PRODUCT, i + 2] += total(s2)
        v[_PRODUCT, i + 3] += total(s3)


@compiled
def tridiagonalise(matrix: Floats, size: int, v: Floats, diagonal: Floats, off: Floats) -> None:
    """Householder reduction to QᵀAQ, with Q's first column along v[START].

    That vector's coordinates in A's eigenbasis are then its length times the first components of
    the tridiagonal matrix's eigenvectors, so no eigenvector of A is ever formed. off[0] is
    that length, up to sign. The matrix must be zero beyond ``size``, and the rest of ``v`` zero.
    """
    zero = splat(0.0)
    for k in range(size):
        begin = k - k % LANES
        norm, head = np.sqrt(dot(v, START, v, START, size)), v[START, k]
        image = -norm if head > 0 else norm
        off[k] = image
        # Scaled to length √2, so that the reflection is I − uuᵀ.
        v[START, k] = head - image
        scale = splat(1 / np.sqrt(norm * (norm + abs(head))) if norm > 1e-140 else 0.0)
        for j in range(begin, size, LANES):
            store(v, START, j, mul(scale, load(v, START, j)))
            store(v, _PRODUCT, j, zero)
        _update_and_multiply(matrix, k, size, v)

        # The reflected matrix is A + uwᵀ + wuᵀ. Row k is wanted now; the rest can wait.
        half = splat(dot(v, START, v, _PRODUCT, size) / 2)
        for j in range(begin, size, LANES):
            u = load(v, START, j)
            store(v, _OWED_U, j, u)
            store(v, _OWED_W, j, sub(mul(half, u), load(v, _PRODUCT, j)))
        uk, wk = spread(v, _OWED_U, k), spread(v, _OWED_W, k)
        for j in range(begin, size, LANES):
            row = fma(uk, load(v, _OWED_W, j), load(matrix, k, j))
            store(v, START, j, fma(wk, load(v, _OWED_U, j), row))
        diagonal[k] = v[START, k]
        for j in range(begin, k + 1):
            v[START, j] = v[_OWED_U, j] = v[_OWED_W, j] = 0.0
