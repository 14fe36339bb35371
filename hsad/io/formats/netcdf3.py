"""Classic NetCDF (CDF-1, CDF-2 and CDF-5), through netCDF4. GDAL turns such arrays about."""

import mmap
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from ..._types import Numbers
from ...image.arrays import Key
from ..base.guard import reading
from ..cf.dataset import Attributes, Dataset, Variable
from ..cf.values import NETCDF_DEFAULT_FILL
from ..variables.listing import Variables, check_limits

_library = threading.Lock()  # netCDF-C is not thread-safe


@contextmanager
def _opened(path: Path, memory: Any = None) -> Iterator[Any]:
    with _library, netCDF4.Dataset(path, memory=memory) as file:
        file.set_auto_maskandscale(False)
        yield file


class ClassicArray:
    """A variable. Each read opens the file, so it pickles and holds no handle."""

    def __init__(self, path: Path, variable: Any) -> None:
        self._path, self._name = path, variable.name
        self.shape, self.dtype = variable.shape, variable.dtype.newbyteorder("=")
        self.grain = (*(1,) * (variable.ndim - 1), *variable.shape[-1:])

    def __getitem__(self, key: Key) -> Numbers:
        with reading(self._path), _opened(self._path) as file:
            return np.asarray(file.variables[self._name][key], self.dtype)


def variables(path: Path) -> Variables:
    """Every variable, with its dimensions and attributes."""
    with _opened(path.resolve()) as file:
        check_limits(0, len(file.variables))
        found = {name: _describe(path.resolve(), v) for name, v in file.variables.items()}
        dataset = Dataset(found, Attributes(file.__dict__))
    _check_whole(path.resolve())
    return Variables.of(path, "NetCDF-3", dataset)


def _describe(path: Path, variable: Any) -> Variable:
    attributes = Attributes(variable.__dict__)
    if not variable.ndim:
        return Variable(variable.name, np.atleast_1d(variable[...]), (), attributes)
    unwritten = NETCDF_DEFAULT_FILL.get(variable.dtype.str[1:])
    source = ClassicArray(path, variable)
    return Variable(variable.name, source, variable.dimensions, attributes, unwritten)


def _check_whole(path: Path) -> None:
    """netCDF-C pads a short file with zeros, but refuses to read past the end of a buffer."""
    with (
        open(path, "rb") as raw,
        mmap.mmap(raw.fileno(), 0, access=mmap.ACCESS_READ) as memory,
        _opened(path, memory) as file,
    ):
        for variable in file.variables.values():
            try:
                variable[(slice(-1, None),) * variable.ndim]
            except RuntimeError:
                raise EOFError(f"it ends before '{variable.name}' does") from None
