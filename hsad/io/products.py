"""Sensor products in HDF5, each recognised by its layout."""

import re
from collections.abc import Callable
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from .._types import Floats
from ..image import arrays
from ..image.cube import Cube
from ..image.georeference import Grid, Lookup, Swath
from .base import metadata
from .base.request import Request
from .formats.hdf5 import lazy, mapped_grid, numbers, text, with_attributes


def read_product(path: Path, file: h5py.File, request: Request) -> Cube | None:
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


def _cube(path: Path, dataset: h5py.Dataset, axes: tuple[int, ...]) -> Cube:
    source = arrays.transpose(lazy(path, dataset), axes)
    return with_attributes(Cube(source, files=(path,)), dataset)


def _positions(cube: Cube, group: Any, longitude: str, latitude: str) -> Floats | None:
    parts: list[Any] = [
        None if group is None else group.get(name) for name in (longitude, latitude)
    ]
    if any(getattr(part, "shape", None) != cube.shape[:2] for part in parts):
        return None
    return np.stack(parts, axis=-1).astype(float)


def _swath(cube: Cube, dataset: h5py.Dataset, suffix: str = "") -> Swath | None:
    fields = dataset.parent.parent.get("Geolocation Fields")
    positions = _positions(cube, fields, f"Longitude{suffix}", f"Latitude{suffix}")
    return None if positions is None else Swath(positions)


def _neon(path: Path, dataset: h5py.Dataset) -> Cube:
    group = dataset.parent
    cube = _cube(path, dataset, (0, 1, 2))
    cube = metadata.with_wavelengths(cube, numbers(group, "Metadata/Spectral_Data/Wavelength"))
    if (divisor := numbers(dataset, "Scale_Factor")) is not None and divisor.all():
        cube = metadata.with_scale(cube, 1 / divisor)
    for node in (group, dataset):
        for k in (1, 2):
            window = numbers(node, f"Band_Window_{k}_Nanometers")
            if window is not None and cube.wavelengths is not None:
                inside = (cube.wavelengths >= window.min()) & (cube.wavelengths <= window.max())
                cube = cube.without(np.flatnonzero(inside), "marked bad")
    system = "Metadata/Coordinate_System/"
    if info := text(group, system + "Map_Info"):
        from .formats.map_info import to_grid

        grid, code = to_grid({"map info": info}), numbers(group, system + "EPSG Code")
        grid = grid if code is None else replace(grid, crs=f"EPSG:{code[0]:.0f}")
        cube = replace(cube, georeference=grid)
    return cube


def _emit(path: Path, dataset: h5py.Dataset) -> Cube | None:
    file = dataset.file
    if "sensor_band_parameters" not in file:
        return None
    cube, bands = _cube(path, dataset, (0, 1, 2)), file["sensor_band_parameters"]
    cube = metadata.with_wavelengths(cube, numbers(bands, "wavelengths"))
    cube = metadata.with_good_bands(cube, numbers(bands, "good_wavelengths"))
    lookup, transform = None, numbers(file, "geotransform")
    if transform is not None and "location/glt_x" in file and "location/glt_y" in file:
        # The geotransform is the ortho grid's. Its table is one-based, with 0 for empty cells.
        grid = Grid.from_gdal(text(file, "spatial_ref") or "EPSG:4326", transform)
        rows, columns = (
            np.nan_to_num(file[f"location/glt_{a}"][()]).astype(np.int32) for a in "yx"
        )
        lookup = Lookup(grid, rows - 1, columns - 1)
    positions = _positions(cube, file.get("location"), "lon", "lat")
    known = lookup is not None or positions is not None
    return replace(cube, georeference=Swath(positions, lookup) if known else None)


def _aviris(path: Path, dataset: h5py.Dataset) -> Cube | None:
    wavelengths = numbers(dataset.parent, "wavelength")
    if wavelengths is None or wavelengths.size != dataset.shape[0]:
        return None
    cube = metadata.with_wavelengths(_cube(path, dataset, (1, 2, 0)), wavelengths)
    positions = _positions(cube, dataset.file, "lon", "lat")
    # Radiance comes as a swath, beside a grid mapping that describes its look-up table.
    if positions is not None or "geolocation_lookup_table" in dataset.file:
        return replace(cube, georeference=None if positions is None else Swath(positions))
    return replace(cube, georeference=mapped_grid(dataset, 0))


def _prisma(path: Path, dataset: h5py.Dataset) -> Cube:
    file = dataset.file
    sources, centres, gains, offsets = [], [], [], []
    for part in ("Vnir", "Swir"):
        source = arrays.transpose(lazy(path, dataset.parent[f"{part.upper()}_Cube"]), (0, 2, 1))
        low, high = (numbers(file, f"L2Scale{part}{end}") for end in ("Min", "Max"))
        divisor, bias = numbers(file, f"ScaleFactor_{part}"), numbers(file, f"Offset_{part}")
        if low is not None and high is not None:
            gain, offset = (high - low) / 65535, low
        else:
            gain, offset = (1 if divisor is None else 1 / divisor), (0 if bias is None else -bias)
        sources.append(source)
        centres.append(numbers(file, f"List_Cw_{part}").reshape(source.shape[2]))
        gains.append(np.full(source.shape[2], gain))
        offsets.append(np.full(source.shape[2], offset))
    wavelengths = np.concatenate(centres)
    order = [band for band in np.argsort(wavelengths, kind="stable") if wavelengths[band] > 0]
    cube = Cube(arrays.Joined(sources, order), files=(path,), wavelengths=wavelengths[order])
    cube = metadata.with_scale(cube, np.concatenate(gains)[order], np.concatenate(offsets)[order])
    place = _prisma_grid(cube, file) or _swath(cube, dataset) or _swath(cube, dataset, "_VNIR")
    return replace(cube, georeference=place)


def _prisma_grid(cube: Cube, file: h5py.File) -> Grid | None:
    names = [
        f"Product_{end}corner_{axis}" for end in ("UL", "LR") for axis in ("easting", "northing")
    ]
    values = [numbers(file, name) for name in ("Epsg_Code", *names)]
    if any(value is None for value in values):
        return None
    code, left, top, right, bottom = (value[0] for value in values)
    rows, columns, _ = cube.shape
    # The corners are the centres of 30 m pixels, unless they span the image's full width.
    inset = abs(right - left - 30 * columns) > 1
    dx, dy = (right - left) / max(columns - inset, 1), (bottom - top) / max(rows - inset, 1)
    corner = left - inset * dx / 2, top - inset * dy / 2
    return Grid.from_gdal(f"EPSG:{code:.0f}", (corner[0], dx, 0, corner[1], 0, dy))


def _tanager(path: Path, dataset: h5py.Dataset) -> Cube:
    cube = _cube(path, dataset, (1, 2, 0))
    if "/GRIDS/" not in dataset.name:
        return replace(cube, georeference=_swath(cube, dataset))
    structure = text(dataset.file, "HDFEOS INFORMATION/StructMetadata.0") or ""
    corners = re.findall(r"(?:UpperLeftPoint|LowerRight)Mtrs=\(([^,]+),([^)]+)\)", structure)
    if len(corners) < 2:
        return cube
    (left, top), (right, bottom) = np.array(corners[:2], float)
    code = numbers(dataset.parent.parent, "epsg_code")
    if code is None and (zone := re.search(r"ZoneCode=(-?\d+)", structure)):
        code = [(32600 if int(zone[1]) > 0 else 32700) + abs(int(zone[1]))]
    steps = (right - left) / cube.shape[1], (bottom - top) / cube.shape[0]
    crs = None if code is None else f"EPSG:{code[0]:.0f}"
    return replace(cube, georeference=Grid.from_gdal(crs, (left, steps[0], 0, top, 0, steps[1])))


_PRODUCTS: dict[str, tuple[list[str], Callable[[Path, h5py.Dataset], Cube | None]]] = {
    "NEON": (["*/Reflectance/Reflectance_Data"], _neon),
    "EMIT": (["radiance", "reflectance"], _emit),
    "AVIRIS": (["reflectance/reflectance", "radiance/radiance"], _aviris),
    "PRISMA": (["HDFEOS/SWATHS/PRS_*_HCO/Data Fields/VNIR_Cube"], _prisma),
    "Tanager": (
        [f"HDFEOS/*/HYP/Data Fields/{name}" for name in ("surface_reflectance", "toa_radiance")],
        _tanager,
    ),
}
