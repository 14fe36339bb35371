"""What a detector is: a record of its options, checked as it is made, with a `score` method."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self, cast

from .._options import (
    Fraction,
    Number,
    Option,
    Switch,
    TextOrList,
    TextOrNumber,
    Whole,
    check_options,
    declare,
    options_of,
)
from ..covariance.estimators import ESTIMATORS, RADIUS_RULES, Estimator, choose
from ..covariance.fit import Fit
from ..errors import OptionError
from ..image.ranges import parse_pair
from ..io.manifest import Manifest
from ..notes import option
from ..scene.components import reduced
from ..scene.opening import OpenedScene
from ..scene.prepare import Preparation
from ..scene.prepared import PreparedScene
from . import fitting
from .score_map import ScoreMap, Settings


class Window(TextOrList):
    def checked(self, name: str, value: Any) -> tuple[int, int]:
        inner, outer = parse_pair(value, "A window is INNER,OUTER")
        if inner % 2 == 0 or outer % 2 == 0 or inner >= outer:
            raise OptionError(
                "A window is two odd widths with the inner one smaller, such as 5,21; "
                f"got {inner},{outer}."
            )
        return inner, outer


WINDOW = Window("INNER,OUTER", "Odd widths of a sliding ring.")
ESTIMATOR = Option("NAME", f"The covariance: {', '.join(ESTIMATORS)}.")


class Method(ABC):
    """What gives scores: a detector, or a saved model."""

    @property
    @abstractmethod
    def preparation(self) -> Preparation:
        """What it wants from the first reading of a cube."""

    @property
    def manifest(self) -> Manifest:
        """The files that it reads."""
        return Manifest()

    def bind_to_scene(self, opened: OpenedScene) -> tuple[Self, OpenedScene]:
        """The method for this scene, and the scene on the bands that it can use. Reads no pixel."""
        return self, opened

    @abstractmethod
    def run(self, scene: PreparedScene) -> ScoreMap: ...

    @abstractmethod
    def settings(self) -> Settings:
        """The options that give this method, without those left unset."""

    def final_settings(self, result: ScoreMap) -> Settings:
        """The settings, with what the run chose."""
        return self.settings() | result.chosen


@dataclass(frozen=True, kw_only=True)
class Detector(Method):
    """Everything that decides the scores, apart from the data."""

    name: ClassVar[str]
    screens_by_default: ClassVar[bool] = False
    screen: bool | None = declare(
        Switch(
            "Drop noisy bands, and repair spikes, dead elements and stripes. Default: on for "
            "auto and for search, and off for the published detectors.",
            negatable=True,
        ),
        group="Screening",
    )
    components: int | None = declare(Whole("K", "Work on K principal components."))
    noise_whitened: bool = declare(Switch("Make them MNF components."), False)
    seed: int = declare(
        Whole("N", "Seeds all that is random, such as the folds of --radius cv.", least=0),
        0,
        group="Background",
    )

    def __post_init__(self) -> None:
        check_options(self)
        if self.noise_whitened and not self.components:
            raise OptionError(
                f"{option('noise_whitened')} says which components to keep. Add "
                f"{option('components')}."
            )

    @property
    def screens(self) -> bool:
        return self.screens_by_default if self.screen is None else self.screen

    @property
    def preparation(self) -> Preparation:
        return Preparation(screen=self.screens, moments=bool(self.components))

    @abstractmethod
    def score(self, scene: PreparedScene) -> ScoreMap:
        """Score every valid pixel of a scene, on the bands that it is given."""

    def run(self, scene: PreparedScene) -> ScoreMap:
        """`score`, on components if those were asked for."""
        if not self.components:
            return self.score(scene)
        result = self.score(reduced(scene, self.components, self.noise_whitened))
        return replace(result, fit=None)

    def settings(self) -> Settings:
        options = {name: getattr(self, name) for name in options_of(self)}
        given = {k: list(v) if isinstance(v, tuple) else v for k, v in options.items() if v}
        if self.screens or self.screens_by_default:
            given["screen"] = self.screens
        return cast(Settings, {"detector": self.name} | given)

    def final_settings(self, result: ScoreMap) -> Settings:
        """A radius's rule is kept beside its value."""
        settings = self.settings()
        if isinstance(rule := settings.get("radius"), str):
            del settings["radius"]
            settings["radius_rule"] = rule
        if result.chosen.get("detector", self.name) != self.name:
            common = {key: value for key, value in settings.items() if key in options_of(Detector)}
            settings = cast(Settings, {"fallback_from": self.name} | common)
        return settings | result.chosen


@dataclass(frozen=True, kw_only=True)
class CovarianceDetector(Detector):
    """A detector whose covariance estimator the user chooses."""

    estimator: Any = declare(ESTIMATOR, group="Background")
    """A name, or a scikit-learn covariance estimator."""
    radius: float | str | None = declare(
        TextOrNumber("RULE", f"{', '.join(RADIUS_RULES)} or a number."), group="Background"
    )
    tau: float | None = declare(
        Number("NUMBER", "SCOPE shrinks toward 1/sqrt(tau)."), group="Background"
    )
    nominal: str | None = declare(
        Option("NAME", "What SCOPE shrinks: sample or lw-linear."), group="Background"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        _ = self.shrinkage  # a wrong choice fails now, before any data is read

    @property
    def default_estimator(self) -> str:
        return "sample"

    @cached_property
    def shrinkage(self) -> fitting.AnyEstimator:
        """The estimator with its own options."""
        estimator = self.default_estimator if self.estimator is None else self.estimator
        if isinstance(estimator, str):
            return choose(estimator, self.radius, self.tau, self.nominal)
        if not hasattr(estimator, "fit") or isinstance(estimator, type):
            raise OptionError(
                f"An estimator is a name or a scikit-learn covariance estimator; got {estimator!r}."
            )
        if any(value is not None for value in (self.radius, self.tau, self.nominal)):
            raise OptionError("Set radius, tau and nominal on the scikit-learn estimator itself.")
        return estimator

    @property
    def preparation(self) -> Preparation:
        ours = isinstance(self.shrinkage, Estimator) and not fitting.needs_folds(self.shrinkage)
        return Preparation(screen=self.screens, moments=ours or bool(self.components))

    def fit(self, scene: PreparedScene) -> Fit:
        return fitting.fit_background(scene, self.shrinkage, self.seed)

    def settings(self) -> Settings:
        settings: Settings = {"detector": self.name, "estimator": ""}
        settings |= super().settings()
        shrinkage = self.shrinkage
        settings["estimator"] = fitting.name_of(shrinkage)
        if isinstance(shrinkage, Estimator):
            if shrinkage.radius:
                settings["radius"] = shrinkage.radius
            if not shrinkage.linear_nominal:
                settings.pop("nominal", None)
        return settings


@dataclass(frozen=True, kw_only=True)
class TrimmingDetector(CovarianceDetector):
    """One that can fit again without the pixels that stand out most."""

    trim: float | None = declare(
        Fraction("FRACTION", "Refit without the highest scores."), group="Background"
    )

    def trimmed(self, scene: PreparedScene) -> PreparedScene:
        return fitting.trimmed(scene, self.trim, self.shrinkage, self.seed)
