"""A C-ordered array in a file, read with plain reads.

A memory map would be shorter, but its pages count as resident memory, and a file that shrinks
under it ends the process.
"""

from itertools import product
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from ..._types import Numbers
from ...errors import InputError
from ...image.arrays import Key, extent
from ...image.cube import describe_shape
from .guard import reading

_GAP_BYTES = 16 * 1024  # reading through a gap this small is quicker than another read
_SPAN_BYTES = 8 * 2**20


class RawArray:
    """``shape`` values of ``dtype``, from ``offset`` bytes into a file.

    ``strides`` are the bytes from one item to the next along each axis, where there is padding.
    """

    def __init__(
        self,
        path: Path,
        shape: tuple[int, ...],
        dtype: Any,
        offset: int = 0,
        strides: tuple[int, ...] | None = None,
    ) -> None:
        self._path, self._offset, self._stored = path.resolve(), offset, np.dtype(dtype)
        self.shape, self.dtype = shape, self._stored.newbyteorder("=")
        self.grain = (*(1,) * (len(shape) - 1), *shape[-1:])
        packed = [prod(shape[axis + 1 :]) * self.dtype.itemsize for axis in range(len(shape))]
        self._strides = list(strides or packed)
        last = sum((n - 1) * stride for n, stride in zip(shape, self._strides, strict=True))
        needed, size = offset + last + self.dtype.itemsize, path.stat().st_size
        self.spare_bytes = size - needed
        if size < needed:
            raise InputError(
                f"{path.name} is truncated, or its header is wrong: {describe_shape(shape)} "
                f"{self.dtype} needs {needed:,} bytes, but the file has {size:,}. "
                "Copy it again, or correct the header."
            )

    def __getitem__(self, key: Key) -> Numbers:
        out = np.empty(extent(key), self._stored)
        strides = self._strides
        axis, span = self._run(out.shape, strides)
        first = self._offset + sum(part.start * n for part, n in zip(key, strides, strict=True))
        gapless = span == prod(out.shape[axis:]) * out.itemsize
        scratch = np.empty(0 if gapless else span, np.uint8)
        with reading(self._path), open(self._path, "rb", buffering=0) as file:
            for index in product(*map(range, out.shape[:axis])):
                file.seek(first + sum(i * n for i, n in zip(index, strides, strict=False)))
                target = (out[index].reshape(-1).view(np.uint8) if gapless else scratch).data
                while target.nbytes:
                    if not (count := file.readinto(target)):
                        raise EOFError("it ends early")
                    target = target[count:]
                if not gapless:
                    out[index] = np.ndarray(out.shape[axis:], out.dtype, scratch, 0, strides[axis:])
        return out if out.dtype.isnative else out.byteswap(inplace=True).view(self.dtype)

    def _run(self, shape: tuple[int, ...], strides: list[int]) -> tuple[int, int]:
        """The first of the trailing axes that one read covers, and the bytes in that read."""
        axis, span, wanted = len(shape) - 1, shape[-1] * strides[-1], shape[-1] * strides[-1]
        while axis:
            count, stride = shape[axis - 1], strides[axis - 1]
            longer = (count - 1) * stride + span
            if longer > count * wanted and (stride - span > _GAP_BYTES or longer > _SPAN_BYTES):
                break
            axis, span, wanted = axis - 1, longer, count * wanted
        return axis, span
