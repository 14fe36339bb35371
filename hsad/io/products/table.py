"""Sensor products in HDF5, each recognised by its layout."""

from collections.abc import Callable
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path

import h5py

from ...image.cube import Cube
from ..base.request import Request
from ..formats import hdf5
from ..formats.hdf5_arrays import open_file
from . import aviris, emit, neon, pace, prisma, tanager


def read(path: Path, request: Request) -> Cube:
    """Open an HDF5 file as a known product, or else by conventions alone."""
    with open_file(path) as file:
        cube = _read_product(path, file, request)
    return cube or hdf5.read(path, request)


def _read_product(path: Path, file: h5py.File, request: Request) -> Cube | None:
    """The cube of the first product whose layout fits, unless another variable is asked for."""
    for name, (patterns, reader) in _PRODUCTS.items():
        for dataset in (found for pattern in patterns for found in _find(file, pattern)):
            wanted = request.variable is None or dataset.name.endswith(request.variable)
            if wanted and (cube := reader(path, dataset)):
                return replace(cube, format=name, variable=dataset.name.lstrip("/"))
    return None


def _find(group: h5py.Group, pattern: str) -> list[h5py.Dataset]:
    first, _, rest = pattern.partition("/")
    children = [group.get(name) for name in group if fnmatchcase(name, first)]
    if rest:
        return [
            d for child in children if isinstance(child, h5py.Group) for d in _find(child, rest)
        ]
    return [child for child in children if isinstance(child, h5py.Dataset) and child.ndim == 3]


_PRODUCTS: dict[str, tuple[list[str], Callable[[Path, h5py.Dataset], Cube | None]]] = {
    "NEON": (["*/Reflectance/Reflectance_Data"], neon.read),
    "NEON radiance": (["*/Radiance/RadianceIntegerPart"], neon.read_radiance),
    "PACE": (["geophysical_data/Rrs", "geophysical_data/rhos"], pace.read),
    "EMIT": (["radiance", "reflectance"], emit.read),
    "AVIRIS": (["reflectance/reflectance", "radiance/radiance"], aviris.read),
    "PRISMA": (["HDFEOS/SWATHS/PRS_*_HCO/Data Fields/VNIR_Cube"], prisma.read),
    "Tanager": (
        [f"HDFEOS/*/HYP/Data Fields/{name}" for name in ("surface_reflectance", "toa_radiance")],
        tanager.read,
    ),
}
