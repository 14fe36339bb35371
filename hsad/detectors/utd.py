"""The uniform target detector, alone and taken from RX. Both depend on the data's units."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from .._types import Floats
from ..scene.prepared import PreparedScene
from .background import Background
from .base import TrimmingDetector
from .fitting import score_map_from_fit
from .score_map import ScoreMap


@dataclass(frozen=True, kw_only=True)
class Utd(TrimmingDetector):
    """(1 − μ)ᵀ Σ⁻¹ (x − μ)."""

    name = "utd"

    def score(self, scene: PreparedScene) -> ScoreMap:
        scene = self.trimmed(scene)
        fit = self.fit(scene)
        weights = fit.whitener @ ((1 - fit.mean) @ fit.whitener)
        form = partial(self.form, Background.of(fit.mean, fit.whitener), weights)
        return score_map_from_fit(scene.map_pixels(form), scene, fit)

    @staticmethod
    def form(background: Background, weights: Floats, pixels: Floats) -> Floats:
        return np.subtract(pixels, background.mean) @ weights


@dataclass(frozen=True, kw_only=True)
class RxdUtd(Utd):
    """RX less UTD, (x − 1)ᵀ Σ⁻¹ (x − μ)."""

    name = "rxd-utd"

    @staticmethod
    def form(background: Background, weights: Floats, pixels: Floats) -> Floats:
        uniform = Utd.form(background, weights, pixels)  # first, since `score` overwrites
        return background.score(pixels) - uniform
