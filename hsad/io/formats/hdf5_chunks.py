"""Chunks of an HDF5 dataset, inflated and put in place outside h5py's lock.

h5py lets one thread at a time into the library, so on its own a chunked file is read by one core.
"""

import zlib
from itertools import product
from math import prod

import h5py
import numpy as np

from ..._types import Numbers
from ...image.arrays import Key, extent

_LEAST_BYTES = 16 * 1024  # with smaller chunks, Python's share of the time outweighs the gain
_DEFLATE, _SHUFFLE = h5py.h5z.FILTER_DEFLATE, h5py.h5z.FILTER_SHUFFLE


def filter_codes(dataset: h5py.Dataset) -> list[int]:
    settings = dataset.id.get_create_plist()
    return [settings.get_filter(k)[0] for k in range(settings.get_nfilters())]


def has_plain_chunks(dataset: h5py.Dataset) -> bool:
    """Whether `read_chunks` can decode them, and is worth it."""
    return (
        dataset.chunks is not None
        and prod(dataset.chunks) * dataset.dtype.itemsize >= _LEAST_BYTES
        and dataset.dtype.kind in "iuf"
        and dataset.id.get_type() == h5py.h5t.py_create(dataset.dtype)
        and filter_codes(dataset) in ([], [_DEFLATE], [_SHUFFLE, _DEFLATE])
    )


def read_chunks(dataset: h5py.Dataset, key: Key) -> Numbers | None:
    """``dataset[key]``, or None if a chunk is absent, odd or damaged. h5py then decides."""
    shape, dtype, filters = dataset.chunks, dataset.dtype, filter_codes(dataset)
    out, size = np.empty(extent(key), dtype.newbyteorder("=")), prod(shape) * dtype.itemsize
    for overlaps in product(*map(_overlaps, key, shape)):
        corner, in_chunk, in_out = zip(*overlaps, strict=True)
        try:
            skipped_filters, data = dataset.id.read_direct_chunk(corner)
            if filters:
                data = _inflated(data, size)
        except (RuntimeError, OSError, ValueError, MemoryError, zlib.error):
            return None
        if skipped_filters or len(data) != size:
            return None
        if _SHUFFLE in filters:
            data = np.stack(list(np.frombuffer(data, np.uint8).reshape(dtype.itemsize, -1)), axis=1)
        out[in_out] = np.frombuffer(data, dtype).reshape(shape)[in_chunk]
    return out


def _inflated(data: bytes, size: int) -> bytes:
    """Nothing, unless the stream ends, checksum and all, within about ``size`` bytes."""
    inflater = zlib.decompressobj()
    inflated = inflater.decompress(data, size + 1)
    return inflated if inflater.eof else b""


def _overlaps(part: slice, length: int) -> list[tuple[int, slice, slice]]:
    """Along one axis: where each chunk starts, and the overlap in the chunk and in the result."""
    overlaps = []
    for first in range(part.start - part.start % length, part.stop, length):
        start, stop = max(first, part.start), min(first + length, part.stop)
        in_chunk = slice(start - first, stop - first)
        overlaps.append((first, in_chunk, slice(start - part.start, stop - part.start)))
    return overlaps
