"""Tiles with each pixel's bands side by side in memory, as every later step wants them."""

from dataclasses import replace

import numpy as np

from .._types import Numbers, Region
from ..image import arrays
from ..image.cube import Cube


def pixel_major(cube: Cube) -> Cube:
    """The same cube, for one that is large enough to be worth loading a kernel."""
    source = cube.source
    if isinstance(source, np.ndarray) and _is_pixel_major(source):
        return cube
    return replace(cube, source=_PixelMajor(source, cube.pixel_bytes))


class _PixelMajor:
    def __init__(self, source: arrays.Source, pixel_bytes: int) -> None:
        self._source, self.pixel_bytes = source, pixel_bytes
        self.shape, self.dtype, self.grain = source.shape, source.dtype, arrays.grain(source)

    def crop(self, region: Region) -> "_PixelMajor":
        return _PixelMajor(arrays.crop(self._source, region), self.pixel_bytes)

    def __getitem__(self, key: arrays.Key) -> Numbers:
        values = self._source[key]
        return values if _is_pixel_major(values) else _rearranged(values)


def _is_pixel_major(values: Numbers) -> bool:
    return values.shape[2] == 1 or abs(values.strides[2]) <= values.itemsize


def _rearranged(values: Numbers) -> Numbers:
    """Rows and columns keep their order in memory, so a file stored by columns stays so."""
    from ..kernels.transposing import block_side, transpose_each

    order = sorted(range(3), key=lambda axis: -abs(values.strides[axis]))
    image, bands = [axis for axis in order if axis != 2], values.shape[2]
    planes = values.shape[order[0]] if order[1] == 2 else 1  # a line of BIL is a plane of its own
    run = values.size // (planes * bands)
    if order[2] == 2 or min(run, bands) < block_side(values) or values.itemsize > 8:
        return values
    words = f"u{values.itemsize}"
    source = np.ascontiguousarray(values.transpose(order)).view(words).reshape(planes, bands, run)
    source.flags.writeable = False  # or numba would compile for both kinds
    target = np.empty((planes, run, bands), words)
    transpose_each(source, target)
    shape = [values.shape[axis] for axis in (*image, 2)]
    return target.view(values.dtype).reshape(shape).transpose(np.argsort([*image, 2]))
