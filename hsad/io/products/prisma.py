"""PRISMA, whose two cubes are joined in order of wavelength."""

from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np

from ..._types import Floats, Numbers
from ...image import arrays
from ...image.cube import Cube
from ...image.georeference import Grid
from ..base import metadata
from ..formats.hdf5 import numbers
from ..formats.hdf5_arrays import lazy
from .shared import eos_swath, read_flags

_STILL_MEASURED = (0, 2, 3)
"""In level 1, 2 is saturation and 3 is lower confidence. In level 2, they are values that the
atmospheric correction made negative or saturated. Bright and dark targets have just these."""


def read(path: Path, dataset: h5py.Dataset) -> Cube:
    file = dataset.file
    sources, centres, gains, offsets = [], [], [], []
    for part in ("Vnir", "Swir"):
        source = arrays.transpose(lazy(path, dataset.parent[f"{part.upper()}_Cube"]), (0, 2, 1))
        low, high = (numbers(file, f"L2Scale{part}{end}") for end in ("Min", "Max"))
        divisor, bias = numbers(file, f"ScaleFactor_{part}"), numbers(file, f"Offset_{part}")
        if low is not None and high is not None:
            gain, offset = (high - low) / 65535, low
        else:
            gain, offset = (1 if divisor is None else 1 / divisor), (0 if bias is None else -bias)
        sources.append(source)
        centres.append(numbers(file, f"List_Cw_{part}").reshape(source.shape[2]))
        gains.append(np.full(source.shape[2], gain))
        offsets.append(np.full(source.shape[2], offset))
    wavelengths = np.concatenate(centres)
    order = [band for band in np.argsort(wavelengths, kind="stable") if wavelengths[band] > 0]
    cube = Cube(arrays.Joined(sources, order), files=(path,))
    cube = metadata.with_wavelengths(cube, wavelengths[order], "nm", _widths(file, order))
    cube = metadata.with_scale(cube, np.concatenate(gains)[order], np.concatenate(offsets)[order])
    place = (
        _prisma_grid(cube, file) or eos_swath(cube, dataset) or eos_swath(cube, dataset, "_VNIR")
    )
    return replace(
        cube,
        georeference=place,
        obscured=read_flags(cube, dataset.parent, "Cloud_Mask"),
        suspect=_errors(path, dataset.parent, order),
    )


def _widths(file: h5py.File, order: list[int]) -> Floats | None:
    parts = [numbers(file, f"List_Fwhm_{part}") for part in ("Vnir", "Swir")]
    if any(part is None for part in parts) or sum(map(len, parts)) <= max(order):
        return None
    return np.concatenate(parts)[order]


def _errors(path: Path, fields: h5py.Group, order: list[int]) -> arrays.Source | None:
    """The error matrices of L1 or L2, joined as the cubes are."""
    sources = []
    for part in ("VNIR", "SWIR"):
        names = [f"{part}_PIXEL_{level}_ERR_MATRIX" for level in ("SAT", "L2")]
        matrix = next((fields[name] for name in names if name in fields), None)
        if matrix is None or matrix.shape != fields[f"{part}_Cube"].shape:
            return None
        sources.append(arrays.transpose(lazy(path, matrix), (0, 2, 1)))
    return _Defects(arrays.Joined(sources, order))


class _Defects:
    """True where an error matrix marks a value that is no measurement."""

    def __init__(self, codes: arrays.Source) -> None:
        self._codes, self.dtype = codes, np.dtype(bool)
        self.shape, self.grain = codes.shape, arrays.grain(codes)

    def __getitem__(self, key: arrays.Key) -> Numbers:
        codes = self._codes[key]
        return np.logical_and.reduce([codes != code for code in _STILL_MEASURED])


def _prisma_grid(cube: Cube, file: h5py.File) -> Grid | None:
    names = [
        f"Product_{end}corner_{axis}" for end in ("UL", "LR") for axis in ("easting", "northing")
    ]
    values = [numbers(file, name) for name in ("Epsg_Code", *names)]
    if any(value is None for value in values):
        return None
    code, left, top, right, bottom = (value[0] for value in values)
    rows, columns, _ = cube.shape
    # The corners are the centres of 30 m pixels, unless they span the image's full width.
    inset = abs(right - left - 30 * columns) > 1
    dx, dy = (right - left) / max(columns - inset, 1), (bottom - top) / max(rows - inset, 1)
    corner = left - inset * dx / 2, top - inset * dy / 2
    return Grid.from_gdal(f"EPSG:{code:.0f}", (corner[0], dx, 0, corner[1], 0, dy))
