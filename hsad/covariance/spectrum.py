"""What an estimator takes and gives: batches of eigenvalues."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._types import Bools, Floats
from .moments import Moments


@dataclass(frozen=True)
class Spectrum:
    """Eigenvalues of scatter / count, ascending, with exact zeros in the null directions.

    ``values`` has shape (..., p). The rest have shape (..., 1): the number of samples, their
    degrees of freedom, and the mean of |x − mean|⁴.
    """

    values: Floats
    count: Floats
    freedom: Floats
    fourth: Floats

    @staticmethod
    def of(values: Floats, count: Any, fourth: Any, *, centred: bool = True) -> "Spectrum":
        """Clean computed eigenvalues; ``count`` and ``fourth`` have the batch's shape."""
        p = values.shape[-1]
        count = np.asarray(count, float)[..., None]
        freedom = count - centred
        null = (values <= rank_tolerance(p) * values[..., -1:]) | (np.arange(p) < p - freedom)
        return Spectrum(np.where(null, 0.0, values), count, freedom, np.asarray(fourth)[..., None])

    @staticmethod
    def stack(spectra: Sequence["Spectrum"]) -> "Spectrum":
        """One batch, along a new first axis."""
        parts = zip(*((s.values, s.count, s.freedom, s.fourth) for s in spectra), strict=True)
        return Spectrum(*map(np.stack, parts))

    @property
    def singular(self) -> Bools:
        return self.values[..., :1] == 0


@dataclass(frozen=True)
class Shrunk:
    """An estimator's eigenvalues, shape (..., p), and what it chose, each of shape (..., 1).

    A zero marks a direction that the pseudo-inverse leaves out. NaN marks a spectrum for which
    the estimator is not defined.
    """

    values: Floats
    radius: Floats | None = None
    tau: Floats | None = None
    linear_nominal: Bools | None = None

    @property
    def defined(self) -> Bools:
        """Shape (...): whether there is an estimate."""
        return np.asarray(np.isfinite(self.values).all(axis=-1) & self.values.any(axis=-1))

    @property
    def inverse(self) -> Floats:
        """Eigenvalues of the (pseudo-)inverse."""
        return np.divide(1, self.values, out=np.zeros_like(self.values), where=self.values > 0)


def rank_tolerance(features: int) -> float:
    """Eigenvalues below this share of the largest are rounding error."""
    return max(features, 16) * float(np.finfo(float).eps)


def decompose(moments: Moments, *, centred: bool = True) -> tuple[Spectrum, Floats]:
    """The spectrum and the eigenvectors, in columns. Without ``centred`` the mean is zero."""
    if not centred:
        moments = moments.about(np.zeros_like(moments.mean))
    values, vectors = np.linalg.eigh(moments.scatter / moments.count)
    fourth = moments.fourth / moments.count
    return Spectrum.of(values, moments.count, fourth, centred=centred), vectors


def total(values: Floats) -> Floats:
    """Sum over each spectrum, shape (..., 1)."""
    return values.sum(axis=-1, keepdims=True)


def root_mean_square(values: Floats) -> Floats:
    """‖S‖ / √p for each spectrum, shape (..., 1), without overflow: SCOPE's default target."""
    top = values[..., -1:]
    return top * np.sqrt(total((values / top) ** 2) / values.shape[-1])
