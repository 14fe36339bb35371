"""Other quadratic and linear forms in one background."""

from functools import partial

import numpy as np

from .._types import Floats
from ..errors import InputError
from ..passes.background import Background
from ..passes.scene import PreparedScene, ScoreMap
from .global_rx import fit_background, report, trimmed
from .settings import Settings


def subspace_rx(scene: PreparedScene, settings: Settings) -> ScoreMap:
    """RX without the leading principal components, which are taken to be clutter."""
    scene = trimmed(scene, settings)
    fit = fit_background(scene, settings)
    bands, removed = len(fit.mean), settings.subspace or 0
    if removed >= bands:
        raise InputError(f"--subspace {removed} removes all {bands} bands. Give a smaller number.")
    background = Background.of(fit.mean, fit.whitener[:, : bands - removed])
    return report(scene.distances(background), scene, fit)


def utd(scene: PreparedScene, settings: Settings) -> ScoreMap:
    """The uniform target detector, (1 − μ)ᵀ Σ⁻¹ (x − μ). It depends on the data's units."""
    return _uniform(scene, settings, with_rx=False)


def rxd_utd(scene: PreparedScene, settings: Settings) -> ScoreMap:
    """RX less UTD, (x − 1)ᵀ Σ⁻¹ (x − μ)."""
    return _uniform(scene, settings, with_rx=True)


def _uniform(scene: PreparedScene, settings: Settings, with_rx: bool) -> ScoreMap:
    scene = trimmed(scene, settings)
    fit = fit_background(scene, settings)
    weights = fit.whitener @ ((1 - fit.mean) @ fit.whitener)
    form = partial(_uniform_scores, Background.of(fit.mean, fit.whitener), weights, with_rx)
    return report(scene.map_pixels(form), scene, fit)


def _uniform_scores(
    background: Background, weights: Floats, with_rx: bool, pixels: Floats
) -> Floats:
    matched = np.subtract(pixels, background.mean) @ weights
    return background.score(pixels) - matched if with_rx else matched
