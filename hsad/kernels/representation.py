"""Collaborative representation of one row of pixels by their rings."""

import numpy as np

from .._types import Floats
from . import compiled
from .algebra import add_products, add_row, back_substitute, cholesky, clear, dot, squared_distance
from .rings import SPARE, RingRow, Scratch, gather, gram, stage

_SOLUTION, _FITTED = SPARE, SPARE + 1


@compiled
def crd_scores(row: RingRow, s: Scratch, weight: float, scores: Floats) -> None:
    """|y − Xα| with α = (XᵀX + weight · diag |y − xᵢ|²)⁻¹Xᵀy. Skips what will not factor."""
    for column in range(len(scores)):
        count = gather(row, column, s.ring) if row.wanted[column] else 0
        pixel, nearest = row.first + column, np.inf
        for k in range(count):
            nearest = min(
                nearest, squared_distance(row.pixels, s.ring[k], row.pixels, pixel, row.bands)
            )
        clear(s.vectors)
        if nearest == 0:  # a copy of the pixel represents it at no cost
            scores[column] = 0.0
        elif count and count <= row.bands:
            scores[column] = _crd_primal(row, s, count, pixel, weight)
        elif count:
            scores[column] = _crd_dual(row, s, count, pixel, weight)


@compiled
def _crd_primal(row: RingRow, s: Scratch, count: int, pixel: int, weight: float) -> float:
    p = row.bands
    gram(row, s, count, 1.0)
    for k in range(count):
        s.matrix[k, k] += weight * squared_distance(row.pixels, s.ring[k], row.pixels, pixel, p)
        s.matrix[k, count] = dot(row.pixels, s.ring[k], row.pixels, pixel, p)
    if not cholesky(s.matrix, count, 0.0):
        return np.nan
    back_substitute(s.matrix, count, s.vectors, _SOLUTION)
    for k in range(count):
        add_row(s.vectors, _FITTED, s.vectors[_SOLUTION, k], row.pixels, s.ring[k], 0, p)
    return np.sqrt(squared_distance(row.pixels, pixel, s.vectors, _FITTED, p))


@compiled
def _crd_dual(row: RingRow, s: Scratch, count: int, pixel: int, weight: float) -> float:
    """The residual solves (weight · I + Σ xᵢxᵢᵀ / |y − xᵢ|²) r = weight · y, which is p × p."""
    p, staged = row.bands, np.intp(0)
    clear(s.sums)
    for k in range(count):
        closeness = 1 / squared_distance(row.pixels, s.ring[k], row.pixels, pixel, p)
        staged = stage(row, s, staged, s.ring[k], closeness)
    add_products(s.sums, p, s.signed, s.samples, staged)
    for j in range(p):
        s.sums[j, j] += weight
        s.sums[j, p] = weight * row.pixels[pixel, j]
    if not cholesky(s.sums, p, 0.0):
        return np.nan
    back_substitute(s.sums, p, s.vectors, _SOLUTION)
    return np.sqrt(dot(s.vectors, _SOLUTION, s.vectors, _SOLUTION, p))
