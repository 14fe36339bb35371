"""RX: a pixel's Mahalanobis distance from the whole background, or from a ring around it."""

from dataclasses import dataclass

from .._options import Switch, declare
from ..errors import OptionError
from ..notes import option
from ..scene.prepare import Preparation
from ..scene.prepared import PreparedScene
from .base import WINDOW, TrimmingDetector
from .fitting import global_rx
from .local.rx import local_mean_rx, local_rx
from .score_map import ScoreMap


@dataclass(frozen=True, kw_only=True)
class Rx(TrimmingDetector):
    name = "rx"
    window: tuple[int, int] | None = declare(WINDOW)
    local_mean: bool = declare(Switch("Take only the mean from the ring."), False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.local_mean and not self.window:
            raise OptionError(
                f"{option('local_mean')} needs the ring to average. Add "
                f"{option('window', 'INNER,OUTER')}."
            )

    @property
    def default_estimator(self) -> str:
        return "kl-scope" if self.window else "sample"  # see the table in docs/results.md

    @property
    def preparation(self) -> Preparation:
        if self.window and not (self.local_mean or self.trim or self.components):
            return Preparation(screen=self.screens)
        return super().preparation

    def score(self, scene: PreparedScene) -> ScoreMap:
        scene = self.trimmed(scene)
        if not self.window:
            return global_rx(scene, self.shrinkage, self.seed)
        if self.local_mean:
            return local_mean_rx(scene, self.window, self.shrinkage, self.seed)
        return local_rx(scene, self.window, self.shrinkage, self.seed)
