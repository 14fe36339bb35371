"""The simulated population of the paper's first two experiments, and their losses."""

from collections.abc import Sequence

import numpy as np

from hsad._types import Floats
from hsad.covariance.cross_validation import fold_moments
from hsad.covariance.estimators import choose
from hsad.covariance.fit import Sample
from hsad.covariance.spectrum import Spectrum


class Draws:
    """Repeated samples of n from N(0, diag(1, ..., p)), with the mean known.

    The paper rotates this covariance at random, which changes no loss: every estimator turns with
    the data.
    """

    def __init__(self, p: int, n: int, repeats: int, rng: np.random.Generator) -> None:
        self.truth = np.arange(1.0, p + 1)
        self.samples = [
            Sample(fold_moments(rng.normal(size=(n, p)) * self.truth**0.5, 0), centred=False)
            for _ in range(repeats)
        ]
        self._along = np.array([self.truth @ sample.vectors**2 for sample in self.samples])
        self._spectra = Spectrum.stack([sample.spectrum for sample in self.samples])

    def estimate(self, name: str, radius: float | str | None = None) -> Floats:
        """Each draw's estimated eigenvalues."""
        estimator = choose(name, radius)
        if estimator.radius == "cv":
            return np.array([sample.fit(estimator).shrunk.values for sample in self.samples])
        return estimator.shrink(self._spectra).values

    def loss(self, values: Floats, kind: str) -> float:
        """The mean 'stein', 'frobenius' or 'combined' loss; infinite for a singular estimate."""
        frobenius = float((values * (values - 2 * self._along)).sum(axis=1).mean())
        if kind == "frobenius":
            return frobenius
        if not values.all():
            return np.inf
        stein = float((np.log(values) + self._along / values).sum(axis=1).mean())
        return stein + (kind == "combined") * frobenius / (2 * float(np.mean(self.truth**2)))

    def eigenvalue_error(self, values: Floats) -> float:
        return float(np.mean(np.abs(np.sort(values) - self.truth) / self.truth))

    def best_radius(self, name: str, kind: str, radii: Sequence[float] | Floats) -> float:
        """The radius with the least mean loss, which takes knowing the truth."""
        return float(min(radii, key=lambda radius: self.loss(self.estimate(name, radius), kind)))
