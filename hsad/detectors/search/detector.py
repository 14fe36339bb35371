"""Search: how well each pixel matches known spectra, against the scene's background."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self, cast

import numpy as np

from ..._options import Option, declare
from ..._types import PathLike
from ...covariance.estimators import Estimator
from ...covariance.fit import Fit
from ...errors import InputError, OptionError
from ...io.manifest import Manifest
from ...notes import option
from ...scene.opening import OpenedScene
from ...scene.prepare import Preparation
from ...scene.prepared import PreparedScene
from .. import fitting
from ..auto.fallback import ScaledRx
from ..background import Background
from ..base import TrimmingDetector
from ..model import Model, read_model
from ..score_map import ScoreMap, Settings
from . import matchers
from .targets import Targets, TargetSpectra

METHODS = ("ace", "matched-filter", "cem", "sam")
_FITTING_OPTIONS = ("estimator", "radius", "tau", "nominal", "trim")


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
    model: Model | None = None
    """A saved background, in place of the scene's own."""

    def __post_init__(self) -> None:
        super().__post_init__()
        given = [name for name in _FITTING_OPTIONS if getattr(self, name) is not None]
        if self.method == "sam" and (given or self.model):
            unused = option(given[0] if given else "model")
            raise OptionError(f"sam uses no background. Leave out {unused}.")
        if self.model and given:
            raise OptionError(f"A model is already fitted. Leave out {option(given[0])}.")
        if self.model and not isinstance(self.model.fit, Background | ScaledRx):
            raise InputError(
                f"The model {self.model.name} is not one of global RX, and a search needs one "
                f"background. Save the model of a detection with {option('estimator', 'w-scope')} "
                f"and {option('radius', 'search')}."
            )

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
    def _fits(self) -> bool:
        return self.method != "sam" and self.model is None

    @property
    def preparation(self) -> Preparation:
        if self._fits:
            return super().preparation
        return Preparation(screen=self.screens, keep_bands=self.model is not None)

    @property
    def manifest(self) -> Manifest:
        targets = Manifest.of("target", self.targets.files)
        return targets + self.model.manifest if self.model else targets

    def bind_to_scene(self, opened: OpenedScene) -> tuple[Self, OpenedScene]:
        model, opened = self.model.bind_to_scene(opened) if self.model else (None, opened)
        targets, cube = self.targets.bind_to_cube(opened.cube)
        if model:
            model.select_bands(cube)  # a target may lack one of them
        return replace(self, targets=targets, model=model), replace(opened, cube=cube)

    def settings(self) -> Settings:
        settings = super().settings()
        if not self._fits:
            del settings["estimator"], settings["radius"]
        if self.model:
            settings["model"] = self.model.name
        if self.targets.paths:
            settings["target"] = self.targets.paths
        if self.targets.pixels:
            settings["like"] = [list(pixel) for pixel in self.targets.pixels]
        return settings

    def score(self, scene: PreparedScene) -> ScoreMap:
        if self.method == "sam":
            sought = self.targets.spectra_in(scene, None)
            result = _matched(scene, sought, matchers.sam(sought.spectra))
        elif self.model:
            self.model.select_bands(scene.cube)  # the survey may have found one of them empty
            saved = self.model.fit
            background = (
                saved.background if isinstance(saved, ScaledRx) else cast(Background, saved)
            )
            sought = self.targets.spectra_in(scene, background.mean)
            result = _matched(scene, sought, self._matcher(scene, sought, background, np.inf))
            result.warnings += self.model.doubts
        else:
            fit = self.fit(scene)
            sought = self.targets.spectra_in(scene, fit.mean)
            result = self._against(fit, scene, sought)
            if self.trim:
                scene = fitting.without_highest(scene, result.scores, self.trim)
                result = self._against(self.fit(scene), scene, sought)
        result.targets = sought.names
        result.chosen["target"] = list(sought.names)
        result.notes[:0] = sought.notes
        return result

    def _against(self, fit: Fit, scene: PreparedScene, sought: TargetSpectra) -> ScoreMap:
        background = Background.of(fit.mean, fit.whitener)
        found = _matched(scene, sought, self._matcher(scene, sought, background, scene.pixels_used))
        return replace(
            fitting.score_map_from_fit(found.scores, scene, fit), best_target=found.best_target
        )

    def _matcher(
        self, scene: PreparedScene, sought: TargetSpectra, background: Background, count: float
    ) -> matchers.Matcher:
        if self.method == "cem":
            return matchers.cem(sought.spectra, background, count)
        _refuse_the_mean(sought, background)
        if self.method == "ace":
            return matchers.ace(sought.spectra, background, scene.large)
        return matchers.matched_filter(sought.spectra, background)


def _matched(scene: PreparedScene, sought: TargetSpectra, matcher: matchers.Matcher) -> ScoreMap:
    scores, best = matchers.best_matches(scene, matcher, len(sought.names))
    return ScoreMap(scores, best_target=best, pixels_used=0)


def saved_background(model: PathLike | Model | None) -> Model | None:
    """The model in a file. Its path is absolute, for a campaign's receipts and workers."""
    if model is None or isinstance(model, Model):
        return model
    return read_model(Path(model).absolute())


def _refuse_the_mean(sought: TargetSpectra, background: Background) -> None:
    distances = np.linalg.norm(matchers.whitened(sought.spectra, background), axis=1)
    if distances.min() < 1e-6:  # standard deviations
        raise InputError(
            f"{sought.names[distances.argmin()]!r} is the background's mean, so nothing sets it "
            f"apart. Give another target, or use {option('method', 'sam')}."
        )
