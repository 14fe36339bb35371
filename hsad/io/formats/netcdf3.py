"""Classic NetCDF: CDF-1, CDF-2 and CDF-5.

GDAL turns such arrays about, SciPy has no CDF-5, and netCDF-C pads a short file with zeros and
allocates whatever a damaged header asks for. So the header, which only says where raw arrays
lie, is parsed here.
"""

from dataclasses import dataclass
from math import prod
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ...image import arrays
from ..base.raw import RawArray
from ..cf.dataset import Attributes, Dataset, Variable
from ..cf.values import NETCDF_DEFAULT_FILL
from ..variables.listing import Variables, check_limits

_TYPES = dict(enumerate(("i1", "S1", "i2", "i4", "f4", "f8", "u1", "u2", "u4", "i8", "u8"), 1))
_DIMENSIONS, _VARIABLES, _ATTRIBUTES = 10, 11, 12


@dataclass(frozen=True)
class _Entry:
    """A variable in the header. A first size of 0 stands for the number of records."""

    name: str
    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    attributes: Attributes
    dtype: np.dtype[Any]
    offset: int

    @property
    def in_records(self) -> bool:
        return self.shape[:1] == (0,)

    @property
    def strides(self) -> list[int]:
        return [prod(self.shape[k + 1 :]) * self.dtype.itemsize for k in range(len(self.shape))]


def variables(path: Path) -> Variables:
    """Every variable, with its dimensions and attributes."""
    size = path.stat().st_size
    with open(path, "rb") as file:
        header = _Header(file, size)
        records = header.count()
        dimensions = [(header.name(), header.count()) for _ in header.items(_DIMENSIONS)]
        attributes = header.attributes()
        entries = [header.entry(dimensions) for _ in header.items(_VARIABLES)]
    # A record holds a slab of each variable that grows, padded unless there is only one.
    slabs = [entry.strides[0] for entry in entries if entry.in_records]
    record = slabs[0] if len(slabs) == 1 else sum(slab + -slab % 4 for slab in slabs)
    if records == header.unknown and record:
        records = (size - min(entry.offset for entry in entries if entry.in_records)) // record
    found = {entry.name: _variable(path, entry, records, record) for entry in entries}
    return Variables.of(path, "NetCDF-3", Dataset(found, attributes))


def _variable(path: Path, entry: _Entry, records: int, record: int) -> Variable:
    shape, strides = entry.shape or (1,), entry.strides
    if entry.in_records:
        shape, strides = (records, *shape[1:]), [record, *strides[1:]]
    if 0 in shape:
        return Variable(entry.name, np.empty(1, object), (), entry.attributes)
    source: arrays.Source
    if entry.in_records and len(shape) == 1:  # raw reads need a last axis without gaps
        steps = record, entry.dtype.itemsize
        column = RawArray(path, (records, 1), entry.dtype, entry.offset, steps)
        source = arrays.Squeezed(column, [0])
    else:
        source = RawArray(path, shape, entry.dtype, entry.offset, tuple(strides))
    unwritten = NETCDF_DEFAULT_FILL.get(entry.dtype.str[1:])
    return Variable(entry.name, source, entry.dimensions, entry.attributes, unwritten)


class _Header:
    """Reads the header's big-endian fields in turn."""

    def __init__(self, file: BinaryIO, size: int) -> None:
        self._file, self._size = file, size
        version = self._bytes(4)[3]
        self._count_bytes, self._offset_bytes = (
            (8 if version == 5 else 4),
            (4 if version == 1 else 8),
        )
        self.unknown = 256**self._count_bytes - 1

    def count(self) -> int:
        return self._integer(self._count_bytes)

    def name(self) -> str:
        return self._bytes(self.count()).decode("utf-8", "replace")

    def items(self, tag: int) -> range:
        found, count = self._integer(4), self.count()
        if (count and found != tag) or count > self._size:
            raise ValueError(f"a list of {count:,} items of kind {found} in the header")
        check_limits(0, count)
        return range(count)

    def attributes(self) -> Attributes:
        found = Attributes()
        for _ in self.items(_ATTRIBUTES):
            name, dtype = self.name(), self._type()
            data = self._bytes(self.count() * dtype.itemsize)
            found[name] = data if dtype.kind == "S" else np.frombuffer(data, dtype)
        return found

    def entry(self, dimensions: list[tuple[str, int]]) -> _Entry:
        name = self.name()
        own = [dimensions[self.count()] for _ in range(self.count())]
        attributes, dtype = self.attributes(), self._type()
        self.count()  # its size in bytes, which overflows for large variables
        names, shape = tuple(name for name, _ in own), tuple(size for _, size in own)
        return _Entry(name, names, shape, attributes, dtype, self._integer(self._offset_bytes))

    def _type(self) -> np.dtype[Any]:
        if (code := self._integer(4)) not in _TYPES:
            raise ValueError(f"the unknown type {code} in the header")
        return np.dtype(f">{_TYPES[code]}")

    def _integer(self, size: int) -> int:
        return int.from_bytes(self._bytes(size), "big")

    def _bytes(self, count: int) -> bytes:
        """Every field is padded to four bytes."""
        if count > self._size - self._file.tell():
            raise EOFError("it ends inside its header")
        return self._file.read(count + -count % 4)[:count]
