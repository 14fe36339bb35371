"""The table of formats, recognised by content, and `read_cube`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any

from .._types import PathLike
from ..errors import InputError, OptionError
from ..image.cube import Cube, describe_shape
from ..image.ranges import parse_pair
from .base.guard import check_file, reading
from .base.missing import undeclared
from .base.request import Request
from .formats import envi, matlab
from .variables.choice import find_cube
from .variables.listing import Variables

_HDF5 = b"\x89HDF\r\n\x1a\n"
_NETCDF3 = (b"CDF\1", b"CDF\2", b"CDF\5")
_ZARR_MARKS = ("zarr.json", ".zgroup", ".zarray", ".zmetadata")
_IMAGES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+", b"\x89PNG")


@dataclass(frozen=True)
class Format:
    """How to recognise a format from a path and its first bytes, and what reads it.

    ``read`` and ``variables`` are 'module.function' in this package, imported on use. A format
    with variables needs no ``read``: its cube is found among them.
    """

    matches: Callable[[Path, bytes], bool]
    read: str | None = None
    variables: str | None = None


def is_zarr(path: Path) -> bool:
    """Whether this is a Zarr store, or the file that marks one."""
    return path.name in _ZARR_MARKS or any((path / mark).is_file() for mark in _ZARR_MARKS)


def _is_hdf5(path: Path) -> bool:
    """The signature is at the start, or after a user block of 512 bytes times a power of two."""
    size = path.stat().st_size
    with open(path, "rb", buffering=0) as file:
        for offset in (0, *(2**power for power in range(9, size.bit_length()))):
            file.seek(offset)
            if file.read(8) == _HDF5:
                return True
    return False


_ZARR = Format(lambda path, _: is_zarr(path), variables="formats.zarr_store.variables")
FORMATS = (
    Format(lambda _, start: matlab.is_v5(start), variables="formats.matlab.variables"),
    Format(lambda path, _: _is_hdf5(path), "products.table.read", "formats.hdf5.variables"),
    Format(lambda _, start: start.startswith(_NETCDF3), variables="formats.netcdf3.variables"),
    Format(
        lambda _, start: start[:6] == b"\x93NUMPY", variables="formats.numpy_files.npy_variables"
    ),
    Format(lambda _, start: start[:4] == b"PK\3\4", variables="formats.numpy_files.npz_variables"),
    Format(lambda _, start: start.startswith(_IMAGES), read="formats.raster.read"),
    Format(lambda path, _: envi.matches(path), read="formats.envi.read"),
    Format(lambda *_: True, read="formats.raster.read"),
)


def _function(name: str) -> Any:
    module, _, function = name.rpartition(".")
    return getattr(import_module(f".{module}", __package__), function)


def _format(path: Path) -> Format:
    if is_zarr(path):
        return _ZARR
    with open(path, "rb") as file:
        start = file.read(4096)
    found = next(candidate for candidate in FORMATS if candidate.matches(path, start))
    if found is FORMATS[-1] and start.startswith(b"MATLAB"):
        raise EOFError("it ends inside MATLAB's header")
    return found


def read_variables(path: Path) -> Variables | None:
    """A file's arrays by name, if its format has any."""
    reader = _format(path).variables
    return _function(reader)(path) if reader else None


def read_cube(
    path: PathLike,
    *,
    variable: str | None = None,
    shape: tuple[int, int] | str | None = None,
    nodata: float | str | None = None,
) -> Cube:
    """Open a hyperspectral image, reading as little as its format allows.

    Parameters
    ----------
    path : path
        A MATLAB, ENVI (header or data), GeoTIFF, HDF5, NetCDF-4 or NumPy file, or anything else
        that rasterio opens.
    variable : str, optional
        Which array is the cube, where a file has several.
    shape : (rows, columns), optional
        The image's size, for a matrix of pixels or to settle which axis holds the bands.
    nodata : float or 'none', optional
        The fill value, in place of the file's. 'none' also stops the search for undeclared fill.
    """
    file = Path(path)
    size = None if shape is None else parse_pair(shape, "The shape is ROWS,COLUMNS")
    request = Request(variable, size)
    if not is_zarr(file):
        check_file(file)
    with reading(file):
        found = _format(file)
        if found.read:
            cube: Cube = _function(found.read)(file, request)
        else:
            cube = find_cube(_function(found.variables or "")(file), request)
        if size and size != cube.shape[:2]:
            raise InputError(f"The image is {describe_shape(cube.shape[:2])}. Leave out --shape.")
    return with_nodata(cube, nodata)


def with_nodata(cube: Cube, nodata: float | str | None) -> Cube:
    """The cube with the user's fill value."""
    if nodata is None:
        return cube
    cube = replace(cube, source=undeclared(cube)[0])
    if str(nodata).lower() == "none":
        return replace(cube, nodata=None, guess_fill=False)
    try:
        return replace(cube, nodata=float(nodata))
    except ValueError:
        raise OptionError(f"The fill value is a number or 'none'; got {nodata!r}.") from None
