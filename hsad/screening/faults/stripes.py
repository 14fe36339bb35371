"""Stripes: an error of gain or offset for each line and band, which differs from line to line.

A line's mean spectrum is ground plus stripe. The ground varies as pixels within lines do, and a
stripe is independent from band to band, so a Wiener filter tells them apart. What is common to all
bands is found from the brightness of touching pixels instead.
"""

from dataclasses import dataclass

import numpy as np

from ..._types import Floats, Ints, Numbers
from .band_model import BandModel
from .evening import Stripes
from .pixels import PixelSample
from .robust import MAD_TO_DEVIATION, robust_deviation
from .slant import PARTS, Slant

_LEAST_LINES = 12
_LEAST_PIXELS = 16  # of a line
_MOST_VALUES = 2**22  # of a sample, that are copied as floating point at a time
_GROUND_SHARE = 0.1  # the ground's variance between lines, over that within them


@dataclass(frozen=True)
class LineMeans:
    """The mean spectrum and the number of pixels of each row, column or slanting line."""

    axis: int
    means: Floats
    counts: Ints
    slant: Slant | None = None

    @staticmethod
    def of(sample: PixelSample, axis: int, slant: Slant | None = None) -> "LineMeans":
        lines = slant.lines(sample.rows, sample.columns) if slant else sample.lines(axis)
        counts = np.bincount(
            lines, minlength=slant.count(sample.shape) if slant else sample.shape[axis]
        )
        weights = (1 / counts[lines]).astype(np.result_type(sample.values, np.float32))
        means = line_sums(sample.values, lines, weights, len(counts))
        return LineMeans(axis, means.astype(float), counts, slant)


def line_sums(values: Numbers, lines: Ints, weights: Floats, count: int) -> Floats:
    """The weighted sum of the pixels on each of ``count`` lines."""
    from scipy.sparse import csc_array

    members = csc_array((weights, lines, np.arange(len(lines) + 1)), (count, len(lines)))
    parts = np.array_split(values, 1 + values.size // _MOST_VALUES, axis=1)
    return np.hstack([members @ bands for bands in parts])


def find_stripes(
    sample: PixelSample, model: BandModel, zero: Floats, slanting: LineMeans | None = None
) -> Stripes | None:
    """Stripes along the lines that show them most. ``zero`` is each band's value for no light."""
    ways = [LineMeans.of(sample, 0), LineMeans.of(sample, 1), *([slanting] if slanting else [])]
    profiles = [found for way in ways if (found := _Profile.of(way, model))]
    if not profiles:
        return None
    strongest = max(profiles, key=lambda profile: profile.evidence)
    return strongest.stripes(sample, zero) if strongest.evidence else None


@dataclass(frozen=True)
class _Profile:
    """The stripes' variance that the mean spectra of some lines show."""

    lines: LineMeans
    by_band: Floats
    by_line: Floats
    """The variance in a line and band is `by_line` × `by_band`."""
    evidence: float

    @staticmethod
    def of(lines: LineMeans, model: BandModel) -> "_Profile | None":
        counts, apart = lines.counts, PARTS if lines.slant else 1
        full = counts >= _LEAST_PIXELS
        if full.sum() < max(_LEAST_LINES * apart, 0.5 * np.count_nonzero(counts)):
            return None
        residuals = model.residuals(lines.means[full])
        chance = 1 / np.median(counts[full])

        # Ground changes little from one line to the next, so differences show the stripes alone.
        variance = robust_deviation(residuals[apart:] - residuals[:-apart]) ** 2 / 2
        striped = variance > max(0.3, 8 * chance)
        by_line = np.zeros(len(counts))
        if striped.any():
            by_band = np.where(striped, variance, 1e-4) * model.noise**2
            # Slanting lines are short in the corners, where stripes left alone would stand out.
            by_line[counts > 0 if lines.slant else full] = 1
            evidence = float(variance[striped].sum())
        else:  # a few lines may still be off in most bands
            by_band = model.noise**2
            by_line[full] = np.where((odd := _odd_lines(residuals, apart)) > 6, odd, 0)
            evidence = 1e-3 * np.count_nonzero(by_line)
        return _Profile(lines, by_band, by_line, evidence)

    def stripes(self, sample: PixelSample, zero: Floats) -> Stripes:
        axis, means, slant = self.lines.axis, self.lines.means, self.lines.slant
        lines = slant.lines(sample.rows, sample.columns) if slant else sample.lines(axis)
        unit = np.sqrt(self.by_band)

        def within(pixels: Ints | slice) -> Floats:
            return (sample.values[pixels] - means[lines[pixels]]) / unit

        batches = np.array_split(np.arange(len(sample)), 1 + sample.values.size // _MOST_VALUES)
        scatter = sum(gaps.T @ gaps for gaps in map(within, batches))
        variances, axes = np.linalg.eigh(scatter / len(sample))
        variances = np.maximum(variances, 1e-6 * variances[-1] / len(variances) ** 2)
        ground = np.outer(_GROUND_SHARE + 1 / np.maximum(self.lines.counts, 1), variances)
        share = self.by_line[:, None] / (self.by_line[:, None] + ground)
        between = (means - sample.values.mean(axis=0, dtype=float)) / unit
        errors = (between @ axes * share) @ axes.T * unit

        # An error of gain grows with the light. One regression says how much of it is that.
        light = means - zero
        lit = light > np.maximum(2 * np.abs(errors), 3 * unit)
        slopes = np.divide(errors, light, out=np.zeros_like(errors), where=lit)
        every = -(-len(sample) // 8192)
        seen, whitener = within(slice(None, None, every)), axes / np.sqrt(variances)
        predicted = (seen * slopes[lines[::every]]) @ whitener
        as_gain = np.vdot(predicted, seen @ whitener) / (np.vdot(predicted, predicted) or 1)
        gain = 1 - slopes * (as_gain > 0.5)
        return Stripes(axis, gain, means - errors - gain * means, slant)


def _odd_lines(residuals: Floats, apart: int) -> Floats:
    """The variance over bands of what a line shares with neither of its neighbours."""
    steps = robust_deviation((residuals[apart:] - residuals[:-apart]).T) ** 2
    steps = np.pad(steps, apart, constant_values=np.inf)
    alone = np.minimum(steps[apart:], steps[:-apart])
    return np.minimum(alone, robust_deviation(residuals.T) ** 2)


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
