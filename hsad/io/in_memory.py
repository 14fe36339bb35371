"""Cubes from NumPy, Dask and xarray arrays."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._types import Floats, Numbers
from ..errors import InputError
from ..image.arrays import Key, Source
from ..image.cube import Cube
from .base import metadata

_BAND_NAMES = ("band", "wave", "wl", "channel", "spectral", "lambda")
_SPATIAL_NAMES = (
    "x",
    "y",
    "row",
    "col",
    "line",
    "sample",
    "lat",
    "lon",
    "east",
    "north",
    "downtrack",
    "crosstrack",
)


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
    if is_labelled(data):
        return _from_labelled(data)
    source: Source
    if hasattr(data, "__dask_graph__"):
        source = _Deferred(data, data.chunks)
    elif isinstance(data, np.ma.MaskedArray) and data.mask.any():
        source = np.ma.filled(data.astype(np.result_type(data.dtype, np.float32)), np.nan)
    else:
        source = np.asarray(data)
    return Cube(source)


def band_dimension(data: Any) -> Any:
    """The spectral dimension: by its name, or as the one that is not spatial."""
    named = [dim for dim in data.dims if str(dim).lower().startswith(_BAND_NAMES)]
    other = [dim for dim in data.dims if not str(dim).lower().startswith(_SPATIAL_NAMES)]
    found = named or other
    if data.ndim == 3 and data.dims == ("dim_0", "dim_1", "dim_2"):
        return "dim_2"
    if data.ndim != 3 or len(found) != 1:
        raise InputError(
            f"A cube has two spatial dimensions and a spectral one; got {data.dims}. "
            "Select one scene, and name the spectral dimension 'band' or 'wavelength'."
        )
    return found[0]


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
    band = band_dimension(data)
    ordered = data.variable.transpose(*spatial_dimensions(data), band)
    loaded = ordered.chunks is None and ordered._in_memory
    cube = Cube(ordered.values if loaded else _Deferred(ordered, ordered.chunks), format="xarray")
    fill = data.attrs.get("_FillValue", data.attrs.get("nodata"))
    cube = replace(cube, nodata=None if fill is None else float(fill))
    cube = metadata.with_scale(cube, data.attrs.get("scale_factor"), data.attrs.get("add_offset"))
    for name, coordinate in data.coords.items():
        if coordinate.dims == (band,) and str(name).lower().startswith(("wave", "wl")):
            cube = metadata.with_wavelengths(cube, coordinate, coordinate.attrs.get("units"))
        elif coordinate.dims == (band,) and name in ("good_wavelengths", "bbl"):
            cube = metadata.with_good_bands(cube, coordinate)
    return cube
