"""NEON's airborne reflectance and radiance."""

from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np

from ..._types import Numbers
from ...errors import InputError
from ...image import arrays
from ...image.cube import Cube, equals
from ..base import metadata
from ..formats.hdf5 import numbers, text
from ..formats.map_info import to_grid
from .shared import dataset_cube

_RADIANCE_FILL = -9999.0


def read(path: Path, dataset: h5py.Dataset) -> Cube:
    cube = dataset_cube(path, dataset, (0, 1, 2))
    if (divisor := numbers(dataset, "Scale_Factor")) is not None and divisor.all():
        cube = metadata.with_scale(cube, 1 / divisor)
    return _with_metadata(cube, dataset)


def read_radiance(path: Path, dataset: h5py.Dataset) -> Cube | None:
    decimals = dataset.parent.get("RadianceDecimalPart")
    if decimals is None or decimals.shape != dataset.shape:
        return None
    divisor = numbers(decimals, "Scale_Factor")
    if divisor is None or not divisor[0] > 0:
        raise InputError(
            "RadianceDecimalPart has no Scale_Factor, so the radiance is unknown. Download the "
            "file again, or add that attribute."
        )
    whole, part = (dataset_cube(path, each, (0, 1, 2)) for each in (dataset, decimals))
    source = _Radiance(whole, part, float(divisor[0]))
    return _with_metadata(Cube(source, files=whole.files), dataset)


class _Radiance:
    """The integer part plus the decimal part over its divisor, with NaN for fill."""

    def __init__(self, whole: Cube, part: Cube, divisor: float) -> None:
        self._whole, self._part, self._divisor = whole, part, divisor
        self.shape, self.dtype, self.grain = (
            whole.shape,
            np.dtype(float),
            arrays.grain(whole.source),
        )

    def __getitem__(self, key: arrays.Key) -> Numbers:
        whole, part = self._whole.source[key], self._part.source[key]
        # Unsigned parts cannot hold -9999. Their fill shows as a fraction that is not one.
        missing = (part < 0) | (part > self._divisor)
        missing |= equals(whole, self._whole.nodata or _RADIANCE_FILL)
        return np.where(missing, np.nan, whole + part / self._divisor)


def _with_metadata(cube: Cube, dataset: h5py.Dataset) -> Cube:
    group = dataset.parent
    wavelengths = numbers(group, "Metadata/Spectral_Data/Wavelength")
    widths = numbers(group, "Metadata/Spectral_Data/FWHM")
    cube = metadata.with_wavelengths(cube, wavelengths, "nm", widths)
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
