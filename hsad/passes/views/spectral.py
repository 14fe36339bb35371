"""What `auto` measures in each pixel's spectrum alone, from one matrix product."""

from dataclasses import dataclass, replace

import numpy as np

from ..._types import Floats, Numbers
from ...covariance.divergences import DIVERGENCES
from ...covariance.estimators import choose
from ...covariance.fit import Sample
from ...covariance.scope import scope
from .recipe import Recipe

LENGTHS = 3
"""A pixel's measures are its narrow, leading and RX lengths, and then its features."""
_WIDTHS = (1, 2, 4)
_LARGEST = 1e12  # a measure's square must stay finite in single precision
_TOLERANCE = 0.003  # of the typical RX score


@dataclass(frozen=True)
class SpectralModel:
    mean: Floats
    precision: Floats
    leading: Floats
    """Whitens the leading principal components."""
    damping: Floats
    """Takes those to W-SCOPE's metric, at unit total variance."""

    @staticmethod
    def of(sample: Sample, recipe: Recipe, estimator: str = "qis") -> "SpectralModel":
        # QIS is the sample covariance when pixels are plentiful, and stays invertible when not.
        fit = sample.fit(choose(estimator))
        values = sample.spectrum.values[-recipe.components :]
        spectrum, count = replace(sample.spectrum, values=values), len(values)
        radius = recipe.radius * values.sum()
        inverse = scope(spectrum, DIVERGENCES["wasserstein"], radius, None, False).inverse
        damping = fit.shrunk.values[-count:] * inverse / (values @ inverse)
        return SpectralModel(fit.mean, fit.precision, fit.whitener[:, -count:], np.sqrt(damping))

    def for_stored(self, gain: Floats, offset: Floats, compiled: bool) -> "Measurer":
        """For values that are gain × stored + offset.

        ``compiled`` asks for the kernel, and for single precision where rounding allows it.
        """
        # In units of the typical band's noise, every product stays well inside float32's range.
        unit = np.median(np.diag(self.precision)) ** -0.5
        precision = self.precision * unit**2
        weights = np.hstack([precision, self.leading * unit])
        bump_scales = np.zeros((len(_WIDTHS), len(precision)))
        for scale, width in zip(bump_scales, _WIDTHS, strict=True):
            variances = np.diag(_run_sums(_run_sums(precision, width).T, width))
            scale[: len(variances)] = 1 / variances
        dtype = np.float32 if compiled and self._fits_single() else np.float64
        return Measurer(
            centre=(self.mean - offset) / gain,
            gain=(gain / unit).astype(dtype),
            weights=weights.astype(dtype),
            bump_scales=bump_scales.astype(dtype),
            damping=self.damping.astype(dtype),
            compiled=compiled,
        )

    def _fits_single(self) -> bool:
        """RX is a small difference of large terms, the more so the better the sensor."""
        spread = np.sqrt(np.sum(np.linalg.pinv(self.leading) ** 2, axis=0))
        terms = self.precision * np.outer(spread, spread)
        error = 4 * np.finfo(np.float32).eps * np.linalg.norm(terms)
        return bool(error < _TOLERANCE * len(spread))


@dataclass(frozen=True)
class Measurer:
    """A `SpectralModel` made ready for a file's stored values."""

    centre: Floats
    gain: Floats
    weights: Floats
    """The precision, whose rows are matched filters for single bands, and then `leading`."""
    bump_scales: Floats
    """The inverse variance of the matched filter for each run of 1, 2 and 4 bands."""
    damping: Floats
    compiled: bool

    @property
    def count(self) -> int:
        return LENGTHS + len(self.damping)

    def measures(self, stored: Numbers) -> Floats:
        """From (n, bands) to (n, `count`)."""
        dtype, bands = self.weights.dtype, len(self.centre)
        out = np.empty((len(stored), self.count), dtype)
        with np.errstate(over="ignore", invalid="ignore"):
            if np.can_cast(stored.dtype, dtype):
                pixels = stored.astype(dtype, order="C")
                pixels -= self.centre.astype(dtype)
            else:
                pixels = (stored - self.centre).astype(dtype, order="C")
            pixels *= self.gain
            products = pixels @ self.weights
            if self.compiled:
                from ...kernels.views import spectral_measures

                spectral_measures(pixels, products, self.bump_scales, self.damping, out)
            else:
                self._finish(pixels, products[:, :bands], products[:, bands:], out)
        return np.fmax(np.fmin(out, _LARGEST, out=out), -_LARGEST, out=out)

    def _finish(self, pixels: Floats, matched: Floats, leading: Floats, out: Floats) -> None:
        narrow = np.zeros(len(pixels))
        for width, scale in zip(_WIDTHS, self.bump_scales, strict=True):
            bumps = np.square(_run_sums(matched, width))
            narrow += np.square(bumps, out=bumps) @ scale[: bumps.shape[1]] ** 2
        part = np.vecdot(leading, leading)
        whole = np.maximum(np.vecdot(pixels, matched), part)
        out[:, :LENGTHS] = np.sqrt([np.sqrt(narrow), part, whole]).T
        out[:, LENGTHS:] = leading * self.damping


def _run_sums(values: Floats, width: int) -> Floats:
    """Sums over every run of so many neighbouring columns, a power of two."""
    if width == 1:
        return values
    halves, half = _run_sums(values, width // 2), width // 2
    return halves[:, :-half] + halves[:, half:]
