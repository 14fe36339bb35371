"""Checks a georeference before it is believed."""

from dataclasses import replace

import numpy as np

from ...image import geodesy
from ...image.cube import Cube
from ...image.georeference import Georeference, Grid, Swath
from ...image.sensor_models import ControlPoints, RationalPolynomials

_FARTHEST_LATITUDE = 90.001


def placed(cube: Cube, place: Georeference | None) -> Cube:
    """The cube with as much of this georeference as is usable, and a note about the rest."""
    if place is None:
        return cube
    if fault := _fault(place):
        return cube.noting(f"Ignored {fault}, so the image is not placed.")
    if isinstance(place, RationalPolynomials):
        cube = cube.noting(
            f"Placed {place.describe()}. Ground that is higher or lower lies elsewhere; "
            "orthorectify the image (gdalwarp -rpc) for exact positions."
        )
    if not isinstance(place, Grid | ControlPoints):
        return replace(cube, georeference=place)

    rows, columns = np.array([0.5, cube.shape[0] - 0.5]), np.array([0.5, cube.shape[1] - 0.5])
    name = geodesy.crs_name(place.crs)
    beyond_a_pole = np.abs(place.xy(rows, columns)[1]).max() > _FARTHEST_LATITUDE
    if beyond_a_pole and geodesy.is_geographic(place.crs):
        return replace(cube, georeference=replace(place, crs=None)).noting(
            f"Ignored the CRS, {name}: the coordinates are not degrees of longitude and latitude. "
            "Objects have x and y only."
        )
    cube = replace(cube, georeference=place)
    if not place.crs:
        return cube.noting("The coordinates have no CRS, so objects have x and y only.")
    if place.locate(rows, columns) is None:
        return cube.noting(f"The CRS ({name}) has no way to WGS 84, so objects have x and y only.")
    return cube


def _fault(place: Georeference) -> str | None:
    if isinstance(place, Grid):
        a, b, _, d, e, _ = place.transform
        if not (np.isfinite(place.transform).all() and a * e != b * d):
            return "a map grid whose pixels have no size"
    if isinstance(place, ControlPoints) and not _span_an_area(place):
        return f"{len(place.points)} control point(s): it takes three that are not in line"
    if isinstance(place, RationalPolynomials) and not place.is_usable():
        return "its RPCs, which lead to no place on the ground"
    if isinstance(place, Swath) and place.positions is not None and not place.lookup:
        longitude, latitude = np.moveaxis(place.positions, 2, 0)
        if not ((np.abs(longitude) <= 360) & (np.abs(latitude) <= 90)).any():
            return "the longitudes and latitudes: none is on the globe"
    return None


def _span_an_area(place: ControlPoints) -> bool:
    if len(place.points) < 3 or not np.isfinite(place.points).all():
        return False
    spread = place.points - place.points.mean(axis=0)
    return all(np.linalg.matrix_rank(spread[:, k : k + 2], rtol=1e-7) == 2 for k in (0, 2))
