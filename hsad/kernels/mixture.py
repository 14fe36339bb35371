"""A spectrum's distance from a mixture, in float32. `inspection.mixture` says what it means."""

from typing import Any

import numpy as np

from .._types import Floats
from . import compiled, inner

_SIZE, _LEADING = 18, 6  # dimensions: constants, so that loops are unrolled
_NEAREST, _STEPS = 4, 3  # components whose grains are tried, and grains in each
_HOPELESS = 5  # a component this many times farther than the best is not tried
_BLOCK = 64  # pixels, whose products stay in cache and are too small for BLAS to use threads
_F = np.float32


@compiled(reassociate=True)
def mixture_scores(
    pixels: Floats,
    scaling: Floats,
    basis: Floats,
    affines: Floats,
    leading: Floats,
    terms: Floats,
    grains: Floats,
    unusual: float,
    out: Floats,
) -> None:
    """Arrays are padded with zeros to ``_SIZE`` dimensions, and to whole vectors.

    ``scaling`` is the bands' centres and weights. ``affines[k]`` is component k's upper triangular
    whitener, over a row that shifts, and ``leading`` its first columns with k last. Those give a
    lower bound on each distance, so that few are worked out in full. ``terms`` is the components'
    costs, their residuals, and the weights of an excess over those.
    """
    count, width, commonest = terms.shape[1], affines.shape[2], _least(terms[0])
    scaled, points = np.zeros((_BLOCK, len(basis)), _F), np.empty((_BLOCK, _SIZE), _F)
    whitened, lengths = np.empty((count, width), _F), np.empty(_BLOCK, _F)
    distances, point = np.empty(count, _F), np.empty(_SIZE, _F)
    ordinary = min(_SIZE, unusual / 2)  # so near the commonest component, no other is tried
    for first in range(0, len(pixels), _BLOCK):
        size = min(_BLOCK, len(pixels) - first)
        for n in range(size):
            total = _F(0)
            for b in range(len(basis)):
                scaled[n, b] = value = (pixels[first + n, b] - scaling[0, b]) * scaling[1, b]
                total += value * value
            lengths[n] = total
        np.dot(scaled, basis, points)
        for n in range(size):
            outside = lengths[n]
            if not outside < np.inf:
                out[first + n] = np.nan
                continue
            for d in range(_SIZE):
                point[d] = points[n, d]
                outside -= point[d] * point[d]
            plain = _extra(terms, commonest, outside) + _whiten(point, affines, commonest, whitened)
            if plain > ordinary:
                for k in range(count):
                    total = _extra(terms, k, outside)
                    for j in range(_LEADING):
                        value = leading[_LEADING, j, k]
                        for d in range(j + 1):
                            value += point[d] * leading[d, j, k]
                        total += value * value
                    distances[k] = total
                likeliest = _least(distances)
                for turn in range(-1, count):
                    k = likeliest if turn < 0 else turn
                    needed = plain if plain <= unusual else _HOPELESS * plain
                    if turn != likeliest and distances[k] < needed:
                        total = _extra(terms, k, outside) + _whiten(point, affines, k, whitened)
                        distances[k], plain = total, min(plain, total)
            if plain <= unusual:
                out[first + n] = plain / 2
            else:
                # The floor rises a little, so that what is wholly forgiven keeps its order.
                floor = unusual / 2 + 0.02 * (plain - unusual)
                out[first + n] = _forgiven(whitened, distances, grains, floor)


@inner
def _extra(terms: Floats, k: int, outside: float) -> float:
    return terms[0, k] + max(outside - terms[1, k], _F(0)) * terms[2, k]


@compiled(reassociate=True)
def _whiten(point: Floats, affines: Floats, k: int, whitened: Floats) -> Any:
    """Fill in component k's row, and give its squared length."""
    total = _F(0)
    for j in range(affines.shape[2]):
        value = affines[k, _SIZE, j]
        for d in range(_SIZE):
            value += point[d] * affines[k, d, j]
        whitened[k, j] = value
        total += value * value
    return total


@compiled
def _forgiven(whitened: Floats, distances: Floats, grains: Floats, floor: float) -> float:
    """The least distance that a matching pursuit of the nearest components' grains leaves."""
    score = distances[_least(distances)]
    for _ in range(_NEAREST):
        k = _least(distances)
        distance, distances[k] = distances[k], np.inf
        if score <= floor or not distance < _HOPELESS * score:
            break
        for _ in range(_STEPS):
            if distance > floor:
                distance -= _take_best_grain(whitened[k], grains[k])
        score = min(score, distance)
    return max(score, floor)


@compiled(reassociate=True)
def _take_best_grain(left: Floats, grains: Floats) -> float:
    """Remove from ``left`` the grain most like it, of at most 256, and give the square removed.

    A maximum of integers uses vectors, so each likeness is rounded and tagged with its grain.
    """
    length = _F(1e-6)
    for d in range(_SIZE):
        length += left[d] * left[d]
    scale, best = _F(2**22) / np.sqrt(length), np.int32(0)
    for g in range(grains.shape[1]):
        even = odd = _F(0)
        for d in range(0, _SIZE, 2):
            even += left[d] * grains[d, g]
            odd += left[d + 1] * grains[d + 1, g]
        best = max(best, np.int32(np.int32((even + odd) * scale) << 8 | g))
    share = _F(best >> 8) / scale
    for d in range(_SIZE):
        left[d] -= share * grains[d, best & 255]
    return share * share


@inner
def _least(values: Floats) -> int:
    index, least = 0, values[0]
    for k in range(1, len(values)):
        if values[k] < least:
            index, least = k, values[k]
    return index


@compiled
def pool_rows(own: Floats, speck_weight: float, out: Floats) -> None:
    """`Pooler`'s scores for all but the first and last two rows of ``own``."""
    rows, width = len(own) - 2, own.shape[1]
    ranked, medians = np.empty((3, width + 2), _F), np.empty((rows, width + 2), _F)
    for r in range(rows):
        for c in range(width):  # NaN counts as zero
            a, b, d = _known(own[r, c]), _known(own[r + 1, c]), _known(own[r + 2, c])
            ranked[0, c + 1], ranked[2, c + 1] = min(a, b, d), max(a, b, d)
            ranked[1, c + 1] = _middle(a, b, d)
        for rank in range(3):
            ranked[rank, 0], ranked[rank, -1] = ranked[rank, 1], ranked[rank, -2]
        for c in range(width):
            medians[r, c + 1] = _middle(
                max(ranked[0, c], ranked[0, c + 1], ranked[0, c + 2]),
                _middle(ranked[1, c], ranked[1, c + 1], ranked[1, c + 2]),
                min(ranked[2, c], ranked[2, c + 1], ranked[2, c + 2]),
            )
        medians[r, 0], medians[r, -1] = medians[r, 1], medians[r, -2]
    for r in range(rows - 2):
        for c in range(width):
            highest = _F(0)
            for down in range(3):
                for across in range(3):
                    highest = max(highest, medians[r + down, c + across])
            rim, speck = (
                np.sqrt(medians[r + 1, c + 1]) * np.sqrt(highest),
                speck_weight * own[r + 2, c],
            )
            out[r, c] = rim if rim > speck else speck  # NaN stays NaN


@inner
def _known(value: float) -> Any:
    return value if value > 0 else _F(0)


@inner
def _middle(a: float, b: float, c: float) -> float:
    return max(min(a, b), min(max(a, b), c))
