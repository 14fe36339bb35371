"""Which bands overlap no other, so that a real feature may show in one of them alone."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._types import Bools, Floats
from ...image.cube import Cube

_MANY_BANDS = 20  # a sensor with fewer has separate filters, unless its wavelengths say otherwise
_WIDEST, _CLOSE = 0.045, 0.025  # of the wavelength, where the widths are not known


def isolated_bands(cube: Cube) -> Bools:
    """For each band in use: whether the sensor has none beside it, or all near it are dropped."""
    count, used = cube.shape[2], cube.bands
    centres = np.arange(float(count)) if cube.wavelengths is None else cube.wavelengths
    reach = _reach(cube)[used]
    return (_to_nearest(centres)[used] > reach) | (_to_nearest(centres[used]) > 1.75 * reach)


def _reach(cube: Cube) -> Floats:
    """How far from each band another may be, and still see what it sees."""
    count, centres, widths = cube.shape[2], cube.wavelengths, cube.widths
    many = count >= _MANY_BANDS
    if centres is None:
        return np.full(count, 2.0 if many else 0.0)
    if widths is not None and (widths > 0).all():
        return 2 * widths if many else widths  # a filter ends sharply, and a spectrometer does not
    if not many:
        return _CLOSE * centres
    # A spectrometer's bands are about as wide as they are apart. Its detectors may interleave.
    order = np.argsort(centres)
    steps = np.pad(np.diff(centres[order]), (6, 6), "reflect")
    widths = np.empty(count)
    widths[order] = np.sort(sliding_window_view(steps, 12), axis=1)[:, 7]
    return 2 * np.minimum(widths, _WIDEST * centres)


def _to_nearest(centres: Floats) -> Floats:
    order = np.argsort(centres)
    steps = np.diff(centres[order], prepend=-np.inf, append=np.inf)
    nearest = np.empty(len(centres))
    nearest[order] = np.minimum(steps[:-1], steps[1:])
    return nearest
