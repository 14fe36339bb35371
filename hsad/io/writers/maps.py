"""Writers for a single image: NumPy, MATLAB, GeoTIFF and ENVI."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..._types import Numbers
from ...errors import naming
from ...image.georeference import Grid, Swath
from ..formats.envi import DATA_TYPES
from .staging import Staging

MASK_NODATA = 255


@dataclass(frozen=True)
class Layer:
    """Scores (float64, NaN where unscored) or a mask (uint8, `MASK_NODATA` there)."""

    name: str
    image: Numbers
    place: Grid | Swath | None
    settings: dict[str, Any]

    @property
    def is_mask(self) -> bool:
        return self.image.dtype == np.uint8

    @property
    def nodata(self) -> float:
        return MASK_NODATA if self.is_mask else np.nan

    @property
    def plain(self) -> Numbers:
        """For formats without a fill value, in which an unscored pixel is simply not flagged."""
        return (self.image == 1).astype(np.uint8) if self.is_mask else self.image

    def mapped(self) -> tuple[Numbers, Grid | None]:
        """The image for a GIS. A swath gets a grid only by being resampled onto it."""
        image = self.image
        if not self.is_mask:
            top = np.finfo(np.float32).max
            image = np.clip(image, -top, top, out=np.empty(image.shape, np.float32))
        if not isinstance(self.place, Swath):
            return image, self.place
        lookup = self.place.lookup
        return (lookup and lookup.resample(image, self.nodata)) or (image, None)


def write_npy(layer: Layer, path: Path, staging: Staging) -> None:
    with staging.open(path) as file:
        np.save(file, layer.plain)


def write_mat(layer: Layer, path: Path, staging: Staging) -> None:
    from scipy.io import savemat

    with staging.open(path) as file:
        savemat(file, {layer.name: layer.plain, "settings": json.dumps(layer.settings)})


def write_geotiff(layer: Layer, path: Path, staging: Staging) -> None:
    """Built in memory, because GDAL does not always report a full disk."""
    from rasterio.io import MemoryFile
    from rasterio.transform import Affine

    from ..formats.raster import open_raster

    image, grid = layer.mapped()
    profile = {"driver": "GTiff", "count": 1, "dtype": image.dtype, "nodata": layer.nodata}
    profile |= {"height": image.shape[0], "width": image.shape[1], "compress": "deflate"}
    if grid:
        profile |= {"crs": grid.crs, "transform": Affine(*grid.transform)}
    elif layer.place and (points := _control_points(layer)):
        profile |= {"crs": "EPSG:4326", "gcps": points}
    with MemoryFile() as memory:
        with open_raster(memory.name, "w", BIGTIFF="IF_SAFER", **profile) as dataset:
            dataset.write(image, 1)
            dataset.set_band_description(1, layer.name)
            dataset.update_tags(**{key: _text(value) for key, value in layer.settings.items()})
        staging.write(path, memory.read())


def envi_data_path(header: Path) -> Path:
    return (
        header.with_suffix("")
        if header.stem.lower().endswith(".img")
        else header.with_suffix(".img")
    )


def write_envi(layer: Layer, path: Path, staging: Staging) -> None:
    image, grid = layer.mapped()
    codes = {np.dtype(name): code for code, name in DATA_TYPES.items()}
    fields = {
        "description": "{Anomaly " + layer.name + " by hsad}",
        "samples": image.shape[1],
        "lines": image.shape[0],
        "bands": 1,
        "header offset": 0,
        "file type": "ENVI Standard",
        "data type": codes[image.dtype],
        "interleave": "bsq",
        "byte order": 0,
        "data ignore value": layer.nodata,
        "band names": "{" + layer.name + "}",
    }
    if grid:
        from ..formats.map_info import from_grid

        with naming(path):
            fields |= {key: "{" + value + "}" for key, value in from_grid(grid).items()}
    unsafe = str.maketrans("{}=;\r\n", "()    ")
    for key, value in layer.settings.items():
        fields["hsad " + key.removeprefix("hsad_").replace("_", " ")] = _text(value).translate(
            unsafe
        )
    data = np.ascontiguousarray(image, image.dtype.newbyteorder("<"))
    staging.write(envi_data_path(path), data.data)
    staging.write(path, "ENVI\n" + "".join(f"{key} = {value}\n" for key, value in fields.items()))


def _text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def _control_points(layer: Layer) -> list[Any]:
    """A lattice of a swath's pixels with their longitudes and latitudes."""
    from rasterio.control import GroundControlPoint

    assert layer.place
    lattice = [np.unique(np.linspace(0, size - 1, 12).astype(int)) for size in layer.image.shape]
    rows, columns = (axis.ravel() for axis in np.meshgrid(*lattice))
    positions = layer.place.lonlat(rows, columns)
    if positions is None:
        return []
    table = np.column_stack([rows + 0.5, columns + 0.5, *positions])
    return [GroundControlPoint(*point.tolist()) for point in table if np.isfinite(point).all()]
