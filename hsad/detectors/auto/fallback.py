"""What `auto` does on an image too small for its filters: global RX, put on `auto`'s scale."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._types import Floats
from ...covariance.estimators import choose
from ...scene.prepared import PreparedScene
from ..background import Background
from ..fitting import global_rx
from ..score_map import ScoreMap, StoredArrays
from .pooling import Scaling


@dataclass(frozen=True)
class ScaledRx:
    """The root of the RX score, taken to 1 at its median and to 2 at its top tenth."""

    background: Background
    median: float
    span: float

    def scaled(self, rx: Floats) -> Floats:
        # Below the median it falls to 0 in proportion, so that no two scores come to tie.
        lengths = np.sqrt(rx)
        below = lengths / max(self.median, np.finfo(float).tiny)
        return np.where(lengths < self.median, below, 1 + (lengths - self.median) / self.span)

    def score_scene(self, scene: PreparedScene) -> Floats:
        return self.scaled(self.background.score_scene(scene))

    def mean_and_covariance(self) -> tuple[Floats, Floats]:
        return self.background.mean_and_covariance()

    def arrays(self) -> dict[str, Any]:
        return self.background.arrays() | {"rx_scale": [self.median, self.span]}

    @staticmethod
    def from_arrays(stored: StoredArrays, bands: int) -> "ScaledRx":
        return ScaledRx(Background.from_arrays(stored, bands), *stored.take("rx_scale", 2))


def fall_back(scene: PreparedScene) -> ScoreMap:
    result = global_rx(scene, choose("lw-linear"))
    assert isinstance(result.fit, Background)
    scaling = Scaling.of(np.sqrt(result.scores[scene.fit_on])[None])
    fit = ScaledRx(result.fit, float(scaling.median[0]), float(scaling.span[0]))
    result.chosen |= {"detector": "rx", "estimator": "lw-linear"}
    return replace(result, scores=fit.scaled(result.scores), fit=fit)
