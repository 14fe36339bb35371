"""From moments to a fitted covariance: decompose once, then apply any number of estimators."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._types import Floats
from ..errors import InputError
from .cross_validation import Split, choose_radius, hold_out
from .estimators import Estimator
from .moments import Moments, merge
from .spectrum import Shrunk, decompose


@dataclass(frozen=True)
class Fit:
    """A mean, and a covariance as eigenvectors (in columns) with shrunk eigenvalues."""

    mean: Floats
    vectors: Floats
    shrunk: Shrunk

    @property
    def covariance(self) -> Floats:
        half = self.vectors * np.sqrt(self.shrunk.values)
        return half @ half.T

    @property
    def whitener(self) -> Floats:
        """W with WWᵀ the (pseudo-)inverse of the covariance."""
        return self.vectors * np.sqrt(self.shrunk.inverse)

    @property
    def precision(self) -> Floats:
        half = self.whitener
        return half @ half.T

    @property
    def chosen(self) -> dict[str, float | str]:
        """The radius, τ and nominal that were used, for estimators that have them."""
        shrunk = self.shrunk
        chosen: dict[str, float | str] = {}
        if shrunk.radius is not None:
            chosen["radius"] = shrunk.radius.item()
        if shrunk.tau is not None and shrunk.linear_nominal is not None:
            chosen["tau"] = shrunk.tau.item()
            chosen["nominal"] = "lw-linear" if shrunk.linear_nominal.item() else "sample"
        return chosen


class Sample:
    """The decomposed moments of a sample. A `cv` radius needs them in several folds."""

    def __init__(self, folds: Sequence[Moments], *, centred: bool = True) -> None:
        self._folds, self._centred = folds, centred
        moments = merge(folds)
        self.count = moments.count
        if self.count < 1 + centred:
            raise InputError(f"A covariance needs at least 2 samples; got {self.count} sample(s).")
        if not np.isfinite(moments.fourth):
            raise InputError("The values are too large to square and sum. Rescale them.")
        self.mean = moments.mean * centred
        self.spectrum, self.vectors = decompose(moments, centred=centred)
        if not self.spectrum.values.any():
            raise InputError(f"All {self.count} samples are identical, so there is no covariance.")

    @cached_property
    def _splits(self) -> list[Split]:
        return hold_out(self._folds, centred=self._centred)

    def fit(self, estimator: Estimator) -> Fit:
        """Apply an estimator, or say why it is not defined for this sample."""
        least = estimator.least_freedom + self._centred
        if self.count < least:
            raise InputError(
                f"{estimator.name} needs at least {least} samples; got {self.count}. "
                "Give more, or choose oas."
            )
        if estimator.radius == "cv":
            estimator = choose_radius(estimator, self._splits)
        shrunk = estimator.shrink(self.spectrum)
        if not shrunk.values.any():
            raise InputError(
                f"The radius {estimator.radius:g} shrinks {estimator.name} to zero. Give one "
                f"below the trace of the covariance, {self.spectrum.values.sum():g}."
            )
        if not shrunk.defined:
            raise InputError(
                f"{estimator.name} needs at least 3 distinct samples here, for a nonsingular "
                "nominal. Give more, or choose oas."
            )
        return Fit(self.mean, self.vectors, shrunk)
