"""All that `auto` learns from a scene, which a saved model carries to another."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._types import Floats
from ...scene.prepared import PreparedScene
from ..score_map import StoredArrays
from .pooling import Scaling
from .recipe import VIEWS, Recipe
from .spectral import SpectralModel
from .view_maps import pooled_map, view_maps


@dataclass(frozen=True)
class AutoFit:
    spectral: SpectralModel
    scaling: Scaling
    max_size: int

    def score_scene(self, scene: PreparedScene) -> Floats:
        """Scores on the scale of another scene, against its background."""
        views = view_maps(scene, self.spectral, self.max_size, Recipe())
        return pooled_map(views, self.scaling, Recipe())

    def mean_and_covariance(self) -> tuple[Floats, Floats]:
        return self.spectral.mean, np.linalg.inv(self.spectral.precision)

    def arrays(self) -> dict[str, Any]:
        return vars(self.spectral) | vars(self.scaling) | {"max_size": self.max_size}

    @staticmethod
    def from_arrays(stored: StoredArrays, bands: int) -> "AutoFit":
        damping = stored.take("damping", None)
        spectral = SpectralModel(
            stored.take("mean", bands),
            stored.take("precision", bands, bands),
            stored.take("leading", bands, len(damping)),
            damping,
        )
        scaling = Scaling(stored.take("median", len(VIEWS)), stored.take("span", len(VIEWS)))
        return AutoFit(spectral, scaling, max(int(stored.take("max_size")), 1))
