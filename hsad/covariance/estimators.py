"""The table of estimators by name, and the checked choice of one with its options."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from .._types import Floats
from ..errors import OptionError
from . import linear, nonlinear, scope, wasserstein
from .divergences import DIVERGENCES, Divergence
from .spectrum import Shrunk, Spectrum, total
from .task_radii import TASK_RADII, TaskRadius


@dataclass(frozen=True)
class Plain:
    """An estimator without options."""

    shrink: Callable[[Spectrum], Shrunk]
    least_freedom: int = 1


@dataclass(frozen=True)
class Robust:
    """An estimator with a radius, the held-out loss that picks it, and its reach in traces."""

    shrink: Callable[[Spectrum, Floats | float], Shrunk]
    loss: str
    reach: float


ESTIMATORS: dict[str, Plain | Robust | Divergence] = {
    "sample": Plain(linear.sample),
    "lw-linear": Plain(linear.lw_linear),
    "lw-nonlinear": Plain(nonlinear.lw_nonlinear, nonlinear.LW_NONLINEAR_FREEDOM),
    "qis": Plain(nonlinear.qis),
    "oas": Plain(linear.oas),
    "w-drcoe": Robust(wasserstein.w_drcoe, loss="frobenius", reach=0.5),
    "wise": Robust(wasserstein.wise, loss="stein", reach=10.0),
    "kl-scope": DIVERGENCES["kl"],
    "w-scope": DIVERGENCES["wasserstein"],
    "ss-scope": DIVERGENCES["symmetrized-stein"],
    "frobenius-scope": DIVERGENCES["frobenius"],
    "weighted-frobenius-scope": DIVERGENCES["weighted-frobenius"],
}
RADIUS_RULES = ("asymptotic", "cv", *TASK_RADII)
_ALIASES = {"lw-l": "lw-linear", "lw-nl": "lw-nonlinear"}


@dataclass(frozen=True)
class Estimator:
    """An estimator with its options. Make one with `choose`."""

    name: str
    radius: float | str | None = None
    tau: float | None = None
    linear_nominal: bool = False

    @property
    def method(self) -> Plain | Robust | Divergence:
        return ESTIMATORS[self.name]

    @property
    def least_freedom(self) -> int:
        return self.method.least_freedom if isinstance(self.method, Plain) else 1

    @property
    def loss(self) -> str:
        return self.method.loss if isinstance(self.method, Robust) else "stein"

    def shrink(self, spectrum: Spectrum, radius: Floats | None = None) -> Shrunk:
        """Shrink a batch, at ``radius`` if given. A `cv` radius must have been chosen by now."""
        method = self.method
        if isinstance(method, Plain):
            return method.shrink(spectrum)
        size: Any = self.radius if radius is None else radius
        if isinstance(size, str):
            size = None if size == "asymptotic" else TASK_RADII[size]
        if isinstance(method, Robust):
            if isinstance(size, TaskRadius):
                size = np.minimum(_distance(size, spectrum), self.largest_radius(spectrum))
            return method.shrink(spectrum, size)
        return scope.scope(spectrum, method, size, self.tau, self.linear_nominal)

    def largest_radius(self, spectrum: Spectrum) -> Floats:
        """The top of the range worth searching."""
        method = self.method
        assert not isinstance(method, Plain)
        if isinstance(method, Robust):
            return method.reach * total(spectrum.values)
        return scope.largest_radius(spectrum, method, self.tau, self.linear_nominal)


def _distance(rule: TaskRadius, spectrum: Spectrum) -> Floats:
    """A rule's distance around the sample covariance, NaN where that is zero."""
    values = np.where(spectrum.values[..., -1:] > 0, spectrum.values, np.nan)
    return rule.distance(values, spectrum.count, rule.target(values))


def choose(
    name: str,
    radius: float | str | None = None,
    tau: float | None = None,
    nominal: str | None = None,
) -> Estimator:
    """Check a user's choice and fill in its defaults."""
    key = str(name).strip().lower()
    key = _ALIASES.get(key, key)
    if key not in ESTIMATORS:
        raise OptionError(f"Unknown estimator {name!r}. Choose from: {', '.join(ESTIMATORS)}.")
    method = ESTIMATORS[key]
    if not isinstance(method, Divergence) and (tau is not None or nominal is not None):
        raise OptionError(f"{key} has no tau and no nominal; only the SCOPE estimators do.")
    if isinstance(method, Plain):
        if radius is not None:
            raise OptionError(f"{key} has no radius. Leave it out, or choose kl-scope, say.")
        return Estimator(key)
    if nominal not in (None, "sample", "lw-linear"):
        raise OptionError(f"The nominal is 'sample' or 'lw-linear'; got {nominal!r}.")
    if tau is not None and not _positive(tau):
        raise OptionError(f"tau must be a positive, finite number; got {tau!r}.")
    asymptotic = isinstance(method, Divergence) and method.constant is not None
    return Estimator(key, _radius(key, radius, asymptotic), tau, nominal == "lw-linear")


def scope_name(divergence: str) -> str:
    """The estimator that a divergence gives."""
    if not isinstance(divergence, str) or divergence.lower() not in DIVERGENCES:
        names = ", ".join(DIVERGENCES)
        raise OptionError(f"Unknown divergence {divergence!r}. Choose from: {names}.")
    return next(name for name, row in ESTIMATORS.items() if row is DIVERGENCES[divergence.lower()])


def _radius(name: str, radius: Any, has_asymptotic: bool) -> float | str:
    rule: Any = radius.strip().lower() if isinstance(radius, str) else radius
    if rule is None:
        return "asymptotic" if has_asymptotic else "cv"
    if isinstance(rule, str):
        if rule == "asymptotic" and not has_asymptotic:
            raise OptionError(
                f"{name} has no asymptotic radius. Give 'cv', 'detection' or a positive number."
            )
        if rule in RADIUS_RULES:
            return rule
        try:
            rule = float(rule)
        except ValueError:
            rule = np.nan
    if not _positive(rule):
        rules = ", ".join(map(repr, RADIUS_RULES))
        raise OptionError(f"The radius is {rules} or a positive, finite number; got {radius!r}.")
    return float(rule)


def _positive(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and 0 < float(value) < np.inf
