"""EMIT radiance and reflectance."""

from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np

from ...image.cube import Cube
from ...image.georeference import Grid, Lookup, Swath
from ..base import metadata
from ..formats.hdf5 import numbers, text
from .shared import dataset_cube, read_positions


def read(path: Path, dataset: h5py.Dataset) -> Cube | None:
    file = dataset.file
    if "sensor_band_parameters" not in file:
        return None
    cube, bands = dataset_cube(path, dataset, (0, 1, 2)), file["sensor_band_parameters"]
    cube = metadata.with_wavelengths(cube, numbers(bands, "wavelengths"))
    cube = metadata.with_good_bands(cube, numbers(bands, "good_wavelengths"))
    lookup, transform = None, numbers(file, "geotransform")
    if transform is not None and "location/glt_x" in file and "location/glt_y" in file:
        # The geotransform is the ortho grid's. Its table is one-based, with 0 for empty cells.
        grid = Grid.from_gdal(text(file, "spatial_ref") or "EPSG:4326", transform)
        rows, columns = (
            np.nan_to_num(file[f"location/glt_{a}"][()]).astype(np.int32) for a in "yx"
        )
        lookup = Lookup(grid, rows - 1, columns - 1)
    positions = read_positions(cube, file.get("location"), "lon", "lat")
    known = lookup is not None or positions is not None
    return replace(cube, georeference=Swath(positions, lookup) if known else None)
