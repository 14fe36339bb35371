"""RX against one background: (x − μ)ᵀ Σ⁻¹ (x − μ)."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._types import Floats
from ..covariance.estimators import Estimator
from ..covariance.fit import Fit
from ..covariance.spectrum import Shrunk, Spectrum
from ..errors import InputError
from ..passes.background import Background
from ..passes.scene import PreparedScene, ScoreMap
from .settings import Settings


def rx(scene: PreparedScene, settings: Settings) -> ScoreMap:
    """Global RX, or local RX if there is a window."""
    scene = trimmed(scene, settings)
    if settings.window:
        from .local_rx import local_rx

        return local_rx(scene, settings)
    fit = fit_background(scene, settings)
    background = Background.of(fit.mean, fit.whitener)
    return replace(report(scene.distances(background), scene, fit), background=background)


def trimmed(scene: PreparedScene, settings: Settings) -> PreparedScene:
    """The scene without the share of its background that global RX scores highest."""
    if not settings.trim:
        return scene
    scores = rx(scene, replace(settings, trim=None, window=None)).scores
    values = scores[scene.fit_on]
    kept = values.size - round(settings.trim * values.size)
    values.partition(max(kept - 1, 0))
    # Repeated pixels tie up to rounding, and must fall on the same side.
    return replace(scene, fit_on=scene.fit_on & (scores <= values[max(kept - 1, 0)] * (1 + 1e-9)))


def fit_background(scene: PreparedScene, settings: Settings) -> Fit:
    """The mean and the estimator's covariance of the pixels to learn from."""
    if isinstance(settings.estimator, Estimator):
        return scene.sample(settings.folded, settings.seed).fit(settings.estimator)
    cube = scene.cube
    return fit_foreign(settings.estimator, cube.pixels()[scene.fit_on])


def fit_foreign(estimator: Any, samples: Floats) -> Fit:
    """Fit a copy of a scikit-learn estimator, which needs all of its samples in memory."""
    from sklearn.base import clone

    fitted = clone(estimator, safe=False).fit(samples)
    if not hasattr(fitted, "covariance_"):
        raise InputError(f"{type(estimator).__name__} has no covariance_. Use one that has.")
    values, vectors = np.linalg.eigh(fitted.covariance_)
    mean = getattr(fitted, "location_", samples.mean(axis=0))
    return Fit(mean, vectors, Shrunk(Spectrum.of(values, np.inf, np.nan).values))


def report(scores: Floats, scene: PreparedScene, fit: Fit) -> ScoreMap:
    """Scores, with what there is to say about the fit behind them."""
    count, values = int(np.count_nonzero(scene.fit_on)), fit.shrunk.values
    notes, warnings = [], []
    if not values.all():
        warnings.append(
            f"The covariance is singular (rank {np.count_nonzero(values)} of {values.size} bands, "
            f"{count:,} pixels), so its pseudo-inverse was used. lw-linear or kl-scope does better."
        )
    if fit.chosen.get("nominal") == "lw-linear":
        notes.append("SCOPE's nominal was the Ledoit-Wolf estimate, not the sample covariance.")
    return ScoreMap(scores, fit.chosen | {"pixels_used": count}, notes, warnings)


def rx_with_each(scene: PreparedScene, fits: Sequence[Fit]) -> list[ScoreMap]:
    """Global RX for several fits of one sample. They share eigenvectors, so one pass does all."""
    weights = np.stack([fit.shrunk.inverse for fit in fits], axis=1)
    maps = scene.map_pixels(partial(_weighted_squares, fits[0].mean, fits[0].vectors, weights))
    return [report(maps[..., k].copy(), scene, fit) for k, fit in enumerate(fits)]


def _weighted_squares(mean: Floats, vectors: Floats, weights: Floats, pixels: Floats) -> Floats:
    pixels -= mean
    rotated = pixels @ vectors
    return np.square(rotated, out=rotated) @ weights
