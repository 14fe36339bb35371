"""The few directions in which clean spectra vary, in units of each band's noise."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._types import Floats, Numbers

DIMENSIONS = 18
"""More would hold mostly noise, in which grains no longer match. The kernel has the same number."""
_LEAST_NOISE = 5e-4  # of the values' size. With less, float32 would lose the residual.

SLIGHT_DRIFT = (0.05, 0.01, 0.01)
"""The spread of exposure, and of the lamp's tilt and bow, that every model tolerates."""


def lamp_curves(bands: int, spreads: Sequence[float]) -> Floats:
    """Smooth changes of gain, one to a row: Legendre polynomials of these sizes."""
    curves = np.polynomial.legendre.legvander(np.linspace(-1, 1, bands), len(spreads) - 1)
    return (curves * spreads).T


@dataclass(frozen=True)
class Subspace:
    centre: Floats
    noise: Floats
    basis: Floats
    """(bands, dimensions), orthonormal."""

    @staticmethod
    def of(spectra: Floats) -> "Subspace":
        """A band's noise is what the other bands cannot predict of it."""
        centre = spectra.mean(axis=0, dtype=float)
        blocks = np.array_split(spectra, len(spectra) // 4096 + 1)
        covariance = sum((gaps := block - centre).T @ gaps for block in blocks) / len(spectra)
        products = covariance + np.outer(centre, centre)
        floor = _LEAST_NOISE**2 * np.median(np.diag(products))
        noise = np.diag(np.linalg.inv(covariance + floor * np.eye(len(centre)))) ** -0.5
        # Not centred, so that a spectrum in shadow stays inside. So does one under another lamp.
        curves = lamp_curves(len(centre), SLIGHT_DRIFT)
        products *= 1 + curves.T @ curves
        vectors = np.linalg.eigh(products / np.outer(noise, noise))[1]
        return Subspace(centre, noise, vectors[:, ::-1][:, :DIMENSIONS].copy())

    @property
    def others(self) -> int:
        """How many dimensions lie outside."""
        return self.basis.shape[0] - self.basis.shape[1]

    @cached_property
    def _single(self) -> tuple[Floats, ...]:
        parts = self.centre, 1 / self.noise, self.basis
        return tuple(part.astype(np.float32) for part in parts)

    def split(self, spectra: Numbers) -> tuple[Floats, Floats]:
        """Each spectrum's coordinates, and the squared length of what they leave out."""
        centre, weights, basis = self._single
        scaled = spectra.astype(np.float32)
        scaled -= centre
        scaled *= weights
        inside = scaled @ basis
        if not self.others:
            return inside, np.zeros(len(inside), np.float32)
        return inside, np.vecdot(scaled, scaled) - np.vecdot(inside, inside)

    def along(self, differences: Floats) -> Floats:
        """The coordinates of differences between spectra."""
        return differences @ (self.basis / self.noise[:, None]).astype(np.float32)

    def drift_covariances(self, spectra: Floats, spreads: Sequence[float]) -> Floats:
        """What a drifting lamp adds to the covariance of each of these spectra."""
        changes = self.along(spectra[:, None] * lamp_curves(len(self.centre), spreads))
        return changes.mT @ changes
