"""Stripes: an error of gain or offset for each line and band, which differs from line to line.

A line's mean spectrum is ground plus stripe. The ground varies as pixels within lines do, and a
stripe is independent from band to band, so a Wiener filter tells them apart. What is common to all
bands is found from the brightness of touching pixels instead.
"""

from dataclasses import dataclass

import numpy as np

from ..._types import Floats, Ints, Numbers
from .band_model import BandModel
from .pixels import PixelSample
from .robust import MAD_TO_DEVIATION, robust_deviation

_LEAST_LINES = 12
_LEAST_PIXELS = 16  # of a line
_GROUND_SHARE = 0.1  # the ground's variance between lines, over that within them


@dataclass(frozen=True)
class Stripes:
    """The correction for each row (axis 0) or each column (axis 1): gain × value + offset."""

    axis: int
    gain: Floats
    offset: Floats

    def evened(self, values: Numbers, rows: Ints, columns: Ints) -> Floats:
        lines = columns if self.axis else rows
        return values * self.gain[lines] + self.offset[lines]

    def evened_image(self, image: Numbers, bands: Ints, dtype: np.dtype) -> Floats:
        """A whole image, of which only ``bands`` are those that the correction is for."""
        gain = np.ones((len(self.gain), image.shape[2]), dtype)
        offset = np.zeros_like(gain)
        gain[:, bands], offset[:, bands] = self.gain, self.offset
        evened = np.empty(image.shape, dtype)
        for row, values in enumerate(evened):  # a row stays in the cache for all three steps
            lines = slice(None) if self.axis else row
            values[:] = image[row]
            values *= gain[lines]
            values += offset[lines]
        return evened

    def then(self, other: "Stripes") -> "Stripes":
        return Stripes(self.axis, self.gain * other.gain, self.offset * other.gain + other.offset)


def find_stripes(sample: PixelSample, model: BandModel, zero: Floats) -> Stripes | None:
    """Stripes along the axis that shows them more. ``zero`` is each band's value for no light."""
    profiles = [found for axis in (0, 1) if (found := _Profile.of(sample, model, axis))]
    if not profiles:
        return None
    strongest = max(profiles, key=lambda profile: profile.evidence)
    return strongest.stripes(sample, zero) if strongest.evidence else None


@dataclass(frozen=True)
class _Profile:
    """The mean spectra of the lines along one axis, and the stripes' variance that they show."""

    axis: int
    means: Floats
    counts: Ints
    by_band: Floats
    by_line: Floats
    """The variance in a line and band is `by_line` × `by_band`."""
    evidence: float

    @staticmethod
    def of(sample: PixelSample, model: BandModel, axis: int) -> "_Profile | None":
        from scipy.sparse import csr_array

        lines = sample.lines(axis)
        counts = np.bincount(lines, minlength=sample.shape[axis])
        full = counts >= _LEAST_PIXELS
        if full.sum() < max(_LEAST_LINES, 0.5 * np.count_nonzero(counts)):
            return None
        weights = (1 / counts[lines]).astype(np.result_type(sample.values, np.float32))
        places = lines, np.arange(len(lines))
        means = csr_array((weights, places), (len(counts), len(lines))) @ sample.values
        residuals = model.residuals(means[full])
        chance = 1 / np.median(counts[full])

        # Ground changes little from one line to the next, so differences show the stripes alone.
        variance = robust_deviation(np.diff(residuals, axis=0)) ** 2 / 2
        striped = variance > max(0.3, 8 * chance)
        by_line = np.zeros(len(counts))
        if striped.any():
            by_band = np.where(striped, variance, 1e-4) * model.noise**2
            by_line[full], evidence = 1, float(variance[striped].sum())
        else:  # a few lines may still be off in most bands
            by_band = model.noise**2
            by_line[full] = np.where((odd := _odd_lines(residuals)) > 6, odd, 0)
            evidence = 1e-3 * np.count_nonzero(by_line)
        return _Profile(axis, means.astype(float), counts, by_band, by_line, evidence)

    def stripes(self, sample: PixelSample, zero: Floats) -> Stripes:
        lines, unit = sample.lines(self.axis), np.sqrt(self.by_band)
        within = (sample.values - self.means[lines]) / unit
        variances, axes = np.linalg.eigh(within.T @ within / len(within))
        variances = np.maximum(variances, 1e-6 * variances[-1] / len(variances) ** 2)
        ground = np.outer(_GROUND_SHARE + 1 / np.maximum(self.counts, 1), variances)
        share = self.by_line[:, None] / (self.by_line[:, None] + ground)
        between = (self.means - sample.values.mean(axis=0, dtype=float)) / unit
        errors = (between @ axes * share) @ axes.T * unit

        # An error of gain grows with the light. One regression says how much of it is that.
        light = self.means - zero
        lit = light > np.maximum(2 * np.abs(errors), 3 * unit)
        slopes = np.divide(errors, light, out=np.zeros_like(errors), where=lit)
        every = -(-len(within) // 8192)
        seen, whitener = within[::every], axes / np.sqrt(variances)
        predicted = (seen * slopes[lines[::every]]) @ whitener
        as_gain = np.vdot(predicted, seen @ whitener) / (np.vdot(predicted, predicted) or 1)
        gain = 1 - slopes * (as_gain > 0.5)
        return Stripes(self.axis, gain, self.means - errors - gain * self.means)


def _odd_lines(residuals: Floats) -> Floats:
    """The variance over bands of what a line shares with neither of its neighbours."""
    steps = robust_deviation(np.diff(residuals, axis=0).T) ** 2
    apart = np.minimum(np.append(steps, np.inf), np.insert(steps, 0, np.inf))
    return np.minimum(apart, robust_deviation(residuals.T) ** 2)


def find_broad_stripes(brightness: Floats, axis: int, zero: Floats) -> Stripes | None:
    """A gain for each line that is common to all bands. ``brightness`` is NaN where unknown."""
    from scipy.ndimage import gaussian_filter1d

    along = np.moveaxis(brightness, axis, 1)
    along = along[:: -(-len(along) // 256)]
    if min(along.shape) < 2 * _LEAST_LINES or along.shape[1] > 8 * brightness.shape[1 - axis]:
        return None
    with np.errstate(invalid="ignore", divide="ignore"):
        ratios = np.diff(np.log(np.where(along > 0, along, np.nan)), axis=1)
    counts = np.count_nonzero(~np.isnan(ratios), axis=0)
    full = counts >= _LEAST_PIXELS
    if full.sum() < _LEAST_LINES:
        return None
    steps = _known_medians(ratios, counts)
    scatter = MAD_TO_DEVIATION * _known_medians(np.abs(ratios - steps), counts)
    chance = np.median(1.25 * scatter[full] / np.sqrt(counts[full]))
    size = robust_deviation(steps[full, None])[0]
    # Independent gains make each step undo half of the one before. Slopes of the ground do not.
    clipped = np.where(full, np.clip(steps, -3 * size, 3 * size), 0)
    if not (size > 4 * chance and clipped[1:] @ clipped[:-1] < -0.25 * clipped @ clipped):
        return None
    levels = np.concatenate([[0], np.cumsum(clipped)])  # clipped, so that a road stays
    gain = np.exp(gaussian_filter1d(levels, 6.0) - levels)[:, None] * np.ones(len(zero))
    return Stripes(axis, gain, zero * (1 - gain))


def _known_medians(values: Floats, counts: Ints) -> Floats:
    """Of each column, over the ``counts`` values that are not NaN."""
    ordered, columns = np.sort(values, axis=0), np.arange(values.shape[1])
    return (ordered[(counts - 1) // 2, columns] + ordered[counts // 2, columns]) / 2
