"""PACE OCI level 2. It follows CF, but holds several cubes, and its positions lie apart."""

from pathlib import Path

import h5py

from ...image.cube import Cube
from ..base.request import Request
from ..formats import hdf5


def read(path: Path, dataset: h5py.Dataset) -> Cube | None:
    if "navigation_data" not in dataset.file:
        return None
    return hdf5.read(path, Request(dataset.name, dataset.shape[:2]))
