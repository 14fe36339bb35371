"""Local RX on one row of pixels: whole for αS + βI, and up to a tridiagonal matrix otherwise."""

from typing import NamedTuple

from .._types import Floats
from ..covariance.linear import lw_weights, oas_weights
from . import compiled, inner
from .algebra import add_row, cholesky, clear, squared_distance, squared_norm
from .rings import MEAN, TARGET, RingRow, Scratch, average, gram, slide
from .tridiagonal import tridiagonalise

LW_LINEAR, OAS = range(2)
_lw_weights, _oas_weights = inner(lw_weights), inner(oas_weights)


class Reduced(NamedTuple):
    """For each column, what `tridiagonalise` gives for its matrix at trace 1."""

    diagonal: Floats
    off: Floats
    facts: Floats
    """The count, the scatter's trace, the mean of |x − mean|⁴, and the centre's |x − mean|²."""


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
        if trace > 0 and pivot > 1e-11 * trace:
            score = 0.0
            for j in range(p):
                score += factor[j, p] * factor[j, p]
            scores[column] = score * count / alpha


@compiled
def reduce_scatters(row: RingRow, s: Scratch, packed: Floats, v: Floats, out: Reduced) -> None:
    """Tridiagonalise each ring's scatter, starting from x − mean."""
    previous, peak = -1, 0.0
    for column in range(len(row.counts)):
        if row.counts[column]:
            trace, peak = slide(row, s, previous, column, peak)
            previous = column
            if trace > 0:
                diagonal, off = out.diagonal[column], out.off[column]
                tridiagonalise(s.matrix, s.vectors, row.bands, 1 / trace, packed, v, diagonal, off)
                _note(row, s, column, trace, _powers(row, s, column)[1], out.facts)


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
            tridiagonalise(s.matrix, s.vectors, count, 1 / trace, packed, v, diagonal, off)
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
