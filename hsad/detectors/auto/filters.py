"""The filters that finish `auto`'s views.

Each has a bounded reach, is the same under flips and transposition, and treats NaN exactly as it
treats the world beyond the image, so that fill makes no edges.
"""

from functools import lru_cache

import numpy as np

from ..._types import Bools, Floats
from .opening import opened
from .recipe import Recipe


def reach(size: int) -> int:
    """How far `filtered` looks."""
    return size + 2


def filtered(maps: Floats, size: int, recipe: Recipe) -> Floats:
    """The `VIEWS`, from their raw maps. Both are (views, rows, columns), with NaN where invalid."""
    contrast, flat, narrow, leading, rx = maps
    valid = ~np.isnan(rx)
    peaks = small_peaks(contrast, size if recipe.peaks_only else 0, recipe.blur)
    # A peak among many counts for less than one on calm ground.
    clutter = _local_mean(contrast, valid, round(1.4 * size) | 1)
    peaks /= np.maximum(clutter, 1e-6) ** recipe.clutter
    # Noise differs by material, so these are taken over the geometric mean of RX nearby.
    logs = np.log(rx + 1e-3)
    near, far = (np.exp(_local_mean(logs, valid, width)) for width in (size // 2 | 1, size | 1))
    return np.stack([peaks, flat, narrow / near, leading, rx / far])


def uniform(maps: Floats) -> Floats:
    """From raw maps, a view of objects that are unlike the ground around and alike within."""
    contrast, flat = maps[:2]
    return flat / np.sqrt(np.maximum(contrast, 1e-6))


def small_peaks(image: Floats, size: int, blur: float) -> Floats:
    """The height of peaks that fit in a size × size box (all of it, for size 0), blurred."""
    from scipy.ndimage import correlate1d

    valid = ~np.isnan(image)
    peaks = np.where(valid, image - opened(image, size) if size else image, 0)
    if blur:
        weights = np.exp(-0.5 * (np.arange(-2, 3) / blur) ** 2)
        # Not renormalised at borders: pixels there have fewer neighbours, and noisier contrasts.
        for axis in (0, 1):
            peaks = correlate1d(peaks, weights / weights.sum(), axis, mode="constant")
    peaks[~valid] = np.nan
    return peaks


def _local_mean(image: Floats, valid: Bools, width: int) -> Floats:
    """Over the valid pixels in a square."""
    from scipy.ndimage import uniform_filter

    def box(values: Floats) -> Floats:
        return uniform_filter(values, width, mode="constant")

    if valid.all():
        return box(image) / np.outer(
            *(_inside(length, width, image.dtype) for length in valid.shape)
        )
    return box(np.where(valid, image, 0)) / np.maximum(box(valid.astype(image.dtype)), width**-2)


@lru_cache(64)
def _inside(length: int, width: int, dtype: np.dtype) -> Floats:
    """The share of a sliding window that lies inside a line."""
    from scipy.ndimage import uniform_filter1d

    return uniform_filter1d(np.ones(length, dtype), width, mode="constant")
