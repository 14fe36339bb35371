"""Tanager radiance and reflectance, as a swath or on a grid."""

import re
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np

from ...image.cube import Cube
from ...image.georeference import Grid
from ..formats.hdf5 import numbers, text
from .shared import dataset_cube, eos_swath, read_flags


def read(path: Path, dataset: h5py.Dataset) -> Cube:
    cube = dataset_cube(path, dataset, (1, 2, 0))
    clouds = read_flags(cube, dataset.parent, "beta_cloud_mask", "beta_cirrus_mask")
    cube = replace(cube, obscured=clouds)
    if "/GRIDS/" not in dataset.name:
        return replace(cube, georeference=eos_swath(cube, dataset))
    structure = text(dataset.file, "HDFEOS INFORMATION/StructMetadata.0") or ""
    corners = re.findall(r"(?:UpperLeftPoint|LowerRight)Mtrs=\(([^,]+),([^)]+)\)", structure)
    if len(corners) < 2:
        return cube
    (left, top), (right, bottom) = np.array(corners[:2], float)
    code = numbers(dataset.parent.parent, "epsg_code")
    if code is None and (zone := re.search(r"ZoneCode=(-?\d+)", structure)):
        code = [(32600 if int(zone[1]) > 0 else 32700) + abs(int(zone[1]))]
    steps = (right - left) / cube.shape[1], (bottom - top) / cube.shape[0]
    crs = None if code is None else f"EPSG:{code[0]:.0f}"
    return replace(cube, georeference=Grid.from_gdal(crs, (left, steps[0], 0, top, 0, steps[1])))
