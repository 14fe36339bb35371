"""NEON's airborne reflectance."""

from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np

from ...image.cube import Cube
from ..base import metadata
from ..formats.hdf5 import numbers, text
from ..formats.map_info import to_grid
from .shared import dataset_cube


def read(path: Path, dataset: h5py.Dataset) -> Cube:
    group = dataset.parent
    cube = dataset_cube(path, dataset, (0, 1, 2))
    wavelengths = numbers(group, "Metadata/Spectral_Data/Wavelength")
    widths = numbers(group, "Metadata/Spectral_Data/FWHM")
    cube = metadata.with_wavelengths(cube, wavelengths, "nm", widths)
    if (divisor := numbers(dataset, "Scale_Factor")) is not None and divisor.all():
        cube = metadata.with_scale(cube, 1 / divisor)
    for node in (group, dataset):
        for k in (1, 2):
            window = numbers(node, f"Band_Window_{k}_Nanometers")
            if window is not None and cube.wavelengths is not None:
                inside = (cube.wavelengths >= window.min()) & (cube.wavelengths <= window.max())
                cube = cube.without(np.flatnonzero(inside), "marked bad")
    system = "Metadata/Coordinate_System/"
    if info := text(group, system + "Map_Info"):
        grid, code = to_grid({"map info": info}), numbers(group, system + "EPSG Code")
        grid = grid if code is None else replace(grid, crs=f"EPSG:{code[0]:.0f}")
        cube = replace(cube, georeference=grid)
    return cube
