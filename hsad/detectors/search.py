"""Search: how well each pixel matches known spectra, against the scene's background."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from .._options import Option, declare, flag
from ..covariance.estimators import Estimator
from ..covariance.fit import Fit
from ..errors import InputError, OptionError
from ..image.cube import Cube
from ..passes import fitting
from ..passes.background import Background
from ..passes.prepare import Preparation
from ..passes.scene import PreparedScene
from ..passes.score_map import ScoreMap, Settings
from ..passes.search import matchers
from ..passes.search.targets import Sought, Targets
from .base import TrimmingDetector

METHODS = ("ace", "matched-filter", "cem", "sam")
_BACKGROUND_OPTIONS = ("estimator", "radius", "tau", "nominal", "trim")


class _Method(Option):
    def checked(self, name: str, value: Any) -> str:
        method = str(value).strip().lower().replace("_", "-")
        if method not in METHODS:
            raise OptionError(f"Unknown method {value!r}. Choose from: {', '.join(METHODS)}.")
        return method


@dataclass(frozen=True, kw_only=True)
class Search(TrimmingDetector):
    """With several targets, a pixel takes its best score."""

    name = "search"
    screens_by_default = True
    targets: Targets
    method: str = declare(_Method("NAME", f"{', '.join(METHODS)}. Default: ace."), "ace")

    def __post_init__(self) -> None:
        super().__post_init__()
        given = [name for name in _BACKGROUND_OPTIONS if getattr(self, name) is not None]
        if self.method == "sam" and given:
            raise OptionError(f"sam uses no background. Leave out {flag(given[0])}.")

    @property
    def default_estimator(self) -> str:
        return "w-scope"

    @cached_property
    def shrinkage(self) -> fitting.AnyEstimator:
        estimator = super().shrinkage
        if isinstance(estimator, Estimator) and estimator.radius and self.radius is None:
            return replace(estimator, radius="search")
        return estimator

    @property
    def preparation(self) -> Preparation:
        return Preparation(screen=self.screens) if self.method == "sam" else super().preparation

    @property
    def files(self) -> tuple[Path, ...]:
        return self.targets.files

    def meet(self, cube: Cube) -> tuple[Self, Cube]:
        targets, cube = self.targets.meet(cube)
        return replace(self, targets=targets), cube

    def settings(self) -> Settings:
        settings = super().settings()
        if self.method == "sam":
            del settings["estimator"], settings["radius"]
        if self.targets.paths:
            settings["target"] = self.targets.paths
        if self.targets.pixels:
            settings["like"] = [list(pixel) for pixel in self.targets.pixels]
        return settings

    def score(self, scene: PreparedScene) -> ScoreMap:
        if self.method == "sam":
            sought = self.targets.sought_in(scene, None)
            scores, best = matchers.best_matches(
                scene, matchers.sam(sought.spectra), len(sought.names)
            )
            result = ScoreMap(scores, best_target=best, pixels_used=0)
        else:
            fit = self.fit(scene)
            sought = self.targets.sought_in(scene, fit.mean)
            result = self._against(fit, scene, sought)
            if self.trim:
                scene = fitting.without_highest(scene, result.scores, self.trim)
                result = self._against(self.fit(scene), scene, sought)
        chosen = result.chosen | {"target": list(sought.names)}
        return replace(
            result, chosen=chosen, notes=[*sought.notes, *result.notes], targets=sought.names
        )

    def _against(self, fit: Fit, scene: PreparedScene, sought: Sought) -> ScoreMap:
        background = Background.of(fit.mean, fit.whitener)
        if self.method == "cem":
            matcher = matchers.cem(sought.spectra, background, scene.pixels_used)
        else:
            _refuse_the_mean(sought, background)
            if self.method == "ace":
                matcher = matchers.ace(sought.spectra, background, scene.large)
            else:
                matcher = matchers.matched_filter(sought.spectra, background)
        scores, best = matchers.best_matches(scene, matcher, len(sought.names))
        return replace(fitting.described(scores, scene, fit), best_target=best)


def _refuse_the_mean(sought: Sought, background: Background) -> None:
    distances = np.linalg.norm(matchers.whitened(sought.spectra, background), axis=1)
    if distances.min() < 1e-6:  # standard deviations
        raise InputError(
            f"{sought.names[distances.argmin()]!r} is the background's mean, so nothing sets it "
            "apart. Give another target, or use --method sam."
        )
