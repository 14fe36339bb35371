"""EMIT radiance and reflectance, and the mask that comes with them."""

import re
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np

from ..._types import Bools
from ...image.cube import Cube
from ...image.georeference import Grid, Lookup, Swath
from ..base import metadata
from ..formats.hdf5 import numbers, text
from ..formats.hdf5_arrays import open_file
from .shared import dataset_cube, read_positions

_OBSCURING = re.compile(r"(cloud|cirrus|spacecraft).*flag", re.I)
_USUAL_FLAGS = [0, 1, 3, 4]  # cloud, cirrus, spacecraft and dilated cloud, of eight bands


def read(path: Path, dataset: h5py.Dataset) -> Cube | None:
    file = dataset.file
    if "sensor_band_parameters" not in file:
        return None
    cube, bands = dataset_cube(path, dataset, (0, 1, 2)), file["sensor_band_parameters"]
    cube = metadata.with_wavelengths(
        cube, numbers(bands, "wavelengths"), "nm", numbers(bands, "fwhm")
    )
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


def cloud_flags(path: Path) -> Bools | None:
    """Where an L2A mask file says that the ground is hidden, or None if this is no such file.

    Its other bands are water, which may be what is searched, and amounts of aerosol and vapour.
    """
    with open_file(path) as file:
        mask = file.get("mask")
        if not isinstance(mask, h5py.Dataset) or mask.ndim != 3:
            return None
        if (names := file.get("sensor_band_parameters/mask_bands")) is not None:
            flags = [band for band, name in enumerate(names[()]) if _OBSCURING.search(str(name))]
        else:
            flags = _USUAL_FLAGS if mask.shape[2] == 8 else []
        return (mask[()][..., flags] > 0).any(axis=2) if flags else None
