"""Local RX on one row of pixels: whole for αS + βI, and up to a tridiagonal matrix otherwise."""

import math
from typing import NamedTuple

from .._types import Floats
from ..covariance.linear import lw_weights, oas_weights
from . import compiled, inner
from .algebra import add_row, back_substitute, cholesky, clear, dot, squared_distance, squared_norm
from .rings import MEAN, SOLUTION, TARGET, RingRow, Scratch, average, gram, slide
from .tridiagonal import tridiagonalise

LW_LINEAR, OAS = range(2)
_REGULAR = 1e-11  # of the trace: a matrix with an eigenvalue below it may be singular
_lw_weights, _oas_weights = inner(lw_weights), inner(oas_weights)


class Reduced(NamedTuple):
    """For each column, what `tridiagonalise` gives for its matrix at trace 1."""

    diagonal: Floats
    off: Floats
    facts: Floats
    """The count, the scatter's trace, the mean of |x − mean|⁴, and the centre's |x − mean|²."""
    unfinished: Floats
    """In place of those where the reduction stopped early: the count, the rows done, and of the
    matrix A its squared norm, xᵀA⁻¹x for the start vector, and about its smallest eigenvalue."""


@compiled
def linear_scores(
    row: RingRow, s: Scratch, shrinkage: int | None, factor: Floats, scores: Floats
) -> None:
    """RX under αS + βI by Cholesky, for rings above the band count. Skips doubtful matrices.

    A ``shrinkage`` of None is the sample covariance, for which numba compiles no weights.
    """
    p, previous, peak = row.bands, -1, 0.0
    for column in range(len(scores)):
        count = row.counts[column]
        if count <= (p if shrinkage is None else 0):
            continue
        trace, peak = slide(row, s, previous, column, peak)
        previous, alpha, beta = column, count / (count - 1), 0.0
        if shrinkage is not None:
            square = squared_norm(s.matrix, p) / (count * count)
            if shrinkage == LW_LINEAR:
                fourth = _powers(row, s, column)[1]
                alpha, beta = _lw_weights(count, p, trace / count, square, fourth)
            else:
                alpha, beta = _oas_weights(count, p, trace / count, square, 0.0)
            alpha = max(alpha, 1e-30)
        pivot = cholesky(s.matrix, p, count * beta / alpha, s.vectors, factor)
        if trace > 0 and pivot > _REGULAR * trace:
            score = 0.0
            for j in range(p):
                score += factor[j, p] * factor[j, p]
            scores[column] = score * count / alpha


@compiled
def reduce_scatters(
    row: RingRow, s: Scratch, packed: Floats, v: Floats, factor: Floats, stop: bool, out: Reduced
) -> None:
    """Tridiagonalise each ring's scatter, starting from x − mean.

    With ``stop``, a regular matrix is left unfinished once the rest of it is negligible.
    """
    p, previous, peak = row.bands, -1, 0.0
    for column in range(len(row.counts)):
        count = row.counts[column]
        if not count:
            continue
        trace, peak = slide(row, s, previous, column, peak)
        previous, diagonal, off = column, out.diagonal[column], out.off[column]
        while trace > 0:
            norm = enough = math.inf
            if stop and count > p and trace > 1e-140:  # or its squares would underflow
                norm = squared_norm(s.matrix, p) / (trace * trace)
                enough = norm * (1 - _negligible(count, p))
            done = tridiagonalise(
                s.matrix, s.vectors, p, 1 / trace, enough, packed, v, diagonal, off
            )
            if done == p:
                _note(row, s, column, trace, _powers(row, s, column)[1], out.facts)
                break
            form, smallest = _inverse_form(s, p, factor)
            if smallest > _REGULAR * trace:
                facts = out.unfinished[column]
                facts[0], facts[1], facts[2] = count, done, norm
                facts[3], facts[4] = form, smallest / trace
                break
            stop = False  # its neighbours are likely to be singular too


@inner
def _negligible(count: int, bands: int) -> float:
    """The share of a squared norm whose neglect moves a score by about 1e-9.

    The error goes as (share / γ²)² · bands, where the asymptotic γ is near 4 · count / bands^1.5.
    """
    share = 1e-5 * count * count / bands**3.5
    return share if share < 2e-8 else 2e-8


@inner
def _inverse_form(s: Scratch, size: int, factor: Floats) -> tuple[float, float]:
    """xᵀM⁻¹x for the target x, and an estimate from above of M's smallest eigenvalue."""
    smallest, form = cholesky(s.matrix, size, 0.0, s.vectors, factor), 0.0
    for j in range(size):
        form += factor[j, size] * factor[j, size]
    # Rounding can leave a singular matrix with fair pivots, but not with a short solution.
    back_substitute(factor, size, s.vectors, SOLUTION)
    quotient = form / dot(s.vectors, SOLUTION, s.vectors, SOLUTION, size)
    return form, quotient if quotient < smallest else smallest


@compiled
def reduce_grams(row: RingRow, s: Scratch, packed: Floats, v: Floats, out: Reduced) -> None:
    """Tridiagonalise each ring's Gram matrix, starting from the ring's products with x − mean."""
    for column in range(len(row.counts)):
        count, pixel = row.counts[column], row.first + column
        if not count:
            continue
        clear(s.vectors)
        average(row.pixels, row.members, column, count, s.vectors, MEAN, row.bands)
        trace, fourth = _powers(row, s, column)
        if trace > 0:
            gram(row, s, column)
            for j in range(row.bands):
                gap = row.pixels[pixel, j] - s.vectors[MEAN, j]
                add_row(s.vectors, TARGET, gap / trace**0.5, s.samples, j, count)
            diagonal, off = out.diagonal[column], out.off[column]
            tridiagonalise(
                s.matrix, s.vectors, count, 1 / trace, math.inf, packed, v, diagonal, off
            )
            _note(row, s, column, trace, fourth, out.facts)


@inner
def _powers(row: RingRow, s: Scratch, column: int) -> tuple[float, float]:
    """Over a ring, the sum of |x − mean|² and the mean of |x − mean|⁴."""
    second = fourth = 0.0
    for k in range(row.counts[column]):
        square = squared_distance(row.pixels, row.members[column, k], s.vectors, MEAN, row.bands)
        second += square
        fourth += square * square
    return second, fourth / row.counts[column]


@inner
def _note(
    row: RingRow, s: Scratch, column: int, trace: float, fourth: float, facts: Floats
) -> None:
    facts[column, 0], facts[column, 1], facts[column, 2] = row.counts[column], trace, fourth
    facts[column, 3] = squared_distance(row.pixels, row.first + column, s.vectors, MEAN, row.bands)
