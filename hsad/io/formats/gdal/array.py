"""A GDAL dataset as a lazy source."""

import threading
import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.errors import NotGeoreferencedWarning

from ...._types import Numbers
from ....image.arrays import Key, extent
from ...base.guard import reading
from ...base.raw import RawArray
from .failures import explained

_opening = threading.Lock()  # warning filters are the whole process's
_DECODED_FROM_THE_TOP = ("PNG", "JPEG", "GIF")
_LEAST_RAW_BYTES = 32 * 2**20  # a smaller file does not repay loading tifffile


def open_raster(path: Any, mode: str = "r", **options: Any) -> Any:
    with _opening, warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        return rasterio.open(path, mode, **options)


class RasterArray:
    """Some bands of a dataset, numbered from one, as (rows, columns, bands).

    Each read opens the dataset, so threads share nothing and GDAL's block cache, which belongs
    to the whole process, holds no more than the tiles in hand.
    """

    def __init__(self, path: Path, dataset: Any, bands: Sequence[int]) -> None:
        self._path, self._name, self._bands = path.resolve(), dataset.name, list(bands)
        self.shape = (dataset.height, dataset.width, len(bands))
        types = {dataset.dtypes[band - 1] for band in bands}
        self.dtype, self._one_type = np.result_type(*types), len(types) == 1
        self._direct = _is_whole_and_plain(path, dataset)
        self._by_pixel = dataset.profile.get("interleave") == "pixel"
        whole = dataset.driver in _DECODED_FROM_THE_TOP
        block = dataset.shape if whole else dataset.block_shapes[0]
        self.grain = (*block, len(bands) if self._by_pixel else 1)
        plain = self._direct and self._by_pixel and self._bands == list(dataset.indexes)
        self._raw = _as_raw(path, dataset) if plain else None

    def __getitem__(self, key: Key) -> Numbers:
        if self._raw:
            return self._raw[key]
        rows, columns, bands = key
        window = (rows.start, rows.stop), (columns.start, columns.stop)
        shape = extent(key)
        # A buffer in the file's own order spares GDAL a transposition.
        if self._by_pixel:
            out = np.empty(shape, self.dtype).transpose(2, 0, 1)
        else:
            out = np.empty((shape[2], *shape[:2]), self.dtype)
        settings = rasterio.Env(GTIFF_DIRECT_IO=self._direct)
        with (
            reading(self._path),
            explained(self._path),
            settings,
            open_raster(self._name) as dataset,
        ):
            if self._one_type:
                dataset.read(self._bands[bands], out=out, window=window)
            else:
                for image, band in zip(out, self._bands[bands], strict=True):
                    image[:] = dataset.read(band, window=window)
        return out.transpose(1, 2, 0)


def _as_raw(path: Path, dataset: Any) -> RawArray | None:
    """A large TIFF whose strips follow each other. Plain reads are four times quicker than GDAL."""
    if path.stat().st_size < _LEAST_RAW_BYTES or dataset.name != str(path.resolve()):
        return None
    import tifffile

    with suppress(tifffile.TiffFileError), tifffile.TiffFile(path) as tiff:
        page, shape = tiff.pages.first, (*dataset.shape, dataset.count)
        if page.is_final and page.shape == shape and page.dtype == dataset.dtypes[0]:
            dtype = np.dtype(dataset.dtypes[0]).newbyteorder(tiff.byteorder)
            return RawArray(path, shape, dtype, page.dataoffsets[0])
    return None


def _is_whole_and_plain(path: Path, dataset: Any) -> bool:
    """Whether GDAL may read a TIFF around its block cache, which is quicker but misses a cut."""
    if dataset.driver != "GTiff" or dataset.compression:
        return False
    (height, width), ends = dataset.block_shapes[0], []
    last = f"{(dataset.width - 1) // width}_{(dataset.height - 1) // height}"
    for item in ("OFFSET", "SIZE"):
        ends.append(dataset.get_tag_item(f"BLOCK_{item}_{last}", "TIFF", bidx=dataset.count))
    return all(ends) and sum(map(int, ends)) <= path.stat().st_size
