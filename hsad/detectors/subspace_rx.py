"""RX without the leading principal components, which are taken to be clutter."""

from dataclasses import dataclass

from .._options import Whole, declare
from ..errors import InputError
from ..notes import option
from ..scene.prepared import PreparedScene
from .background import Background
from .base import TrimmingDetector
from .fitting import score_map_from_fit
from .score_map import ScoreMap


@dataclass(frozen=True, kw_only=True)
class SubspaceRx(TrimmingDetector):
    name = "subspace-rx"
    subspace: int = declare(Whole("K", "How many leading axes to remove."), 3)

    def score(self, scene: PreparedScene) -> ScoreMap:
        scene = self.trimmed(scene)
        fit = self.fit(scene)
        bands = len(fit.mean)
        if self.subspace >= bands:
            raise InputError(
                f"{option('subspace', self.subspace)} removes all {bands} bands. Give a smaller "
                "number."
            )
        background = Background.of(fit.mean, fit.whitener[:, : bands - self.subspace])
        return score_map_from_fit(background.score_scene(scene), scene, fit)
