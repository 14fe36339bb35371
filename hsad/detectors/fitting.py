"""Fitting one background to a scene, and scoring against it: (x − μ)ᵀ Σ⁻¹ (x − μ)."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np

from .._types import Floats
from ..covariance.estimators import Estimator
from ..covariance.fit import Fit
from ..covariance.spectrum import Shrunk, Spectrum
from ..errors import InputError
from ..scene.prepared import PreparedScene
from .background import Background
from .score_map import ScoreMap, Settings

AnyEstimator = Estimator | Any
"""One of ours, or a scikit-learn covariance estimator."""


def global_rx(scene: PreparedScene, estimator: AnyEstimator, seed: int = 0) -> ScoreMap:
    """Every pixel against one background."""
    fit = fit_background(scene, estimator, seed)
    background = Background.of(fit.mean, fit.whitener)
    return replace(score_map_from_fit(background.score_scene(scene), scene, fit), fit=background)


def trimmed(
    scene: PreparedScene, share: float | None, estimator: AnyEstimator, seed: int
) -> PreparedScene:
    """The scene without the share of its background that global RX scores highest."""
    if not share:
        return scene
    return without_highest(scene, global_rx(scene, estimator, seed).scores, share)


def without_highest(scene: PreparedScene, scores: Floats, share: float) -> PreparedScene:
    """The scene without the share of its background that has the highest of these scores."""
    values = scores[scene.fit_on]
    last_kept = max(values.size - round(share * values.size) - 1, 0)
    values.partition(last_kept)
    # Repeated pixels tie up to rounding, and must fall on the same side.
    limit = values[last_kept] + abs(values[last_kept]) * 1e-9
    return replace(scene, fit_on=scene.fit_on & (scores <= limit))


def needs_folds(estimator: AnyEstimator) -> bool:
    """Whether moments are needed in folds."""
    return isinstance(estimator, Estimator) and estimator.radius == "cv"


def name_of(estimator: AnyEstimator) -> str:
    return estimator.name if isinstance(estimator, Estimator) else type(estimator).__name__


def fit_background(scene: PreparedScene, estimator: AnyEstimator, seed: int = 0) -> Fit:
    """The mean and the estimator's covariance of the pixels to learn from."""
    if isinstance(estimator, Estimator):
        return scene.sample(needs_folds(estimator), seed).fit(estimator)
    return fit_foreign(estimator, scene.cube.pixels()[scene.fit_on])


def fit_foreign(estimator: Any, samples: Floats) -> Fit:
    """Fit a copy of a scikit-learn estimator, which needs all of its samples in memory."""
    from sklearn.base import clone

    fitted = clone(estimator, safe=False).fit(samples)
    if not hasattr(fitted, "covariance_"):
        raise InputError(f"{type(estimator).__name__} has no covariance_. Use one that has.")
    values, vectors = np.linalg.eigh(fitted.covariance_)
    mean = getattr(fitted, "location_", samples.mean(axis=0))
    return Fit(mean, vectors, Shrunk(Spectrum.of(values, np.inf, np.nan).values))


def score_map_from_fit(scores: Floats, scene: PreparedScene, fit: Fit) -> ScoreMap:
    """Scores, with what there is to say about the fit behind them."""
    count, values = scene.pixels_used, fit.shrunk.values
    notes, warnings = [], []
    if not values.all():
        warnings.append(
            f"The covariance is singular (rank {np.count_nonzero(values)} of {values.size} bands, "
            f"{count:,} pixels), so its pseudo-inverse was used. lw-linear or kl-scope does better."
        )
    if fit.chosen.get("nominal") == "lw-linear":
        notes.append("SCOPE's nominal was the Ledoit-Wolf estimate, not the sample covariance.")
    return ScoreMap(scores, cast(Settings, fit.chosen), notes, warnings, pixels_used=count)


def rx_with_each(scene: PreparedScene, fits: Sequence[Fit]) -> list[ScoreMap]:
    """Global RX for several fits of one sample. They share eigenvectors, so one pass does all."""
    weights = np.stack([fit.shrunk.inverse for fit in fits], axis=1)
    maps = scene.map_pixels(partial(_weighted_squares, fits[0].mean, fits[0].vectors, weights))
    return [score_map_from_fit(maps[..., k].copy(), scene, fit) for k, fit in enumerate(fits)]


def _weighted_squares(mean: Floats, vectors: Floats, weights: Floats, pixels: Floats) -> Floats:
    pixels -= mean
    rotated = pixels @ vectors
    return np.square(rotated, out=rotated) @ weights
