"""AVIRIS-NG and AVIRIS-3 in NetCDF."""

from dataclasses import replace
from pathlib import Path

import h5py

from ...image.cube import Cube
from ...image.georeference import Swath
from ..base import metadata
from ..cf.place import with_place
from ..formats.hdf5 import numbers, variables
from .shared import dataset_cube, read_positions


def read(path: Path, dataset: h5py.Dataset) -> Cube | None:
    wavelengths = numbers(dataset.parent, "wavelength")
    if wavelengths is None or wavelengths.size != dataset.shape[0]:
        return None
    cube = dataset_cube(path, dataset, (1, 2, 0))
    cube = metadata.with_wavelengths(cube, wavelengths, "nm", numbers(dataset.parent, "fwhm"))
    positions = read_positions(cube, dataset.file, "lon", "lat")
    # Radiance comes as a swath, beside a grid mapping that describes its look-up table.
    if positions is not None or "geolocation_lookup_table" in dataset.file:
        return replace(cube, georeference=None if positions is None else Swath(positions))
    found = variables(path)
    variable = found.variable(dataset.name.lstrip("/"))
    # Coordinates within half a pixel of the GeoTransform are those of corners.
    return with_place(cube, found.dataset, variable, variable.dimensions[1:], slack=0.6)
