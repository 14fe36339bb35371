"""Faults within one spectrum: single values that are far out, and runs of bands that fell to zero.

A sensor's bands overlap, so a real feature shows in adjacent bands. A fault does not.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._types import Bools, Floats, Numbers
from .band_model import BandModel

SPIKE = 12.0
"""The least size of a spike, in deviations of its pixel's noise."""
SMALL_SPIKE = 6.5
"""The same for a cube that is full of spikes, where a lone value is no longer a surprise, and
for dark ground, where all that is real is fainter than that."""
DOWN, ACROSS = np.array([(r, c) for r in (-1, 0, 1) for c in (-1, 0, 1) if r or c]).T
_LEAST_RUN = 5


def find_spikes(model: BandModel, pixels: Numbers, least: float = SPIKE, most: int = 3) -> Bools:
    """True at up to ``most`` values of a pixel, if they stand alone and explain its oddness."""
    precision, diagonal = model.precision, np.diag(model.precision)
    spikes = np.zeros(pixels.shape, bool)
    deviations = pixels - model.mean
    pulls = deviations @ precision
    distances = np.vecdot(pulls, deviations)
    open_pixels = np.arange(len(pixels))
    bands, left = np.empty((len(pixels), 0), int), pulls
    for _ in range(most):
        if not len(open_pixels):
            break
        # Free the most significant band, and solve for the errors of all that are free.
        bands = np.column_stack([bands, np.argmax(left**2 / diagonal, axis=1)])
        distinct = (np.diff(np.sort(bands, axis=1), axis=1) > 1).all(axis=1)
        open_pixels, bands = open_pixels[distinct], bands[distinct]
        own = np.take_along_axis(pulls[open_pixels], bands, axis=1)
        system = precision[bands[:, :, None], bands[:, None, :]]
        errors = np.linalg.solve(system, own[..., None])[..., 0]
        left = pulls[open_pixels] - np.einsum("nk,nkb->nb", errors, precision[bands])

        # Bright pixels and real anomalies are rougher in every band.
        rest = distances[open_pixels] - np.vecdot(errors, own)
        roughness = np.sqrt(np.maximum(rest / model.typical, 1))[:, None]
        sizes = np.abs(errors) / model.noise[bands] / roughness
        large = sizes > least * model.spike_units[bands]
        others = np.abs(left) / (diagonal * model.noise) / roughness
        padded = np.pad(others, ((0, 0), (1, 1)))
        beside = np.maximum(*(np.take_along_axis(padded, bands + k, axis=1) for k in (0, 2)))
        alone = (large & (beside < np.maximum(3.5, 0.1 * sizes))).all(axis=1)
        explained = alone & (others.max(axis=1) < np.maximum(4.5, sizes.min(axis=1) / 3))
        spikes[open_pixels[explained, None], bands[explained]] = True

        going = others.max(axis=1) > np.where(explained, least, 2)
        going &= np.abs(errors[:, -1]) / model.noise[bands[:, -1]] > least
        open_pixels, bands, left = open_pixels[going], bands[going], left[going]
    return spikes


def find_dropouts(model: BandModel, pixels: Numbers) -> Bools:
    """True at the zeros of a pixel whose spectrum falls off a cliff into a run of them.

    A dark pixel that was clipped at zero gets there gradually.
    """
    zero, bands = pixels == 0, pixels.shape[1]
    lost = np.zeros(len(pixels), bool)
    if zero.any():
        run = min(_LEAST_RUN, bands // 4)
        lost = (sliding_window_view(zero, run, axis=1).sum(axis=2).max(axis=1) == run) & (
            zero.sum(axis=1) <= 0.9 * bands
        )
    if lost.any():
        own = zero[lost]
        lit = pixels[lost] > np.maximum(15 * model.noise, 0.1 * model.mean)
        expected = model.mean > 15 * model.noise
        falls = lit[:, :-1] & own[:, 1:] & expected[1:]
        rises = own[:, :-1] & expected[:-1] & lit[:, 1:]
        edges = np.count_nonzero(own[:, 1:] != own[:, :-1], axis=1)
        lost[lost] = 2 * np.count_nonzero(falls | rises, axis=1) >= edges
    return zero & lost[:, None]


def part_of_an_object(own: Floats, neighbours: Floats, unrelated: Bools, resampled: bool) -> Bools:
    """Whether touching pixels have a like residual, so that a would-be spike is not one.

    ``neighbours`` has a row of residuals for each of ``own``, in the order of `DOWN` and `ACROSS`,
    with NaN where there is no pixel. Likeness along a row or a column alone is a streak, unless
    the band is ``unrelated`` to the others and so could show what they do not. In a ``resampled``
    image one fault spreads over 2 × 2 pixels, and an object over more.
    """
    with np.errstate(invalid="ignore", divide="ignore"):
        alike = neighbours / own[:, None] > 0.35
    down, across = (np.count_nonzero(alike & (steps != 0), axis=1) > 0 for steps in (DOWN, ACROSS))
    wide = np.count_nonzero(alike, axis=1) > 3 if resampled else down & across
    return np.where(unrelated, down | across, wide)
