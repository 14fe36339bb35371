"""The filters of `auto`. Each has a bounded reach, is the same under flips and transposition, and
treats NaN exactly as it treats the world beyond the image, so that fill makes no edges."""

import numpy as np
from scipy import ndimage

from .._types import Bools, Floats, Ints
from ..kernels import simd, spatial

_DIRECTIONS = 16
_CLOSEST = 0.1  # in units of the scene's spread: a repeated pixel must not outweigh all the rest


def star(size: int) -> Ints:
    """One of each opposite pair of offsets, in 16 directions at radii growing to ``size``."""
    radii = np.unique(np.round(np.geomspace(1, size, max(2, round(2.2 * np.log(size)) + 1))))
    angles = np.arange(_DIRECTIONS) * (2 * np.pi / _DIRECTIONS)
    points = np.round(np.outer(radii, np.exp(1j * angles))).ravel()
    offsets = {(int(point.imag), int(point.real)) for point in points}
    return np.array(sorted(offset for offset in offsets if offset > (0, 0)))


def contrast(features: Floats, valid: Bools, size: int) -> Floats:
    """The harmonic mean of a pixel's distances to its neighbours on the `star`.

    The nearest in spectrum count most, so a pixel on an edge or a road, which has its like
    nearby, stays low. One without neighbours gets its distance from the scene's mean.
    """
    count = features.shape[2]
    table = simd.workspace(valid.size, count)
    table[: valid.size, :count] = features.reshape(-1, count)
    sums, counts = np.zeros((2, valid.size))
    spatial.add_closeness(table, count, valid.copy(), star(size), _CLOSEST**2, sums, counts)
    alone = np.sqrt(np.vecdot(features, features)).ravel()
    return np.divide(counts, sums, out=alone, where=counts > 0).reshape(valid.shape)


def small_peaks(size: int, blur: float, image: Floats) -> Floats:
    """The height of peaks that fit in a size × size box (all of it, for size 0), blurred."""
    valid = ~np.isnan(image)
    if size:
        flat = image.flatten()
        order = np.argsort(-flat)[: np.count_nonzero(valid)].copy()
        parent, boxes = np.full(flat.size, -1, np.intp), np.empty((flat.size, 4), np.intp)
        spatial.flatten_peaks(flat, order, image.shape[1], size, parent, boxes)
        image = image - flat.reshape(image.shape)
    weights = np.exp(-0.5 * (np.arange(-2, 3) / blur) ** 2) if blur else np.ones(1)
    # Not renormalised at borders: pixels there have fewer neighbours, and noisier contrasts.
    return np.where(valid, _smoothed(np.where(valid, image, 0), weights / weights.sum()), np.nan)


def over_local_level(width: int, image: Floats, level: Floats) -> Floats:
    """An image over the geometric mean of another nearby, since noise differs by material."""
    valid, box = ~np.isnan(image), np.ones(width)
    logs = _smoothed(np.where(valid, np.log(level + 1e-3), 0), box)
    return image / np.exp(logs / np.maximum(_smoothed(valid.astype(float), box), 1))


def bumps(values: Floats) -> list[Floats]:
    """Sums over every run of one, two and four neighbouring columns."""
    pairs = values[:, :-1] + values[:, 1:]
    return [values, pairs, pairs[:, :-2] + pairs[:, 2:]]


def _smoothed(image: Floats, weights: Floats) -> Floats:
    for axis in (0, 1):
        image = ndimage.correlate1d(image, weights, axis, mode="constant")
    return image
