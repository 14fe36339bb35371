"""HDF5 in general, which takes in NetCDF-4 and MATLAB v7.3."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..._types import Numbers
from ...errors import InputError
from ...image import arrays
from ...image.arrays import Key, Source
from ...image.cube import Cube, describe_shape
from ...image.georeference import Grid
from ..base import metadata
from ..base.guard import reading
from ..base.raw import RawArray
from ..base.request import Request
from ..variables.choice import cube_name, find_cube
from ..variables.listing import Variables, check_limits

_FILL = ("_FillValue", "Data_Ignore_Value", "data_ignore_value", "missing_value", "nodata")
_BAND_AXES = ("band", "wave", "wl", "channel", "spectral")


def open_file(path: Path) -> h5py.File:
    return h5py.File(path, "r")


class DatasetArray:
    """A chunked dataset. Each read opens the file, so it pickles and holds no handle."""

    def __init__(self, path: Path, dataset: h5py.Dataset) -> None:
        self._path, self._name = path.resolve(), dataset.name
        self.shape, self.dtype = dataset.shape, dataset.dtype.newbyteorder("=")
        self.grain = dataset.chunks or (*(1,) * (dataset.ndim - 1), *dataset.shape[-1:])
        self._stored = dataset.id.get_storage_size()
        self._claimed = 0 if dataset.is_virtual else dataset.size * dataset.dtype.itemsize

    def __getitem__(self, key: Key) -> Numbers:
        with reading(self._path), open_file(self._path) as file:
            if self._claimed > max(2**26, 10_000 * self._stored):
                raise InputError(
                    f"'{self._name}' claims {describe_shape(self.shape)} values "
                    f"({self._claimed:,} bytes) but stores only {self._stored:,} bytes, so it is "
                    "damaged or was never filled. Write or copy it again."
                )
            return np.asarray(file[self._name][key], self.dtype)


def lazy(path: Path, dataset: h5py.Dataset) -> Source:
    """A dataset as a source. Contiguous ones are read directly, outside h5py's global lock."""
    if not dataset.shape:
        return np.atleast_1d(dataset[()])
    plain = dataset.chunks is None and dataset.id.get_storage_size() and dataset.nbytes > 2**20
    offset = dataset.id.get_offset() if plain else None
    if offset is None or dataset.id.get_type() != h5py.h5t.py_create(dataset.dtype):
        return DatasetArray(path, dataset)
    return RawArray(path, dataset.shape, dataset.dtype, offset)


def variables(path: Path) -> Variables:
    """Every numeric dataset, by its path."""
    with open(path, "rb") as raw:
        matlab = raw.read(6) == b"MATLAB"
    found: dict[str, Source] = {}
    with open_file(path) as file:
        datasets = list(_walk(file, 0, set()))
        matlab = matlab or any("MATLAB_class" in dataset.attrs for dataset in datasets)
        for dataset in datasets:
            unusable = text(dataset, "MATLAB_class") == "char" or "MATLAB_empty" in dataset.attrs
            if dataset.dtype.kind not in "biuf" or dataset.shape is None or unusable:
                continue
            name, source = dataset.name.lstrip("/"), lazy(path, dataset)
            if matlab:  # all axes are reversed, not only the bands
                name = name.replace("/", ".")
                source = arrays.transpose(source, range(len(source.shape))[::-1])
            found[name] = source
    return Variables(path, "MATLAB v7.3", found, "F") if matlab else Variables(path, "HDF5", found)


def read(path: Path, request: Request) -> Cube:
    """Find the cube, and read what conventions say of it."""
    with open_file(path) as file:
        found = variables(path)
        if found.order == "F":
            return find_cube(found, request)
        dataset = file[cube_name(found, request)]
        axis = _band_axis(dataset)
        cube = with_attributes(find_cube(found, request, axis), dataset)
        for name in ("good_wavelengths", "bbl"):
            cube = metadata.with_good_bands(cube, numbers(dataset.parent, name))
        return replace(cube, georeference=mapped_grid(dataset, axis))


def text(node: Any, name: str) -> str | None:
    """A string that is an attribute of a node, or a dataset below it."""
    value = _value(node, name)
    if value is None or not np.size(value):
        return None
    first = np.asarray(value).ravel()[0]
    return first.decode("utf-8", "replace") if isinstance(first, bytes) else str(first)


def numbers(node: Any, *names: str) -> Any:
    """The numbers in the first of these attributes or small datasets that exists, or None."""
    for name in names:
        value = np.asarray(_value(node, name))
        if value.dtype.kind in "biuf" and value.size:
            return value.astype(float).ravel()
        if value.dtype.kind in "SU" or (value.dtype == object and value.any()):
            try:
                return np.array((text(node, name) or "").replace(",", " ").split(), float)
            except ValueError:
                continue
    return None


def with_attributes(cube: Cube, dataset: h5py.Dataset) -> Cube:
    """Apply a dataset's fill value, CF scale and offset, wavelengths and good bands."""
    fill = numbers(dataset, *_FILL)
    cube = replace(cube, nodata=None if fill is None or not fill.size else float(fill[0]))
    cube = metadata.with_scale(
        cube, numbers(dataset, "scale_factor"), numbers(dataset, "add_offset")
    )
    wavelengths = numbers(dataset, "wavelengths", "wavelength")
    unit = text(dataset, "wavelength_units") or text(dataset, "wavelengths_units")
    cube = metadata.with_wavelengths(cube, wavelengths, unit, numbers(dataset, "fwhm"))
    return metadata.with_good_bands(cube, numbers(dataset, "good_wavelengths", "bbl"))


def mapped_grid(dataset: h5py.Dataset, band_axis: int | None) -> Grid | None:
    """The grid in a CF grid mapping. Coordinates come first: a subset leaves GeoTransform stale."""
    name = text(dataset, "grid_mapping") or "transverse_mercator"
    mapping = dataset.parent.get(name, dataset.file.get(name))
    if mapping is None:
        return None
    crs = text(mapping, "spatial_ref") or text(mapping, "crs_wkt")
    stated = numbers(mapping, "GeoTransform")
    grid = Grid.from_gdal(crs, stated) if stated is not None and stated.size == 6 else None
    scales = [_scale(dataset, axis) for axis in range(dataset.ndim) if axis != band_axis]
    rotated = grid and (grid.transform[1] or grid.transform[3])
    if rotated or len(scales) != 2 or any(scale is None or scale.size < 2 for scale in scales):
        return grid
    y, x = (scale[()].astype(float) for scale in scales)
    dy, dx = (y[-1] - y[0]) / (len(y) - 1), (x[-1] - x[0]) / (len(x) - 1)
    if not (dx and dy and np.allclose(np.diff(x), dx, 0.05) and np.allclose(np.diff(y), dy, 0.05)):
        return grid
    derived = Grid.from_gdal(crs, (x[0] - dx / 2, dx, 0, y[0] - dy / 2, 0, dy))
    if grid and np.allclose(grid.transform, derived.transform, 0, 0.6 * abs(dx)):
        return grid
    return derived


def _scale(dataset: h5py.Dataset, axis: int) -> Any:
    return dataset.dims[axis][0] if len(dataset.dims[axis]) else None


def _band_axis(dataset: h5py.Dataset) -> int | None:
    """The axis that NetCDF dimension names, or the length of a wavelength attribute, point to."""
    for axis in range(dataset.ndim):
        scale = _scale(dataset, axis)
        name = dataset.dims[axis].label or ("" if scale is None else scale.name or "")
        if name.rpartition("/")[2].lower().lstrip("n_").startswith(_BAND_AXES):
            return axis
    wavelengths = numbers(dataset, "wavelengths", "wavelength")
    if wavelengths is not None and dataset.shape.count(wavelengths.size) == 1:
        return int(dataset.shape.index(wavelengths.size))
    return None


def _value(node: Any, name: str) -> Any:
    if name in node.attrs:
        return node.attrs[name]
    child = node.get(name) if isinstance(node, h5py.Group) else None
    return child[()] if isinstance(child, h5py.Dataset) and (child.size or 0) <= 2**20 else None


def _walk(group: h5py.Group, depth: int, seen: set[Any]) -> Iterator[h5py.Dataset]:
    """Each dataset once. Links to other files are not followed."""
    for name in group:
        check_limits(depth, len(seen))
        if not isinstance(group.get(name, getlink=True), h5py.HardLink) or name == "#subsystem#":
            continue
        child = group[name]
        if child.id not in seen:
            seen.add(child.id)
            if isinstance(child, h5py.Group):
                yield from _walk(child, depth + 1, seen)
            elif isinstance(child, h5py.Dataset):
                yield child
