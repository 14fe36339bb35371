"""Writers for a single image: NumPy, MATLAB and ENVI."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..._types import Numbers
from ...errors import prefix_errors_with
from ...image import geodesy
from ...image.georeference import Georeference, Grid, Swath
from ..formats.envi import DATA_TYPES
from .staging import Staging

MASK_NODATA = 255


@dataclass(frozen=True)
class OutputMap:
    """Scores (float64, NaN where unscored) or a mask (uint8, `MASK_NODATA` there)."""

    name: str
    image: Numbers
    place: Georeference | None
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
        if isinstance(self.place, Grid):
            return self.image, self.place
        lookup = self.place.lookup if isinstance(self.place, Swath) else None
        resampled = lookup.resample(for_gis(self.image), self.nodata) if lookup else None
        return resampled or (self.image, None)

    def tie_points(self) -> list[list[float]]:
        """Row, column, longitude and latitude of a lattice of pixel centres."""
        lattice = [np.unique(np.linspace(0, size - 1, 12).astype(int)) for size in self.image.shape]
        rows, columns = (axis.ravel() for axis in np.meshgrid(*lattice))
        positions = self.place.lonlat(rows, columns) if self.place else None
        if positions is None:
            return []
        table = np.column_stack([rows + 0.5, columns + 0.5, *positions])
        table = table[np.isfinite(table).all(axis=1)]
        if len(table):  # ENVI has only degrees for them, so they run on past 180
            table[:, 2] = geodesy.unwrap(table[:, 2], table[len(table) // 2, 2])
        return table.tolist()


def for_gis(image: Numbers) -> Numbers:
    """Scores as float32, which every GIS reads. A mask stays as it is."""
    if image.dtype != np.float64:
        return image
    top = np.finfo(np.float32).max
    return np.clip(image, -top, top, out=np.empty(image.shape, np.float32))


def write_npy(layer: OutputMap, path: Path, staging: Staging) -> None:
    with staging.open(path) as file:
        np.save(file, layer.plain)


def write_mat(layer: OutputMap, path: Path, staging: Staging) -> None:
    from scipy.io import savemat

    with staging.open(path) as file:
        savemat(file, {layer.name: layer.plain, "settings": json.dumps(layer.settings)})


def envi_data_path(header: Path) -> Path:
    return (
        header.with_suffix("")
        if header.stem.lower().endswith(".img")
        else header.with_suffix(".img")
    )


def write_envi(layer: OutputMap, path: Path, staging: Staging) -> None:
    image, grid = layer.mapped()
    image = for_gis(image)
    codes = {np.dtype(name): code for code, name in DATA_TYPES.items()}
    fields = {
        "description": "{The " + layer.name + " of a detection by hsad}",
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

        with prefix_errors_with(path):
            fields |= {key: "{" + value + "}" for key, value in from_grid(grid).items()}
    elif points := layer.tie_points():
        lines = (f"{column + 1}, {row + 1}, {lat}, {lon}" for row, column, lon, lat in points)
        fields["geo points"] = "{\n " + ",\n ".join(lines) + "}"
    unsafe = str.maketrans("{}=;\r\n", "()    ")
    for key, value in layer.settings.items():
        name = key.removeprefix("hsad_").replace("_", " ")
        fields[f"hsad {name}"] = setting_text(value).translate(unsafe)
    data = np.ascontiguousarray(image, image.dtype.newbyteorder("<"))
    staging.write(envi_data_path(path), data.data)
    staging.write(path, "ENVI\n" + "".join(f"{key} = {value}\n" for key, value in fields.items()))


def setting_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value)
