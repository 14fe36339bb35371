"""A map as a cloud-optimised GeoTIFF, whose overviews keep single-pixel peaks."""

from pathlib import Path
from typing import Any

import numpy as np

from ..._types import Numbers
from ...image.georeference import Grid
from ...image.sensor_models import ControlPoints, RationalPolynomials
from .maps import OutputMap, setting_text
from .staging import Staging

_BLOCK = 256


def write_geotiff(layer: OutputMap, path: Path, staging: Staging) -> None:
    """Built in memory, because GDAL does not always report a full disk."""
    from rasterio.io import MemoryFile
    from rasterio.shutil import copy

    from ..formats.raster import open_raster

    image, grid = layer.mapped()
    profile = {"driver": "GTiff", "count": 1, "dtype": image.dtype, "nodata": layer.nodata}
    profile |= {"height": image.shape[0], "width": image.shape[1], "BIGTIFF": "IF_SAFER"}
    factors = _overview_factors(*image.shape)
    with MemoryFile() as plain, MemoryFile() as optimised:
        with open_raster(plain.name, "w", **profile, **_placement(layer, grid)) as dataset:
            dataset.write(image, 1)
            dataset.set_band_description(1, layer.name)
            dataset.update_tags(**{k: setting_text(value) for k, value in layer.settings.items()})
            dataset.build_overviews(factors)
        # GDAL cannot build overviews of maxima, so its own are overwritten.
        for level in range(len(factors)):
            with open_raster(plain.name, "r+", overview_level=level) as overview:
                overview.write(_highest(image, overview.shape), 1)
        options = {"compress": "deflate", "blocksize": _BLOCK, "BIGTIFF": "IF_SAFER"}
        copy(plain.name, optimised.name, driver="COG", overviews="FORCE_USE_EXISTING", **options)
        staging.write(path, optimised.read())


def _overview_factors(height: int, width: int) -> list[int]:
    """Halve until one block holds it all, or no width is left, by which GDAL tells levels apart."""
    factors, factor = [], 1
    while max(height, width) > _BLOCK * factor and 2 * factor <= width:
        factor *= 2
        factors.append(factor)
    return factors


def _highest(image: Numbers, shape: tuple[int, int]) -> Numbers:
    """For each cell of a coarser grid, the highest of the pixels whose centres lie in it."""
    is_mask = image.dtype == np.uint8
    if is_mask:
        image = image.view(np.int8)  # in which its fill value is the lowest
    for axis, cells in enumerate(shape):
        edges = np.ceil(np.arange(cells + 1) * image.shape[axis] / cells - 0.5).astype(int)
        highest = image.take(edges[:-1], axis)
        for offset in range(1, np.diff(edges).max()):  # several times quicker than reduceat
            others = image.take(np.minimum(edges[:-1] + offset, edges[1:] - 1), axis)
            np.fmax(highest, others, out=highest)
        image = highest
    return image.view(np.uint8) if is_mask else image


def _placement(layer: OutputMap, grid: Grid | None) -> dict[str, Any]:
    """The georeference, as arguments of rasterio's."""
    from rasterio.control import GroundControlPoint
    from rasterio.transform import Affine

    place = layer.place
    if grid:
        return {"crs": grid.crs, "transform": Affine(*grid.transform)}
    if isinstance(place, ControlPoints):
        return {"crs": place.crs, "gcps": place.gcps()}
    if isinstance(place, RationalPolynomials):
        return {"rpcs": place.rpcs}
    points = [GroundControlPoint(*point) for point in layer.tie_points()]
    return {"crs": "EPSG:4326", "gcps": points} if points else {}
