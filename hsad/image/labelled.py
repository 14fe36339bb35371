"""A cube as an xarray DataArray, in the conventions that hsad and rioxarray read."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import MissingLibraryError
from . import geodesy
from .georeference import Georeference, Grid

if TYPE_CHECKING:
    from .cube import Cube


def optional_library(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError as error:
        raise MissingLibraryError(f"This needs {name}. Install it: pip install {name}") from error


def to_xarray(cube: "Cube") -> Any:
    xarray, values = optional_library("xarray"), cube.read()
    values[~cube.usable] = np.nan
    coordinates = _place(cube.georeference, cube.shape) if cube.georeference else {}
    for name, known in (("wavelength", cube.wavelengths), ("fwhm", cube.widths)):
        if known is not None:
            coordinates[name] = ("band", known, {"units": "nm"})
    if cube.dropped:
        coordinates["good_wavelengths"] = ("band", np.isin(np.arange(cube.shape[2]), cube.bands))
    array = xarray.DataArray(values, coordinates, ("y", "x", "band"), cube.variable)
    if "spatial_ref" in coordinates:
        array.encoding["grid_mapping"] = "spatial_ref"
    return array


def _place(place: Georeference, shape: tuple[int, ...]) -> dict[str, Any]:
    if not isinstance(place, Grid):
        if (known := place.lonlat(*np.indices(shape[:2]))) is None:
            return {}
        return {
            "longitude": (("y", "x"), known[0], {"units": "degrees_east"}),
            "latitude": (("y", "x"), known[1], {"units": "degrees_north"}),
        }
    a, b, c, d, e, f = place.transform
    mapping = {"GeoTransform": " ".join(map(str, (c, a, b, f, d, e)))}
    if system := geodesy.parse_crs(place.crs):
        mapping["crs_wkt"] = system.to_wkt()
    coordinates: dict[str, Any] = {"spatial_ref": ((), 0, mapping)}
    if not (b or d):  # a rotated grid has no coordinates along its axes
        coordinates["x"] = c + a * (np.arange(shape[1]) + 0.5)
        coordinates["y"] = f + e * (np.arange(shape[0]) + 0.5)
    return coordinates
