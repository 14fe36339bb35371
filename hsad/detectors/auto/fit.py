"""All that `auto` learns from a scene, which a saved model carries to another."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._types import Floats
from ...scene.prepared import PreparedScene
from ..score_map import ScoreMap, StoredArrays
from .large import large_objects
from .maps.grid import STEP
from .maps.outlines import CoarseScores
from .pooling import Scaling, cubed, mean_cube
from .recipe import VIEWS, Recipe
from .scales import scales_of, weights_for
from .spectral import SpectralModel
from .view_maps import ViewMaps, view_maps


@dataclass(frozen=True)
class AutoFit:
    """There is a size, a weight and a scaling for each scale, the finest first."""

    spectral: SpectralModel
    sizes: tuple[int, ...]
    weights: Floats
    scalings: tuple[Scaling, ...]

    @staticmethod
    def of(spectral: SpectralModel, maps: list[ViewMaps]) -> "AutoFit":
        weights = weights_for([views.sharpness for views in maps[:-1]], spectral.pooled_bands > 0)
        sizes = tuple(views.scale.size for views in maps)
        scalings = tuple(Scaling.of(views.samples) for views in maps)
        return AutoFit(spectral, sizes, weights, scalings)

    @property
    def max_size(self) -> int:
        """Of the finest scale, which is the only one that a line scanner has."""
        return self.sizes[0]

    @property
    def scaling(self) -> Scaling:
        """Of the finest scale."""
        return self.scalings[0]

    @property
    def reach(self) -> int:
        """The width in pixels of the largest object sought."""
        return self.sizes[-1] * STEP ** (len(self.sizes) - 1)

    def score_map(self, scene: PreparedScene) -> ScoreMap:
        """Scores on the scale of another scene, against its background."""
        scales = scales_of(scene.cube.usable, scene.fit_on, self.sizes)
        with view_maps(scene, self.spectral, scales, Recipe()) as maps:
            return self.pooled(maps, Recipe())

    def score_scene(self, scene: PreparedScene) -> Floats:
        return self.score_map(scene).scores

    def pooled(self, maps: list[ViewMaps], recipe: Recipe) -> ScoreMap:
        """The weighted cubic mean of every view at every scale, built from the coarsest down."""
        scores: Floats = np.empty(0)
        coarser = scores
        for k, views in reversed(list(enumerate(maps))):
            coarser, scores = scores, np.full(views.scale.valid.shape, np.nan)
            for region, part in views:
                scaled = self.scalings[k].scaled(part)
                own = mean_cube(scaled[: len(VIEWS)], (recipe.coarse if k else recipe).weights)
                above = self.weights[k + 1 :].sum() * own  # stands in where no cell has data
                if grid := views.scale.coarser:
                    enlarged = cubed(grid.enlarged(coarser, region))
                    above = np.where(np.isnan(enlarged), above, enlarged)
                if k and (spare := 1 - self.weights[k] / self.weights.max()):
                    above += spare * large_objects(views, self.scalings[k], region)
                scores[region] = np.cbrt(self.weights[k] * own + above)
        if (grid := maps[0].scale.coarser) is None:
            return ScoreMap(scores)
        ground = 2 * float(np.cbrt(self.weights[1:].sum()))
        return ScoreMap(scores, outlines=CoarseScores(coarser, grid, self.reach, ground).outlines)

    def mean_and_covariance(self) -> tuple[Floats, Floats]:
        return self.spectral.mean, np.linalg.inv(self.spectral.precision)

    def arrays(self) -> dict[str, Any]:
        arrays = vars(self.spectral) | vars(self.scaling) | {"max_size": self.max_size}
        return arrays | {
            "scale_weights": self.weights,
            "coarse_sizes": self.sizes[1:],
            "coarse_scalings": [(coarse.median, coarse.span) for coarse in self.scalings[1:]],
        }

    @staticmethod
    def from_arrays(stored: StoredArrays, bands: int) -> "AutoFit":
        """Before format 3 a model has one scale, and its bands are never pooled."""
        damping, has_scales = stored.take("damping", None), "scale_weights" in stored
        spectral = SpectralModel(
            stored.take("mean", bands),
            stored.take("precision", bands, bands),
            stored.take("leading", bands, len(damping)),
            damping,
            int(stored.take("pooled_bands")) if has_scales else 0,
        )
        weights = np.abs(stored.take("scale_weights", None)) if has_scales else np.ones(1)
        sizes = [stored.take("max_size")]
        scalings = [Scaling(stored.take("median", len(VIEWS)), stored.take("span", len(VIEWS)))]
        if (coarse := len(weights) - 1) != 0:
            views = len(VIEWS) + 1 + bool(spectral.pooled_bands)
            sizes += list(stored.take("coarse_sizes", coarse))
            scalings += [
                Scaling(*pair) for pair in stored.take("coarse_scalings", coarse, 2, views)
            ]
        return AutoFit(
            spectral, tuple(max(int(size), 1) for size in sizes), weights, tuple(scalings)
        )
