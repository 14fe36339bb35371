"""Collaborative representation of one row of pixels by their rings."""

import math

from .._types import Floats
from . import compiled
from .algebra import add_row, back_substitute, cholesky, clear, dot, squared_distance
from .rings import FITTED, SOLUTION, TARGET, RingRow, Scratch, add_listed, gram


@compiled
def crd_scores(row: RingRow, s: Scratch, weight: float, factor: Floats, scores: Floats) -> None:
    """|y − Xα| with α = (XᵀX + weight · diag |y − xᵢ|²)⁻¹Xᵀy. Skips what will not factor.

    For a ring above the band count there is a smaller system, p × p, for the residual itself:
    (weight · I + Σ xᵢxᵢᵀ / |y − xᵢ|²) r = weight · y.
    """
    p, pixels, v = row.bands, row.pixels, s.vectors
    for column in range(len(scores)):
        count, pixel, copied = row.counts[column], row.first + column, False
        for k in range(count):
            s.listed[k] = row.members[column, k]
            s.weights[k] = squared_distance(pixels, s.listed[k], pixels, pixel, p)
            copied |= s.weights[k] == 0
        if copied:  # a copy of the pixel represents it at no cost
            scores[column] = 0.0
        if copied or not count:
            continue

        clear(v)
        if count <= p:
            size, shift = count, 0.0
            gram(row, s, column)
            for k in range(count):
                s.matrix[k, k] += weight * s.weights[k]
                v[TARGET, k] = dot(pixels, s.listed[k], pixels, pixel, p)
        else:
            size, shift = p, weight
            clear(s.matrix)
            for k in range(count):
                s.weights[k] = 1 / s.weights[k]
            add_listed(row, s, count, 0.0, 0.0)
            add_row(v, TARGET, weight, pixels, pixel, p)
        if not cholesky(s.matrix, size, shift, v, factor) > 0:
            continue

        back_substitute(factor, size, v, SOLUTION)
        if count <= p:
            for k in range(count):
                add_row(v, FITTED, v[SOLUTION, k], pixels, s.listed[k], p)
            scores[column] = math.sqrt(squared_distance(pixels, pixel, v, FITTED, p))
        else:
            scores[column] = math.sqrt(dot(v, SOLUTION, v, SOLUTION, p))
