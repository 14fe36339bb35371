"""The default detector: five views of a pixel, on one scale and pooled. See docs/detectors.md."""

from dataclasses import dataclass

import numpy as np

from ..._options import Whole, declare
from ...image.cube import describe_shape
from ...scene.prepare import Preparation
from ...scene.prepared import PreparedScene
from ..base import Detector
from ..score_map import ScoreMap
from .fallback import fall_back
from .fit import AutoFit
from .pooling import Scaling
from .recipe import Recipe
from .spectral import SpectralModel
from .view_maps import pooled_map, view_maps


@dataclass(frozen=True, kw_only=True)
class Auto(Detector):
    name = "auto"
    screens_by_default = True
    max_size: int = declare(Whole("PIXELS", "The width of the largest object sought."), 15)

    @property
    def preparation(self) -> Preparation:
        return Preparation(screen=self.screens, sample=True)

    def score(self, scene: PreparedScene) -> ScoreMap:
        spans = [int(np.count_nonzero(scene.cube.usable.any(axis=axis))) for axis in (1, 0)]
        needed = self.max_size + 5
        if min(spans) >= needed:
            return self._scored(scene, SpectralModel.of(scene.sample(), Recipe()))
        result = fall_back(scene)
        result.notes.append(
            f"The {describe_shape(spans)} image is too small for auto, whose filters need "
            f"{needed} pixels each way, so it fell back to global RX with lw-linear shrinkage."
        )
        return result

    def _scored(self, scene: PreparedScene, model: SpectralModel) -> ScoreMap:
        views = view_maps(scene, model, self.max_size, Recipe())
        fit = AutoFit(model, Scaling.of(views, scene.fit_on), self.max_size)
        scores = pooled_map(views, fit.scaling, Recipe())
        return ScoreMap(scores, {"estimator": "w-scope"}, pixels_used=scene.pixels_used, fit=fit)
