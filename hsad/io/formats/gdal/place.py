"""Where GDAL says that an image lies: on a grid, or by control points, RPCs or position arrays."""

from pathlib import Path
from typing import Any

import numpy as np
from rasterio.errors import RasterioIOError

from ....image import geodesy
from ....image.cube import Cube
from ....image.georeference import Grid, Swath
from ....image.sensor_models import ControlPoints, RationalPolynomials
from ...base.placing import placed
from .array import open_raster


def dataset_grid(dataset: Any) -> Grid | None:
    """The identity is what GDAL gives for no transform, whatever CRS comes with it."""
    if dataset.transform.is_identity:
        return None
    return Grid(_crs(dataset), tuple(dataset.transform)[:6])


def _crs(dataset: Any) -> str | None:
    # An ERDAS LAN file names no datum, and GDAL calls it WGS 84.
    invented = dataset.driver == "LAN" and not any(f.endswith(".aux.xml") for f in dataset.files)
    return dataset.crs.to_wkt() if dataset.crs and not invented else None


def with_place(cube: Cube, dataset: Any) -> Cube:
    if grid := dataset_grid(dataset):
        return placed(cube, grid)
    if arrays := dataset.tags(ns="GEOLOCATION"):
        try:
            return placed(cube, _from_arrays(cube, arrays))
        except (RasterioIOError, KeyError, IndexError, ValueError) as error:
            cube = cube.noting(f"Ignored its geolocation arrays, which are unusable ({error}).")
    gcps, crs = dataset.gcps
    if gcps:
        points = np.array([(point.row, point.col, point.x, point.y) for point in gcps], float)
        cube = placed(cube, ControlPoints(crs.to_wkt() if crs else None, points))
    if cube.georeference is None and dataset.tags(ns="RPC"):
        try:
            return placed(cube, RationalPolynomials(dataset.rpcs))
        except (KeyError, TypeError, ValueError):
            return cube.noting("Ignored its RPCs, which are incomplete.")
    if not gcps and _crs(dataset):
        return cube.noting("It names a CRS, but no position in it, so it is not placed.")
    return cube


def _from_arrays(cube: Cube, tags: dict[str, str]) -> Swath:
    """Positions from GDAL's geolocation arrays, which may be coarser than the image."""
    x, y = (_array(cube.files[0], tags, axis) for axis in "XY")
    if len(x) == len(y) == 1:
        x, y = np.broadcast_arrays(x, y.T)
    positions = geodesy.to_wgs84(tags.get("SRS") or geodesy.WGS84, x, y)
    if positions is None:
        raise ValueError("their CRS has no way to WGS 84")
    steps = [float(tags.get(f"{axis}_STEP", 1)) for axis in ("LINE", "PIXEL")]
    offsets = [float(tags.get(f"{axis}_OFFSET", 0)) for axis in ("LINE", "PIXEL")]
    if not min(steps) > 0:
        raise ValueError("their steps are not positive")
    # Unless they say otherwise, GDAL takes them for the top left corners of their cells.
    shift = 0.0 if tags.get("GEOREFERENCING_CONVENTION") == "PIXEL_CENTER" else 0.5
    rows, columns = (
        (indices + 0.5 - offset) / step + shift
        for indices, offset, step in zip(np.indices(cube.shape[:2]), offsets, steps, strict=True)
    )
    return Swath(np.dstack(Swath(np.dstack(positions)).locate(rows, columns) or ()))


def _array(beside: Path, tags: dict[str, str], axis: str) -> Any:
    name = tags[f"{axis}_DATASET"]
    if "://" in name or name.startswith("/vsi"):
        raise ValueError("they are not local files")
    nearby = beside.parent / name
    with open_raster(nearby if nearby.is_file() else name) as dataset:
        values = dataset.read(int(tags.get(f"{axis}_BAND", 1)), masked=True)
    return values.astype(float).filled(np.nan)
