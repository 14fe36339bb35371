"""Which bands are mostly noise."""

from dataclasses import dataclass

import numpy as np

from ..._types import Bools, Floats, Numbers
from .band_model import BandModel
from .pixels import PixelSample
from .robust import medians, sorted_columns, stratified

_NOISY_SHARE = 0.3  # of the band's spread
_UNRELATED = 0.7  # the same, beyond which the other bands say next to nothing
_LOUD = 4.0  # times the median band's noise
_HEAVY_TAIL = 1.45  # the deviation that the tail gives, over that which the median gives


@dataclass(frozen=True)
class BandNoise:
    """The statistics of each band in use, in the cube's own units."""

    spread: Floats
    noise: Floats
    noisy: Bools
    spectral: bool
    """Whether the bands make a spectrum, so that one can be mended from the rest."""


def measure_noise(
    sample: PixelSample, model: BandModel, gain: Floats, count: int = 1024
) -> BandNoise:
    """A band is noisy if neither its neighbours nor the next pixel predict it, and it does harm.

    A quiet band does none, and may be the only one to show a target. So a noisy band must also be
    loud beside the others, or have the heavy tails that would pass for anomalies. About ``count``
    pixels are looked at.
    """
    pixels = sample.values[stratified(sample.values, count)]
    residuals = model.residuals(pixels) * model.noise
    _, upper, tail = _sizes(residuals - medians(residuals))
    # The model has left out rare ground, such as an island, which is signal all the same.
    cut = len(pixels) // 100
    central = sorted_columns(pixels.astype(float))[:, cut : len(pixels) - cut]
    signal = np.minimum((pixels - residuals).std(axis=0), central.std(axis=1))
    noise, spread = model.noise, np.maximum(model.spread, signal)
    textured = np.zeros(len(noise), bool)
    if steps := _steps_between_pixels(sample, count):
        spatial = np.max([sizes[0] for sizes in steps], axis=0)
        # A band that is flat but for wild values has a tail in both directions. A line has not.
        tail = np.min([tail, *(sizes[2] for sizes in steps)], axis=0)
        usual = np.median(spatial / spread)
        if usual < 0.65:
            # Noise that neighbouring bands share shows only from one pixel to the next.
            noise = np.where(spatial > 0.75 * spread, np.maximum(noise, spatial), noise)
            textured = np.maximum(spatial, tail / 2) < 1.1 * usual * spread
    noise = np.maximum(noise, tail / 2)
    spread = np.maximum(spread, noise)
    share = noise / spread
    loud = (share > _NOISY_SHARE) & (noise * gain > _LOUD * np.median(noise * gain))
    tails = np.minimum(upper, tail) / model.noise
    spectral = bool(np.median(share) <= _UNRELATED) or _spectrum_under_noise(pixels, model, gain)
    if np.median(share) < _NOISY_SHARE:
        wild = (share > 0.5) & (tails > _HEAVY_TAIL)
    else:
        # On dark ground all bands are mostly noise, and those with the most light are the loudest.
        light = np.abs(model.mean) / noise
        loud &= light < 0.5 * np.median(light)
        wild = (share > 0.5) & (tails > _HEAVY_TAIL * max(np.median(tails), 1)) & spectral
    return BandNoise(spread * gain, noise * gain, (loud | wild) & ~textured, spectral)


def _spectrum_under_noise(pixels: Numbers, model: BandModel, gain: Floats) -> bool:
    """Whether the mean is smooth, or the even bands' sum follows the odd bands'.

    Either holds for dark ground, and neither for principal components or a table of features.
    """
    mean = model.mean * gain
    smooth = np.abs(np.diff(mean)).mean() < 0.6 * np.abs(mean - np.median(mean)).mean()
    standard = np.clip((pixels - model.mean) / model.spread, -3, 3)
    even, odd = standard[:, ::2].sum(axis=1), standard[:, 1::2].sum(axis=1)
    return bool(smooth or even @ odd > 0.4 * np.linalg.norm(even) * np.linalg.norm(odd))


def _sizes(values: Floats) -> Floats:
    """Each column's deviation as its median size gives it, and its 95th and 97th percentiles."""
    ordered = sorted_columns(np.abs(values))
    places = (np.array([0.5, 0.95, 0.97]) * (len(values) - 1)).astype(int)
    return (ordered[:, places] / np.array([0.6745, 1.96, 2.17])).T


def _steps_between_pixels(sample: PixelSample, count: int) -> list[Floats]:
    """The `_sizes` of the noise that touching pixels suggest, down and across."""
    found = []
    for axis in (0, 1):
        first, second = sample.neighbours(axis)
        if len(first) >= 50:
            some = sample.values[:, :: -(-sample.values.shape[1] // 4)].astype(float)
            few = stratified(some[first] + some[second], count)
            steps = sample.values[first[few]].astype(float) - sample.values[second[few]]
            found.append(_sizes(steps) / np.sqrt(2))
    return found
