"""The default detector: five views of a pixel at several scales. See docs/reference/auto.md."""

from dataclasses import dataclass, replace

import numpy as np

from ..._options import Whole, declare
from ...image.cube import describe_shape
from ...notes import option
from ...scene.prepare import Preparation
from ...scene.prepared import PreparedScene
from ...screening.faults.robust import stratified
from ..base import Detector
from ..score_map import ScoreMap
from .fallback import fall_back
from .fit import AutoFit
from .recipe import SIZE, Recipe
from .scales import DEFAULT_MAX_SIZE, MARGIN, scales_up_to, spans
from .spectral import SpectralModel
from .view_maps import view_maps


@dataclass(frozen=True, kw_only=True)
class Auto(Detector):
    name = "auto"
    screens_by_default = True
    max_size: int = declare(
        Whole("PIXELS", "The width of the largest object sought."), DEFAULT_MAX_SIZE
    )

    @property
    def preparation(self) -> Preparation:
        return Preparation(screen=self.screens, sample=True)

    def score(self, scene: PreparedScene) -> ScoreMap:
        extent, needed = spans(scene.cube.usable), min(self.max_size, SIZE) + MARGIN
        if min(extent) >= needed:
            return self._scored(scene, SpectralModel.of(scene.sample(), Recipe()))
        result = fall_back(scene)
        result.notes.append(
            f"The {describe_shape(extent)} image is too small for auto, whose filters need "
            f"{needed} pixels each way, so it fell back to global RX with lw-linear shrinkage."
        )
        return result

    def _scored(self, scene: PreparedScene, model: SpectralModel) -> ScoreMap:
        scales = scales_up_to(scene.cube.usable, scene.fit_on, self.max_size)
        with view_maps(scene, model, scales, Recipe()) as maps:
            fit = AutoFit.of(model, maps)
            result = fit.pooled(maps, Recipe())
        result.chosen = {
            "estimator": "w-scope",
            "scales": [scale.cell for scale in scales],
            "scale_weights": fit.weights.round(3).tolist(),
            "largest_sought": min(fit.reach, self.max_size),
        }
        if model.pooled_bands:
            result.chosen["pooled_bands"] = model.pooled_bands
            result.notes.append(
                f"Single bands are mostly noise here, so auto pooled them into "
                f"{model.pooled_bands} broad ones. It still seeks narrow features in every band."
            )
        elif _dark_ground_is_drowned(scene, model):
            result.notes.append(
                "Most of the scene is dark and even, as water is, and beside the brighter rest a "
                "faint object on it may be missed. To seek such objects, leave the rest out with "
                f"{option('exclude')} or {option('within')}."
            )
        return replace(result, pixels_used=scene.pixels_used, fit=fit)


def _dark_ground_is_drowned(scene: PreparedScene, model: SpectralModel) -> bool:
    """Whether the darker half is mostly noise, and the components are those of the other half."""
    if scene.gathered is None or len(sample := scene.gathered.within(scene.fit_on)) < 4:
        return False
    pixels = scene.cube.scaled(sample.values[stratified(sample.values, 512)], scene.cube.bands)
    dark = pixels[np.argsort(pixels.sum(axis=1))[: len(pixels) // 2]].var(axis=0).sum()
    noise = np.sum(1 / np.diag(model.precision))
    return bool(noise > 0.3 * dark and pixels.var(axis=0).sum() > 500 * dark)
