"""The default detector: four views of a pixel, put on one scale and pooled. See docs/auto.md."""

from dataclasses import dataclass

import numpy as np

from .._options import Whole, declare
from ..covariance.estimators import choose
from ..image.cube import describe_shape
from ..passes.fitting import global_rx
from ..passes.prepare import Preparation
from ..passes.scene import PreparedScene
from ..passes.score_map import ScoreMap
from .base import Detector


@dataclass(frozen=True, kw_only=True)
class Auto(Detector):
    name = "auto"
    screens_by_default = True
    max_size: int = declare(Whole("PIXELS", "The width of the largest object sought."), 15)

    @property
    def preparation(self) -> Preparation:
        return Preparation(screen=self.screens, sample=True)

    def score(self, scene: PreparedScene) -> ScoreMap:
        from ..passes.views import Recipe, pooled, views  # loads numba

        spans = [int(np.count_nonzero(scene.cube.usable.any(axis=axis))) for axis in (1, 0)]
        needed = self.max_size + 5
        if min(spans) >= needed:
            scores = pooled(views(scene, self.max_size, Recipe()), Recipe())
            return ScoreMap(scores, {"estimator": "w-scope"}, pixels_used=scene.pixels_used)
        result = global_rx(scene, choose("lw-linear"))
        result.chosen |= {"detector": "rx", "estimator": "lw-linear"}
        result.notes.append(
            f"The {describe_shape(spans)} image is too small for auto, whose filters need "
            f"{needed} pixels each way, so it fell back to global RX with lw-linear shrinkage."
        )
        return result
