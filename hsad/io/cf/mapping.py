"""A variable's grid mapping: its coordinate system, and the transform that GDAL adds."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...image import geodesy
from ...image.georeference import Grid
from .dataset import Attributes, Dataset, Variable, as_text, leaf

_CRS_NAMES = ("crs_wkt", "spatial_ref", "esri_pe_string")
_SHORT_CRS_NAMES = ("epsg_code", "epsg", "crs", "proj4", "proj4text", "proj4_params", "proj:code")


@dataclass(frozen=True)
class GridMapping:
    crs: str | None = None
    stated: Grid | None = None
    """The GeoTransform, which subsetting and coarsening leave stale."""
    notes: tuple[str, ...] = ()


def grid_mapping(dataset: Dataset, variable: Variable) -> GridMapping:
    """The mapping that a variable names, or else the file's only one, or a CRS in attributes."""
    carriers = [
        other
        for other in dataset.near(variable)
        if other.attributes.keys() & {"grid_mapping_name", *_CRS_NAMES, "GeoTransform"}
    ]
    # The extended form is 'name: x y other: lat lon'.
    name = re.split(r"[:\s]", variable.attributes.text("grid_mapping") or "")[0]
    if name:
        carriers = [other for other in dataset.near(variable) if other.leaf == leaf(name)][:1]
    if len(carriers) == 1:
        return _read(carriers[0].attributes, carriers[0].name)
    crs = _stated_crs(variable.attributes) or _stated_crs(dataset.attributes)
    if name and not crs:
        return GridMapping(notes=(f"The grid mapping '{name}' is missing, so the CRS is unknown.",))
    return GridMapping(crs)


def _read(attributes: Attributes, name: str) -> GridMapping:
    crs = _stated_crs(attributes) or _from_parameters(attributes)
    numbers = attributes.numbers("GeoTransform")
    usable = numbers is not None and numbers.size == 6 and np.isfinite(numbers).all()
    notes = () if crs else (f"The grid mapping '{name}' describes no CRS that PROJ knows.",)
    return GridMapping(crs, Grid.from_gdal(crs, numbers) if usable else None, notes)


def _stated_crs(attributes: Attributes) -> str | None:
    texts = [attributes.text(name) for name in (*_CRS_NAMES, *_SHORT_CRS_NAMES)]
    if isinstance(gdal := attributes.get("_CRS"), dict):  # in GDAL's Zarr stores
        texts.append(gdal.get("wkt"))
    codes = [f"EPSG:{text}" if text.isdecimal() else text for text in texts if text]
    return next((code for code in codes if geodesy.parse_crs(code) is not None), None)


def _from_parameters(attributes: Attributes) -> str | None:
    if "grid_mapping_name" not in attributes:
        return None
    import pyproj

    parameters: dict[str, Any] = {}
    for name, value in attributes.items():
        numbers = attributes.numbers(name)
        if numbers is not None:
            parameters[name] = numbers.item() if numbers.size == 1 else numbers.tolist()
        elif name not in _CRS_NAMES:
            parameters[name] = as_text(value)
    try:
        return str(pyproj.CRS.from_cf(parameters).to_wkt())
    except (pyproj.exceptions.CRSError, KeyError, TypeError, ValueError):
        return None
