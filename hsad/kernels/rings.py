"""Statistics of the rings around one row of pixels.

``pixels`` is a workspace with a tile's pixels in its rows, ``member`` says which of them may be in
a ring, and ``row`` is a `RingRow`. Each kernel handles the columns marked in ``row.wanted``.
"""

from typing import NamedTuple

import numpy as np

from .._types import Bools, Floats, Ints
from ..covariance.linear import lw_weights, oas_weights
from . import compiled
from .algebra import (
    START,
    add_products,
    add_row,
    cholesky,
    clear,
    dot,
    squared_distance,
    tridiagonalise,
)
from .simd import LANES, fma, load, mul, splat, spread, store, sub, total, workspace

SAMPLE, LW_LINEAR, OAS = range(3)
_CHUNK = 64  # samples multiplied at a time, so that they stay in the first-level cache
_DRIFT = 16.0  # sliding sums restart once they have been this many times their present size
_SUM, _PILOT, _MEAN, _GAP = range(4)
SPARE = 4  # the rows of ``Scratch.vectors`` from here on are free for other kernels
_lw_weights, _oas_weights = compiled(lw_weights), compiled(oas_weights)


class RingRow(NamedTuple):
    """A row of windows. Positions are the tile's, which is ``member.shape[1]`` pixels wide."""

    pixels: Floats
    member: Bools
    bands: int
    inner: int
    outer: int
    inner_top: int
    outer_top: int
    inner_left: Ints
    outer_left: Ints
    first: int
    """The index in ``pixels`` of the row's first centre."""
    wanted: Bools


class Scratch(NamedTuple):
    ring: Ints
    """Indices of the ring's pixels."""
    held: Ints
    """For each pixel of the tile, 1 if the sliding sums hold it."""
    previous: Ints
    sizes: Floats
    """How many pixels the sums hold, and their largest trace since they restarted."""
    sums: Floats
    matrix: Floats
    vectors: Floats
    reflectors: Floats
    samples: Floats
    signed: Floats
    transposed: Floats


def scratch(pixels: int, ring: int, bands: int) -> Scratch:
    """Room for the kernels. Their matrix is the smaller of the Gram and the covariance matrix."""
    size = min(ring, bands)
    return Scratch(
        ring=np.zeros(ring, np.intp),
        held=np.zeros(pixels, np.intp),
        previous=np.zeros(ring, np.intp),
        sizes=np.zeros(2),
        sums=workspace(size, size),
        matrix=workspace(size, size),
        vectors=workspace(SPARE + 2, bands),
        reflectors=workspace(4, size),
        samples=workspace(_CHUNK, bands),
        signed=workspace(_CHUNK, bands),
        transposed=workspace(bands, size),
    )


@compiled
def gather(row: RingRow, column: int, ring: Ints) -> int:
    """List a ring's members, and count them."""
    count, width = 0, row.member.shape[1]
    left, hole = row.outer_left[column], row.inner_left[column]
    for r in range(row.outer_top, row.outer_top + row.outer):
        crosses = row.inner_top <= r < row.inner_top + row.inner
        for c in range(left, left + row.outer):
            if row.member[r, c] and not (crosses and hole <= c < hole + row.inner):
                ring[count] = r * width + c
                count += 1
    return count


@compiled
def _average(row: RingRow, s: Scratch, count: int, target: int) -> None:
    """The ring's mean, taken about its first pixel so that identical pixels give it exactly."""
    for j in range(0, row.bands, LANES):
        base, sums = load(row.pixels, s.ring[0], j), splat(0.0)
        for k in range(count):
            sums = sub(sums, sub(base, load(row.pixels, s.ring[k], j)))
        store(s.vectors, target, j, fma(sums, splat(1 / count), base))


@compiled
def _fourth(row: RingRow, s: Scratch, count: int) -> float:
    """The mean of |x − mean|⁴."""
    sums = 0.0
    for k in range(count):
        sums += squared_distance(row.pixels, s.ring[k], s.vectors, _MEAN, row.bands) ** 2
    return sums / count


@compiled
def stage(row: RingRow, s: Scratch, staged: int, pixel: int, weight: float) -> int:
    """Queue a weighted pixel, less the pilot, for the sums. Gives the queue's new length."""
    factor = splat(weight)
    for j in range(0, row.bands, LANES):
        deviation = sub(load(row.pixels, pixel, j), load(s.vectors, _PILOT, j))
        store(s.samples, staged, j, deviation)
        store(s.signed, staged, j, mul(factor, deviation))
        store(s.vectors, _SUM, j, fma(factor, deviation, load(s.vectors, _SUM, j)))
    if staged + 1 < _CHUNK:
        return staged + 1
    add_products(s.sums, row.bands, s.signed, s.samples, staged + 1)
    return 0


@compiled
def _traces(row: RingRow, s: Scratch, count: int) -> tuple[float, float]:
    """Of the sums, about the pilot and about the mean."""
    raw = 0.0
    for j in range(row.bands):
        raw += s.sums[j, j]
    return raw, raw - dot(s.vectors, _SUM, s.vectors, _SUM, row.bands) / count


@compiled
def _slide(row: RingRow, s: Scratch, count: int) -> float:
    """Bring the sums to the gathered ring, by what entered and left, and give the scatter's trace.

    A very bright pixel leaves rounding errors behind when it goes, and a pilot far from the mean
    costs digits. Either shows as a trace that has been far above the present one.
    """
    before, staged = int(s.sizes[0]), np.intp(0)
    restart = before == 0
    for _ in range(2):
        if restart:
            clear(s.sums)
            clear(s.vectors)
            _average(row, s, count, np.intp(_PILOT))
            s.sizes[1] = 0.0
        for k in range(count):
            if restart or not s.held[s.ring[k]]:
                staged = stage(row, s, staged, s.ring[k], 1.0)
            s.held[s.ring[k]] = 2
        for k in range(before):
            if s.held[s.previous[k]] == 1:
                s.held[s.previous[k]] = 0
                if not restart:
                    staged = stage(row, s, staged, s.previous[k], -1.0)
        add_products(s.sums, row.bands, s.signed, s.samples, staged)
        raw, trace = _traces(row, s, count)
        s.sizes[1] = max(s.sizes[1], raw)
        if restart or s.sizes[1] <= _DRIFT * trace:
            break
        restart, staged = True, np.intp(0)
    for k in range(count):
        s.held[s.ring[k]], s.previous[k] = 1, s.ring[k]
    s.sizes[0] = count
    return trace


@compiled
def _centre(row: RingRow, s: Scratch, count: int, pixel: int, scale: float) -> float:
    """Fill the matrix with ``scale`` times the scatter, and give its squared Frobenius norm."""
    p, factor, squares = row.bands, splat(scale), 0.0
    for j in range(0, p, LANES):
        offset = mul(splat(1 / count), load(s.vectors, _SUM, j))
        mean = sub(load(s.vectors, _PILOT, j), sub(splat(0.0), offset))
        store(s.vectors, _MEAN, j, mean)
        gap = sub(sub(load(row.pixels, pixel, j), load(s.vectors, _PILOT, j)), offset)
        store(s.vectors, _GAP, j, gap)
    for i in range(len(s.matrix)):
        pull, block, sums = mul(splat(-1 / count), spread(s.vectors, _SUM, i)), 0.0, splat(0.0)
        for j in range(i - i % LANES, p + 1, LANES):
            value = mul(factor, fma(pull, load(s.vectors, _SUM, j), load(s.sums, i, j)))
            store(s.matrix, i, j, value)
            sums = fma(value, value, sums)
            if j <= i:
                block = total(sums)
        squares += 2 * total(sums) - block
    return squares


@compiled
def gram(row: RingRow, s: Scratch, count: int, scale: float) -> None:
    """Fill the matrix with inner products of the ring's pixels, less the mean, times scale²."""
    for k in range(min(len(s.ring), row.bands)):
        pixel, weight = s.ring[k if k < count else 0], scale * (k < count)
        for j in range(row.bands):
            s.transposed[j, k] = weight * (row.pixels[pixel, j] - s.vectors[_MEAN, j])
    clear(s.matrix)
    add_products(s.matrix, count, s.transposed, s.transposed, row.bands)


@compiled
def linear_scores(row: RingRow, s: Scratch, estimator: int, least: int, scores: Floats) -> None:
    """RX under αS + βI by Cholesky, for rings above the band count. Skips doubtful matrices."""
    p = row.bands
    for column in range(len(scores)):
        count = gather(row, column, s.ring) if row.wanted[column] else 0
        if count < least or (estimator == SAMPLE and count <= p):
            continue
        trace = _slide(row, s, count) / count
        square = _centre(row, s, count, row.first + column, 1 / count)
        alpha, beta = count / (count - 1), 0.0
        if estimator == LW_LINEAR:
            alpha, beta = _lw_weights(count, p, trace, square, _fourth(row, s, count))
        elif estimator == OAS:
            alpha, beta = _oas_weights(count, p, trace, square, 0.0)
        alpha = max(alpha, 1e-30)
        for j in range(p):
            s.matrix[j, j] += beta / alpha
            s.matrix[j, p] = s.vectors[_GAP, j]
        if trace > 0 and cholesky(s.matrix, p, 1e-11 * trace):
            score = 0.0
            for j in range(p):
                score += s.matrix[j, p] ** 2
            scores[column] = score / alpha


@compiled
def reduce_rings(
    row: RingRow, s: Scratch, least: int, diagonal: Floats, off: Floats, facts: Floats
) -> None:
    """Tridiagonalise each ring's scatter, or its Gram matrix where that is smaller, at trace 1.

    The start vector is x − mean, or its inner products with the ring. A row of ``facts`` gets the
    count, the scatter's trace, the mean of |x − mean|⁴ over the ring, and |x − mean|² itself.
    """
    p, size = row.bands, diagonal.shape[1]
    for column in range(len(facts)):
        count = gather(row, column, s.ring) if row.wanted[column] else 0
        if count < least:
            continue
        pixel, trace = row.first + column, 0.0
        if len(s.ring) > p:
            trace = _slide(row, s, count)
        else:
            _average(row, s, count, np.intp(_MEAN))
            for k in range(count):
                trace += squared_distance(row.pixels, s.ring[k], s.vectors, _MEAN, p)
        if not trace > 0:
            continue
        clear(s.reflectors)
        scale = 1 / np.sqrt(trace)
        if len(s.ring) > p:
            _centre(row, s, count, pixel, 1 / trace)
            add_row(s.reflectors, START, scale, s.vectors, _GAP, 0, p)
        else:
            gram(row, s, count, scale)
            for j in range(p):
                gap = scale * (row.pixels[pixel, j] - s.vectors[_MEAN, j])
                add_row(s.reflectors, START, gap, s.transposed, j, 0, size)
        tridiagonalise(s.matrix, size, s.reflectors, diagonal[column], off[column])
        facts[column, 0], facts[column, 1], facts[column, 2] = count, trace, _fourth(row, s, count)
        facts[column, 3] = squared_distance(row.pixels, pixel, s.vectors, _MEAN, p)
