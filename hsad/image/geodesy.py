"""Coordinate systems, longitudes and areas on the Earth."""

from functools import lru_cache
from typing import Any

import numpy as np

from .._types import Floats

Pair = tuple[Floats, Floats]

WGS84 = "EPSG:4326"
_RADIUS, _ECCENTRICITY_SQUARED = 6378137.0, 0.00669437999014


@lru_cache(maxsize=16)
def parse_crs(crs: str | None) -> Any:
    """The pyproj CRS for WKT, an 'EPSG:n' or a PROJ string, or None if it is not one."""
    if not crs:
        return None
    import pyproj

    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        return None


def crs_name(crs: str | None) -> str:
    if not crs:
        return "unknown CRS"
    return crs.split('"')[1] if '"' in crs else crs


def is_geographic(crs: str | None) -> bool:
    system = parse_crs(crs)
    return system is not None and system.is_geographic


def metres_in_unit(crs: str | None) -> float | None:
    """The length of a projected system's unit."""
    system = parse_crs(crs)
    if system is None or not system.is_projected:
        return None
    return float(system.axis_info[0].unit_conversion_factor)


def to_wgs84(crs: str | None, x: Floats, y: Floats) -> Pair | None:
    """Longitude and latitude, or None for a local system or one on another planet."""
    system = parse_crs(crs)
    if system is None or not (system.is_geographic or system.is_projected):
        return None
    return tidy(*transform(crs, WGS84, x, y)) if transformer(crs, WGS84) else None


def transform(source: str | None, target: str | None, x: Floats, y: Floats) -> Pair:
    """Coordinates in another CRS, or NaN where it has none. The two must have a `transformer`."""
    # pyproj takes an array of one element for a scalar.
    flat = (np.ravel(axis).tolist() if np.size(x) == 1 else np.ravel(axis) for axis in (x, y))
    moved = np.reshape(transformer(source, target).transform(*flat), (2, *np.shape(x)))
    moved[np.isinf(moved)] = np.nan
    return moved[0], moved[1]


@lru_cache(maxsize=16)
def transformer(source: str | None, target: str | None) -> Any:
    """pyproj's way between two systems, with x first, or None if there is no way."""
    import pyproj

    try:
        return pyproj.Transformer.from_crs(parse_crs(source), parse_crs(target), always_xy=True)
    except pyproj.exceptions.ProjError:
        return None


def tidy(longitude: Floats, latitude: Floats) -> Pair:
    """Longitudes within ±180°, and NaN for fill and whatever else is not on the globe."""
    known = (np.abs(longitude) <= 360) & (np.abs(latitude) <= 90)
    return unwrap(np.where(known, longitude, np.nan), 0.0), np.where(known, latitude, np.nan)


def unwrap(longitude: Floats, near: Any) -> Floats:
    """The same longitudes within 180° of ``near``, so that none jumps at the antimeridian."""
    return longitude - 360 * np.round((longitude - near) / 360)


def quadrilateral_area(longitude: Floats, latitude: Floats) -> Floats:
    """Square metres inside small quadrilaterals, whose corners run along the first axis."""
    lam, phi = np.radians(longitude), np.radians(latitude)
    normal = _RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(phi) ** 2)
    from_axis, height = normal * np.cos(phi), normal * (1 - _ECCENTRICITY_SQUARED) * np.sin(phi)
    corners = np.stack([from_axis * np.cos(lam), from_axis * np.sin(lam), height], axis=-1)
    diagonals = np.cross(corners[2] - corners[0], corners[3] - corners[1])
    return np.linalg.norm(diagonals, axis=-1) / 2
