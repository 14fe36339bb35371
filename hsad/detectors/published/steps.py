"""Steps that several of the published detectors share."""

import numpy as np

from ..._types import Bools, Floats, Ints, Region
from ...plugin import Scene

_STRIP_VALUES = 2**22


def scaled(values: Floats, axis: int | tuple[int, ...] | None = (0, 1)) -> Floats:
    """Each band of an image brought to [0, 1], or all together if ``axis`` is None. NaN stays."""
    low, high = np.nanmin(values, axis), np.nanmax(values, axis)
    return (values - low) / np.where(high > low, high - low, 1)


def band_ranges(scene: Scene) -> tuple[Floats, Floats]:
    """Each band's least value, and how far it reaches from there."""
    rows, columns, bands = scene.shape
    low, high = np.full(bands, np.inf), np.full(bands, -np.inf)
    step = max(_STRIP_VALUES // (columns * bands), 1)
    for top in range(0, rows, step):
        strip = scene.read(slice(top, top + step))
        low = np.fmin(low, np.fmin.reduce(strip, axis=(0, 1)))
        high = np.fmax(high, np.fmax.reduce(strip, axis=(0, 1)))
    return low, np.where(high > low, high - low, 1)


def principal_components(scene: Scene, count: int) -> Floats:
    """An image of up to ``count`` of them, the strongest first, with NaN at invalid pixels."""
    background = scene.background("sample")
    variances, axes = np.linalg.eigh(background.covariance)
    # Scaling would raise a component of mere rounding error to the size of the others.
    axes = axes[:, variances > variances[-1] * 1e-13][:, ::-1][:, :count]
    axes = axes * np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(axes.shape[1])])
    mean = background.mean
    return scene.map_pixels(lambda pixels: (pixels - mean) @ axes)


def valid_box(valid: Bools) -> Region:
    """The smallest rectangle that holds all valid pixels."""
    rows, columns = (np.flatnonzero(valid.any(axis=axis)) for axis in (1, 0))
    return slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)


def otsu_level(values: Floats) -> float:
    """Otsu's threshold for values in [0, 1], among 256 levels, as MATLAB's graythresh gives it."""
    from skimage.filters import threshold_otsu

    counts = np.bincount(np.rint(values * 255).astype(np.intp).ravel(), minlength=256)
    if np.count_nonzero(counts) < 2:
        return 1.0
    return float(threshold_otsu(hist=counts)) / 255


def regions(mask: Bools) -> tuple[Ints, Ints]:
    """The number of each pixel's 8-connected region, 0 outside the mask, and each number's area."""
    from skimage.measure import label

    numbers = label(mask, connectivity=2)
    return numbers, np.bincount(numbers.ravel())
