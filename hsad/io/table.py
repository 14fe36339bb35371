"""The table of formats, recognised by content, and the reading of one file or store."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from ..image.cube import Cube
from .base import signatures
from .base.guard import check_file, reading
from .base.request import Request
from .formats import envi, matlab, numpy_files
from .formats.pds.label import find_label
from .products import dlr
from .variables.choice import find_cube
from .variables.listing import Variables


@dataclass(frozen=True)
class Format:
    """How to recognise a format from a path and its first bytes, and what reads it.

    ``read`` and ``variables`` are 'module.function' in this package, imported on use. A format
    with variables needs no ``read``: its cube is found among them.
    """

    matches: Callable[[Path, bytes], bool]
    read: str | None = None
    variables: str | None = None


FORMATS = (
    Format(lambda path, _: signatures.is_zarr(path), variables="formats.zarr_store.variables"),
    Format(lambda _, start: matlab.is_v5(start), variables="formats.matlab.variables"),
    Format(lambda _, start: signatures.is_netcdf3(start), variables="formats.netcdf3.variables"),
    Format(
        lambda _, start: numpy_files.is_npy(start), variables="formats.numpy_files.npy_variables"
    ),
    Format(
        lambda _, start: signatures.is_zip(start), variables="formats.numpy_files.npz_variables"
    ),
    Format(
        lambda path, _: signatures.is_hdf5(path), "products.table.read", "formats.hdf5.variables"
    ),
    Format(lambda path, _: dlr.is_part(path), "products.dlr_table.read"),
    Format(lambda _, start: signatures.is_image(start), "formats.raster.read"),
    Format(lambda path, _: envi.layout(path) == "envi", "formats.envi.read"),
    Format(lambda path, _: envi.layout(path) == "esri", "formats.esri.read"),
    Format(lambda path, _: find_label(path) is not None, "formats.pds.reader.read"),
    Format(lambda *_: True, "formats.raster.read"),
)


def read_file(path: Path, request: Request) -> Cube:
    """The cube in a file or a Zarr store."""
    with reading(path):
        found = _format(path)
        if found.read:
            cube: Cube = _function(found.read)(path, request)
            return cube
        return find_cube(_function(found.variables or "")(path), request)


def read_variables(path: Path) -> Variables | None:
    """A file's arrays by name, if its format has any."""
    reader = _format(path).variables
    return _function(reader)(path) if reader else None


def _function(name: str) -> Any:
    module, _, function = name.rpartition(".")
    return getattr(import_module(f".{module}", __package__), function)


def _format(path: Path) -> Format:
    if path.is_dir() and signatures.is_zarr(path):
        return FORMATS[0]
    check_file(path)
    start = signatures.start_of(path)
    found = next(candidate for candidate in FORMATS if candidate.matches(path, start))
    if found is FORMATS[-1] and start.startswith(b"MATLAB"):
        raise EOFError("it ends inside MATLAB's header")
    return found
