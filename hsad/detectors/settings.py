"""A detector's options, checked before any data is read."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from numbers import Integral, Real
from typing import Any

from ..covariance.estimators import Estimator, choose
from ..errors import OptionError
from ..image.ranges import parse_pair
from .table import DETECTORS

_ESTIMATOR_OPTIONS = ("radius", "tau", "nominal")
_COMMON = ("detector", "components", "noise_whitened", "seed")
_WHOLE = {"components": 1, "max_size": 1, "subspace": 1, "clusters": 1, "seed": 0}


@dataclass(frozen=True)
class Settings:
    """Everything that decides a detector's scores, apart from the data. Make one with `resolve`."""

    detector: str
    estimator: Any = None
    """An `Estimator`, a scikit-learn covariance estimator, or None for a detector without one."""
    window: tuple[int, int] | None = None
    local_mean: bool = False
    trim: float | None = None
    components: int | None = None
    noise_whitened: bool = False
    max_size: int | None = None
    subspace: int | None = None
    clusters: int | None = None
    regularization: float | None = None
    seed: int = 0

    @property
    def estimator_name(self) -> str | None:
        if isinstance(self.estimator, Estimator):
            return self.estimator.name
        return None if self.estimator is None else type(self.estimator).__name__

    @property
    def folded(self) -> bool:
        """Whether moments are needed in folds."""
        return isinstance(self.estimator, Estimator) and self.estimator.radius == "cv"

    def as_options(self) -> dict[str, Any]:
        """The options that give these settings, as JSON values, without those left unset."""
        options = {field.name: getattr(self, field.name) for field in fields(self)}
        options |= {"estimator": self.estimator_name, "window": self.window and list(self.window)}
        if isinstance(self.estimator, Estimator):
            options |= {"radius": self.estimator.radius, "tau": self.estimator.tau}
            options["nominal"] = "lw-linear" if self.estimator.linear_nominal else None
        return {name: value for name, value in options.items() if value}


OPTIONS = (*(field.name for field in fields(Settings)), *_ESTIMATOR_OPTIONS)


def resolve(options: Mapping[str, Any]) -> Settings:
    """Check a user's options, and fill in the detector and its defaults."""
    given = {k: value for k, value in options.items() if value is not None and value is not False}
    implied = "rx" if {"estimator", "window"} & given.keys() else "auto"
    name = str(given.get("detector", implied)).strip().lower()
    if name not in DETECTORS:
        raise OptionError(f"Unknown detector {name!r}. Choose from: {', '.join(DETECTORS)}.")
    defaults = DETECTORS[name].options
    for option in given:
        owner = "estimator" if option in _ESTIMATOR_OPTIONS else option
        if owner not in (*defaults, *_COMMON):
            takers = ", ".join(n for n, row in DETECTORS.items() if owner in row.options)
            raise OptionError(
                f"The {name} detector does not take {_flag(option)}. Leave it out, or choose a "
                f"--detector that does: {takers}."
            )
    values: dict[str, Any] = {**defaults, **given, "detector": name}
    if name == "rx" and "estimator" not in given and "window" in given:
        values["estimator"] = "kl-scope"  # see the table in docs/estimators.md
    tuning = [values.pop(option, None) for option in _ESTIMATOR_OPTIONS]
    if "estimator" in values:
        values["estimator"] = _estimator(values["estimator"], tuning)
    return _checked(Settings(**values))


def _flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def _estimator(estimator: Any, tuning: list[Any]) -> Any:
    if isinstance(estimator, str):
        return choose(estimator, *tuning)
    if not hasattr(estimator, "fit") or isinstance(estimator, type):
        raise OptionError(
            f"An estimator is a name or a scikit-learn covariance estimator; got {estimator!r}."
        )
    if any(value is not None for value in tuning):
        raise OptionError("Set radius, tau and nominal on the scikit-learn estimator itself.")
    return estimator


def _checked(settings: Settings) -> Settings:
    for option, least in _WHOLE.items():
        value = getattr(settings, option)
        if value is None:
            continue
        if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
            raise OptionError(f"{_flag(option)} is a whole number from {least} up; got {value!r}.")
        settings = replace(settings, **{option: int(value)})  # type: ignore[arg-type]
    for option in ("local_mean", "noise_whitened"):
        if not isinstance(value := getattr(settings, option), bool):
            raise OptionError(f"{_flag(option)} is true or false; got {value!r}.")
    trim, weight = settings.trim, settings.regularization
    if trim is not None and not (isinstance(trim, Real) and 0 <= trim < 1):
        raise OptionError(f"--trim is a fraction from 0 up to, but not including, 1; got {trim!r}.")
    if weight is not None and not (isinstance(weight, Real) and 0 < weight < float("inf")):
        raise OptionError(f"--regularization is a positive, finite number; got {weight!r}.")
    if (settings.clusters or 0) > 100:
        raise OptionError(f"--clusters is at most 100; got {settings.clusters}.")
    if settings.noise_whitened and not settings.components:
        raise OptionError("--noise-whitened says which components to keep. Add --components K.")
    if settings.window is None:
        if settings.local_mean:
            raise OptionError("--local-mean needs the ring to average. Add --window INNER,OUTER.")
        return settings
    inner, outer = parse_pair(settings.window, "A window is INNER,OUTER")
    if inner % 2 == 0 or outer % 2 == 0 or inner >= outer:
        raise OptionError(
            "A window is two odd widths with the inner one smaller, such as 5,21; "
            f"got {inner},{outer}."
        )
    return replace(settings, window=(inner, outer))
