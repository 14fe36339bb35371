"""Cubes from NumPy, Dask and xarray arrays."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._types import Floats, Numbers
from ..errors import InputError
from ..image.arrays import Key, Source
from ..image.cube import Cube
from ..image.georeference import Georeference
from .base.metadata import noting_one_band
from .cf import axes, values
from .cf.bands import with_bands
from .cf.dataset import Attributes, Dataset, Variable
from .cf.place import find_place, with_place


class _Deferred:
    """An array that computes or loads only what is sliced from it."""

    def __init__(self, array: Any, chunks: Any) -> None:
        self._array, self.shape, self.dtype = array, array.shape, array.dtype
        self.grain = tuple(max(sizes) for sizes in chunks) if chunks else (1, *array.shape[1:])

    def __getitem__(self, key: Key) -> Numbers:
        part = self._array[key]
        if graph := getattr(part, "__dask_graph__", lambda: None)():
            # Tiles are the parallel tasks already, unless the chunks live on a cluster.
            on_cluster = any(type(task).__name__ == "Future" for task in graph.values())
            part = part.compute(scheduler=None if on_cluster else "synchronous")
        return np.asarray(part)


def is_labelled(data: Any) -> bool:
    """Whether this is an xarray DataArray, told without importing xarray."""
    return hasattr(data, "dims") and hasattr(data, "coords") and hasattr(data, "dtype")


def from_array(data: Any) -> Cube:
    """A cube from a (rows, columns, bands) array, or from a DataArray in any order."""
    if hasattr(data, "data_vars"):
        names = ", ".join(map(repr, data.data_vars)) or "none"
        raise InputError(
            f"A Dataset is not a cube. Give one of its variables ({names}), as in dataset[name]."
        )
    if is_labelled(data):
        return noting_one_band(_from_labelled(data))
    source: Source
    if hasattr(data, "__dask_graph__"):
        source = _Deferred(data, data.chunks)
    elif isinstance(data, np.ma.MaskedArray) and data.mask.any():
        source = np.ma.filled(data.astype(np.result_type(data.dtype, np.float32)), np.nan)
    else:
        source = np.asarray(data)
    return noting_one_band(Cube(source))


def from_lines(data: Any, dimensions: tuple[str, ...] = ()) -> Cube:
    """A cube from one (columns, bands) line, or from several. ``dimensions`` are a cube's."""
    if not is_labelled(data):
        return from_array(np.asanyarray(data)[None] if np.ndim(data) == 2 else data)
    if data.ndim == 2:
        known = axes.roles(_dataset(data))
        first, second = (known.get(str(dim)) for dim in data.dims)
        swapped = first == "band" or (first is None and second in ("x", "y"))
        swapped = swapped or str(data.dims[1]) in dimensions
        line = data.transpose() if swapped else data
        return from_array(type(data)(line.data[None], dims=("y", "x", "band"), attrs=line.attrs))
    order = _row_and_column(data, spatial_dimensions(data), dimensions)
    return from_array(data.transpose(*order, ...))


def like_cube(image: Any, dimensions: tuple[str, ...]) -> Any:
    """A 2-D DataArray with its dimensions in the order of a cube's."""
    return image.transpose(*_row_and_column(image, list(image.dims), dimensions))


def _row_and_column(data: Any, own: list[Any], dimensions: tuple[str, ...]) -> list[Any]:
    """Two dimensions in the order of a cube's: by their names, or else as y and x."""
    if {str(dim) for dim in own} & set(dimensions):
        swapped = str(own[0]) == dimensions[1] or str(own[1]) == dimensions[0]
    else:
        known = axes.roles(_dataset(data))
        wanted = (
            ["x", "y"] if list(map(axes.role_by_name, dimensions)) == ["x", "y"] else ["y", "x"]
        )
        swapped = [known.get(str(dim)) for dim in own] == wanted[::-1]
    return own[::-1] if swapped else own


def place_of(data: Any, dims: Any, shape: tuple[int, ...]) -> Georeference | None:
    """Where a DataArray lies that is a single image along ``dims``."""
    dataset = _dataset(data)
    return find_place(dataset, dataset.variables[""], tuple(map(str, dims)), shape)


def band_dimension(data: Any) -> Any:
    """The spectral dimension: by its name, or as the one that is not spatial."""
    if data.dims == ("dim_0", "dim_1", "dim_2"):
        return "dim_2"
    dataset = _dataset(data)
    axis = axes.band_axis(dataset.variables[""], axes.roles(dataset))
    if data.ndim != 3 or axis is None:
        raise InputError(
            f"A cube has two spatial dimensions and a spectral one; got {data.dims}. "
            "Select one scene, and name the spectral dimension 'band' or 'wavelength'."
        )
    return data.dims[axis]


def spatial_dimensions(data: Any) -> list[Any]:
    band = band_dimension(data)
    return [dim for dim in data.dims if dim != band]


def labelled_scores(data: Any, scores: Floats, origin: tuple[int, int]) -> Any:
    """Scores as a DataArray, with the coordinates of the part of ``data`` that they cover."""
    dims = spatial_dimensions(data)
    part = {d: slice(at, at + n) for d, at, n in zip(dims, origin, scores.shape, strict=True)}
    coords = {k: c for k, c in data.isel(part).coords.items() if set(c.dims) <= set(dims)}
    return type(data)(scores, dims=dims, coords=coords, name="score")


def _from_labelled(data: Any) -> Cube:
    """Rows and columns keep the array's own order, as its scores do."""
    band, image = band_dimension(data), spatial_dimensions(data)
    ordered = data.variable.transpose(*image, band)
    loaded = ordered.chunks is None and ordered._in_memory
    cube = Cube(ordered.values if loaded else _Deferred(ordered, ordered.chunks), format="xarray")
    cube, dataset = replace(cube, dimensions=tuple(map(str, image))), _dataset(data)
    variable = dataset.variables[""]
    cube = with_bands(values.with_values(cube, variable), dataset, variable, str(band))
    return with_place(cube, dataset, variable, cube.dimensions)


def _dataset(data: Any) -> Dataset:
    """The array, under an empty name, and its coordinates."""
    found = {str(name): coordinate.variable for name, coordinate in data.coords.items()}
    found[""] = data.variable
    return Dataset({name: _describe(name, variable) for name, variable in found.items()})


def _describe(name: str, array: Any) -> Variable:
    source = _Deferred(array, array.chunks) if array.ndim else np.atleast_1d(array.values)
    attributes = Attributes({"grid_mapping": array.encoding.get("grid_mapping")} | array.attrs)
    variable = Variable(name, source, tuple(map(str, array.dims)), attributes)
    if array.encoding.keys() & {"scale_factor", "add_offset", "_Unsigned"}:
        return _with_unpacked_range(variable, array.encoding)
    if array.dtype.kind == "f" and "dtype" not in array.encoding:
        # A range in integers is that of stored numbers, from which these were computed.
        for key in values.RANGE_NAMES:
            if np.asarray(attributes.get(key)).dtype.kind in "iu":
                del attributes[key]
    from_netcdf = str(array.encoding.get("source")).lower().endswith((".nc", ".nc4", ".cdf"))
    if from_netcdf and "_FillValue" not in array.encoding:
        stored = np.dtype(array.encoding.get("dtype", array.dtype))
        return replace(variable, unwritten=values.NETCDF_DEFAULT_FILL.get(stored.str[1:]))
    return variable


def _with_unpacked_range(variable: Variable, encoding: dict[str, Any]) -> Variable:
    """xarray unpacks values, but leaves their valid range in the stored numbers."""
    stored = np.empty(1, encoding.get("dtype", variable.source.dtype))
    packed = Variable("", stored, (), Attributes(encoding | variable.attributes))
    margin = 0.5 if stored.dtype.kind in "iu" else 0.0  # for the rounding of the unpacked values
    (low, high), (gain, offset) = values.valid_range(packed), values.packing(packed)
    limits = np.sort(np.array([low - margin, high + margin]) * gain + offset)
    kept = {key: v for key, v in variable.attributes.items() if key not in values.RANGE_NAMES}
    return replace(variable, attributes=Attributes(kept, valid_range=limits))
