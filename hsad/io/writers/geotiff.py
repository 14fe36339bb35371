"""A map as a cloud-optimised GeoTIFF, whose overviews keep single-pixel peaks."""

import errno
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..._types import Ints, Numbers
from ...image import geodesy
from ...image.georeference import Grid
from ...image.sensor_models import ControlPoints, RationalPolynomials
from .maps import OutputMap, for_gis, setting_text
from .staging import Staging

_BLOCK = 256
_CACHE_BYTES = 16 * 2**20
# Scores are nearly random in their low bits, so a higher level takes longer and saves nothing.
_OPTIONS = {"compress": "deflate", "level": 1, "blocksize": _BLOCK, "num_threads": 2}


def write_geotiff(layer: OutputMap, path: Path, staging: Staging) -> None:
    """Built in temporary files, a strip at a time, so that a large map is never held twice."""
    import rasterio
    from rasterio._err import CPLE_BaseError
    from rasterio.shutil import copy

    image, grid = layer.mapped()
    with (
        staging.open(path) as file,
        tempfile.TemporaryDirectory(prefix="hsad-") as folder,
        rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES),
    ):
        plain, optimised = Path(folder, "plain.tif"), Path(folder, "optimised.tif")
        try:
            _write_plain(plain, layer, image, grid)
            options = {"overviews": "FORCE_USE_EXISTING", "BIGTIFF": "IF_SAFER", **_OPTIONS}
            copy(plain, optimised, driver="COG", **options)
            whole = _holds(optimised, image)  # GDAL does not always report a full disk
        except (CPLE_BaseError, rasterio.errors.RasterioIOError):
            whole = False
        if not whole:
            cause = f"building it in {Path(folder).parent} (set by TMPDIR) failed"
            raise OSError(errno.ENOSPC, cause)
        with open(optimised, "rb") as built:
            shutil.copyfileobj(built, file)


def _write_plain(path: Path, layer: OutputMap, image: Numbers, grid: Grid | None) -> None:
    from ..formats.raster import open_raster

    profile = {"driver": "GTiff", "count": 1, "nodata": layer.nodata, "BIGTIFF": "IF_SAFER"}
    profile |= {"height": len(image), "width": image.shape[1], "dtype": for_gis(image[:0]).dtype}
    factors = _overview_factors(*image.shape)
    with open_raster(path, "w", **profile, **_placement(layer, grid)) as dataset:
        for rows, window in _strips(image.shape):
            dataset.write(for_gis(image[rows]), 1, window=window)
        dataset.set_band_description(1, layer.name)
        dataset.update_tags(**{k: setting_text(value) for k, value in layer.settings.items()})
        dataset.build_overviews(factors)
    # GDAL cannot build overviews of maxima, so its own are overwritten.
    for level in range(len(factors)):
        with open_raster(path, "r+", overview_level=level) as overview:
            down, across = map(_cell_edges, image.shape, overview.shape)
            for rows, window in _strips(overview.shape):
                highest = _highest(image, down[rows.start : rows.stop + 1], across)
                overview.write(for_gis(highest), 1, window=window)


def _holds(path: Path, image: Numbers) -> bool:
    from ..formats.raster import open_raster

    with open_raster(path) as dataset:
        return all(
            dataset.read(1, window=window).tobytes() == for_gis(image[rows]).tobytes()
            for rows, window in _strips(image.shape)
        )


def _strips(shape: tuple[int, ...]) -> Iterator[tuple[slice, Any]]:
    """Rows of blocks, each as a slice and as a window of rasterio's."""
    for top in range(0, shape[0], _BLOCK):
        bottom = min(top + _BLOCK, shape[0])
        yield slice(top, bottom), ((top, bottom), (0, shape[1]))


def _overview_factors(height: int, width: int) -> list[int]:
    """Halve until one block holds it all, or no width is left, by which GDAL tells levels apart."""
    factors, factor = [], 1
    while max(height, width) > _BLOCK * factor and 2 * factor <= width:
        factor *= 2
        factors.append(factor)
    return factors


def _cell_edges(pixels: int, cells: int) -> Ints:
    """The first pixel whose centre lies in each cell of a coarser grid, and the end of the last."""
    return np.ceil(np.arange(cells + 1) * pixels / cells - 0.5).astype(int)


def _highest(image: Numbers, down: Ints, across: Ints) -> Numbers:
    """The highest pixel of each cell between these edges."""
    is_mask = image.dtype == np.uint8
    if is_mask:
        image = image.view(np.int8)  # in which its fill value is the lowest
    for axis, edges in enumerate((down, across)):
        highest = image.take(edges[:-1], axis)
        for offset in range(1, np.diff(edges).max()):  # several times quicker than reduceat
            others = image.take(np.minimum(edges[:-1] + offset, edges[1:] - 1), axis)
            np.fmax(highest, others, out=highest)
        image = highest
    return image.view(np.uint8) if is_mask else image


def _placement(layer: OutputMap, grid: Grid | None) -> dict[str, Any]:
    """The georeference, as arguments of rasterio's."""
    from rasterio.crs import CRS
    from rasterio.transform import Affine

    place = layer.place
    if grid:
        return {"crs": grid.crs, "transform": Affine(*grid.transform)}
    if isinstance(place, RationalPolynomials):
        return {"rpcs": place.rpcs}
    if not isinstance(place, ControlPoints):
        if not (points := layer.tie_points()):
            return {}
        place = ControlPoints(geodesy.WGS84, np.array(points))
    place = place.without_jumps()
    return {"crs": place.crs or CRS(), "gcps": place.gcps()}
