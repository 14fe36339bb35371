"""How well pixels match targets. Each measure is highest for the best match.

With z and s the whitened pixel and target, both less the mean, every measure but SAM needs zᵀs.
That is one product of the pixel with a vector worked out beforehand.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..._types import Floats, Ints
from ...scene.prepared import PreparedScene
from ..background import Background

Matcher = Callable[[Floats], Floats]
"""From (n, bands) pixels, which it may overwrite, to (n, targets) scores. It can be pickled."""


def ace(targets: Floats, background: Background, large: bool) -> Matcher:
    """The squared cosine between z and s, with its sign. ``large`` is `PreparedScene.large`."""
    white = whitened(targets, background)
    weights = background.triangle.T @ _unit(white).T
    centred = replace(background, mean=np.zeros_like(background.mean))
    squares = centred.score_compiled if large else centred.score
    return partial(_signed_squared_cosines, background.mean, weights, squares)


def matched_filter(targets: Floats, background: Background) -> Matcher:
    """zᵀs / sᵀs, which is 0 at the background's mean and 1 at the target."""
    white = whitened(targets, background)
    weights = background.triangle.T @ white.T / np.vecdot(white, white)
    return partial(_linear, background.mean, weights)


def cem(targets: Floats, background: Background, count: float) -> Matcher:
    """The matched filter about zero, for a covariance Σ from ``count`` pixels.

    Their correlation matrix is (1 − 1/count) Σ + μμᵀ. Its inverse comes from Σ's by the
    Sherman-Morrison formula, so it is the covariance that an estimator shrinks, not the mean.
    """
    white, mean = targets @ background.triangle.T, background.triangle @ background.mean
    across = white - np.outer(white @ mean, mean) / (1 - 1 / count + mean @ mean)
    weights = background.triangle.T @ across.T / np.vecdot(across, white)
    return partial(_linear, np.zeros_like(mean), weights)


def sam(targets: Floats) -> Matcher:
    """Minus the angle between the raw spectra, in radians."""
    return partial(_minus_angles, _unit(targets).T)


def whitened(targets: Floats, background: Background) -> Floats:
    return (targets - background.mean) @ background.triangle.T


def best_matches(scene: PreparedScene, matcher: Matcher, count: int) -> tuple[Floats, Ints | None]:
    """One pass for each pixel's best score and, among several targets, the one that gave it."""
    if count == 1:
        return scene.map_pixels(matcher, "Searching")[..., 0], None
    both = scene.map_pixels(partial(_best, matcher), "Searching")
    return both[..., 0].copy(), np.nan_to_num(both[..., 1]).astype(np.int32)


def _best(matcher: Matcher, pixels: Floats) -> Floats:
    scores = matcher(pixels)
    return np.column_stack([scores.max(axis=1), scores.argmax(axis=1)])


def _linear(centre: Floats, weights: Floats, pixels: Floats) -> Floats:
    pixels -= centre
    return pixels @ weights


def _signed_squared_cosines(
    mean: Floats, weights: Floats, squares: Callable[[Floats], Floats], pixels: Floats
) -> Floats:
    along = _linear(mean, weights, pixels)  # first, for this centres the pixels
    return _bounded_ratio(along * np.abs(along), squares(pixels))


def _minus_angles(directions: Floats, pixels: Floats) -> Floats:
    return -np.arccos(_bounded_ratio(pixels @ directions, np.sqrt(np.vecdot(pixels, pixels))))


def _bounded_ratio(along: Floats, lengths: Floats) -> Floats:
    """Rounding may take it past ±1. A pixel of no length has no direction, and gets 0."""
    return np.clip(along / np.where(lengths > 0, lengths, np.inf)[:, None], -1, 1)


def _unit(rows: Floats) -> Floats:
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)
