"""What `auto` measures in each pixel's spectrum alone, from one matrix product."""

from dataclasses import dataclass, replace

import numpy as np

from ..._types import KERNEL_TYPES, Bools, Floats, Numbers
from ...covariance.divergences import DIVERGENCES
from ...covariance.estimators import choose
from ...covariance.fit import Sample
from ...covariance.scope import scope
from ...covariance.spectrum import Spectrum
from ...image import arrays
from ...image.cube import Cube
from .recipe import Recipe

LENGTHS = 3
"""A pixel's measures are its narrow, leading and RX lengths, and then its features."""
_BLOCK_PIXELS = 512
_WIDTHS = (1, 2, 4)
_LARGEST = 1e12  # a measure's square must stay finite in single precision
_NOISY = 0.15  # of the features' variance; on well-lit land it is a few hundredths at most
_TOLERANCE = 0.003  # of the typical RX score


@dataclass(frozen=True)
class Units:
    """Of the bands in use: a value is gain × stored + offset."""

    gain: Floats
    offset: Floats

    @staticmethod
    def of(cube: Cube) -> "Units":
        bands = cube.bands
        gain = np.ones(len(bands)) if cube.gain is None else cube.gain[bands]
        return Units(gain, np.zeros(len(bands)) if cube.offset is None else cube.offset[bands])


@dataclass(frozen=True)
class SpectralModel:
    mean: Floats
    precision: Floats
    leading: Floats
    """Whitens the leading principal components."""
    damping: Floats
    """Takes those to W-SCOPE's metric, at unit total variance."""
    pooled_bands: int = 0
    """If the components are those of pooled bands, how many of these there are."""

    @staticmethod
    def of(sample: Sample, recipe: Recipe) -> "SpectralModel":
        # QIS is the sample covariance when pixels are plentiful, and stays invertible when not.
        fit = sample.fit(choose("qis"))
        count = min(recipe.components, len(fit.mean))
        values = sample.spectrum.values[-count:]
        damping = _damping(
            replace(sample.spectrum, values=values), fit.shrunk.values[-count:], recipe
        )
        model = SpectralModel(fit.mean, fit.precision, fit.whitener[:, -count:], damping)
        variances = fit.vectors**2 @ fit.shrunk.values
        # One band holds so much of the variance only among components, or features of any kind.
        is_spectrum = variances.max() < variances.sum() / 3
        if (
            is_spectrum
            and len(variances) >= 2 * recipe.pooled_bands > 0
            and model._noise_share > _NOISY
        ):
            return model._on_pooled_bands(fit.covariance, sample.spectrum, recipe)
        return model

    @property
    def _noise_share(self) -> float:
        """How much of the features' variance is noise: what no band can predict of another."""
        noise = 1 / np.diag(self.precision)
        return float(noise @ self.leading**2 @ self.damping**2 / np.sum(self.damping**2))

    def _on_pooled_bands(
        self, covariance: Floats, spectrum: Spectrum, recipe: Recipe
    ) -> "SpectralModel":
        """With the components of a few broad, overlapping bands, each in units of its noise.

        The leading components of noisy bands are just the noisiest bands. What is real is smooth
        from band to band, and adds up. The narrow and RX lengths still see every band.
        """
        inverse_noise = np.diag(self.precision)
        places = np.linspace(0, recipe.pooled_bands - 1, len(inverse_noise))
        triangles = np.maximum(1 - np.abs(places[:, None] - np.arange(recipe.pooled_bands)), 0)
        pools = triangles * inverse_noise[:, None] / np.sqrt(inverse_noise @ triangles**2)
        values, vectors = np.linalg.eigh(pools.T @ covariance @ pools)
        values = np.maximum(values, 1e-12 * values[-1])
        return replace(
            self,
            leading=pools @ vectors / np.sqrt(values),
            damping=_damping(replace(spectrum, values=values), values, recipe),
            pooled_bands=recipe.pooled_bands,
        )

    def for_stored(self, units: Units, compiled: bool) -> "Measurer":
        """``compiled`` asks for the kernel, and for single precision where rounding allows it."""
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
            centre=(self.mean - units.offset) / units.gain,
            gain=(units.gain / unit).astype(dtype),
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
            pixels = self._centred(stored)
            products = pixels @ self.weights
            if self.compiled:
                from ...kernels.views import spectral_measures

                spectral_measures(pixels, products, self.bump_scales, self.damping, _LARGEST, out)
                return out
            self._finish(pixels, products[:, :bands], products[:, bands:], out)
        return _bounded(out)

    def by_row(self, image: Numbers, valid: Bools) -> Floats:
        """From (rows, columns, bands) to (rows, `count`, columns), with zeros where invalid."""
        out = np.zeros((len(image), self.count, image.shape[1]), self.weights.dtype)
        by_pixel = out.transpose(0, 2, 1)
        for region in arrays.split(image.shape, arrays.grain(image), _BLOCK_PIXELS):
            block, chosen = image[region], valid[region]
            if chosen.all():
                measures = self.measures(block.reshape(-1, block.shape[2]))
                by_pixel[region] = measures.reshape(*chosen.shape, -1)
            elif chosen.any():
                by_pixel[region][chosen] = self.measures(block[chosen])
        return out

    def features(self, image: Numbers, valid: Bools) -> Floats:
        """The features of `by_row` alone, which cost a tenth as much."""
        weights = self.weights[:, len(self.centre) :] * self.damping
        with np.errstate(over="ignore", invalid="ignore"):
            features = np.array([(self._centred(line) @ weights).T for line in image])
        return np.where(valid[:, None], _bounded(features), 0)

    def _centred(self, stored: Numbers) -> Floats:
        pixels = np.empty(stored.shape, self.weights.dtype)
        centre = self.centre.astype(np.result_type(stored.dtype, pixels.dtype))
        if self.compiled and stored.dtype in KERNEL_TYPES:
            from ...kernels.views import centred

            centred(np.ascontiguousarray(stored), centre, self.gain, pixels)
            return pixels
        pixels[:] = stored - centre
        pixels *= self.gain
        return pixels

    def _finish(self, pixels: Floats, matched: Floats, leading: Floats, out: Floats) -> None:
        narrow, sums = np.zeros(len(pixels)), matched
        for width, scale in zip(_WIDTHS, self.bump_scales, strict=True):
            if half := width // 2:
                sums = sums[:, :-half] + sums[:, half:]
            bumps = np.square(sums)
            narrow += np.square(bumps, out=bumps) @ scale[: bumps.shape[1]] ** 2
        part = np.vecdot(leading, leading)
        whole = np.maximum(np.vecdot(pixels, matched), part)
        out[:, :LENGTHS] = np.sqrt([np.sqrt(narrow), part, whole]).T
        out[:, LENGTHS:] = leading * self.damping


def _damping(spectrum: Spectrum, whitened_by: Floats, recipe: Recipe) -> Floats:
    """`SpectralModel.damping`, for components that have been whitened by these variances."""
    radius = recipe.radius * spectrum.values.sum()
    inverse = scope(spectrum, DIVERGENCES["wasserstein"], radius, None, False).inverse
    return np.sqrt(whitened_by * inverse / (spectrum.values @ inverse))


def _bounded(values: Floats) -> Floats:
    if np.abs(values).max(initial=0) < _LARGEST:  # far quicker to check than to enforce
        return values
    return np.fmax(np.fmin(values, _LARGEST, out=values), -_LARGEST, out=values)


def _run_sums(values: Floats, width: int) -> Floats:
    """Sums over every run of so many neighbouring columns, a power of two."""
    if width == 1:
        return values
    halves, half = _run_sums(values, width // 2), width // 2
    return halves[:, :-half] + halves[:, half:]
