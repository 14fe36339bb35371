"""What the readers of HDF5 products have in common."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..._types import Bools, Floats
from ...image import arrays
from ...image.cube import Cube
from ...image.georeference import Swath
from ..cf.bands import with_band_attributes
from ..cf.values import with_values
from ..formats.hdf5 import describe
from ..formats.hdf5_arrays import check_readable


def dataset_cube(path: Path, dataset: h5py.Dataset, axes: tuple[int, ...]) -> Cube:
    """A cube whose axes the product fixes, with what its own attributes say."""
    variable = describe(path, dataset)
    files = (path, *check_readable(path, dataset))
    cube = with_values(Cube(arrays.transpose(variable.source, axes), files=files), variable)
    return with_band_attributes(cube, variable, "nm")


def read_positions(cube: Cube, group: Any, longitude: str, latitude: str) -> Floats | None:
    parts: list[Any] = [
        None if group is None else group.get(name) for name in (longitude, latitude)
    ]
    if any(getattr(part, "shape", None) != cube.shape[:2] for part in parts):
        return None
    return np.stack(parts, axis=-1).astype(float)


def eos_swath(cube: Cube, dataset: h5py.Dataset, suffix: str = "") -> Swath | None:
    fields = dataset.parent.parent.get("Geolocation Fields")
    positions = read_positions(cube, fields, f"Longitude{suffix}", f"Latitude{suffix}")
    return None if positions is None else Swath(positions)


def read_flags(cube: Cube, group: h5py.Group, *names: str) -> Bools | None:
    """Where any of these masks is 1, if there are any. Other values are fill or 'unknown'."""
    masks = [group[name] for name in names if name in group]
    flags = [mask[()] == 1 for mask in masks if getattr(mask, "shape", None) == cube.shape[:2]]
    return np.logical_or.reduce(flags) if flags else None
