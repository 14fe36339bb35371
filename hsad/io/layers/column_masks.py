"""A mask of whole columns, such as a belt's edges, which suits a scan of any length."""

from contextlib import suppress
from typing import Any

import numpy as np

from ..._types import Bools
from ...errors import HsadError
from ..base.guard import reading
from ..readers import read_cube, read_variables
from ..sources import is_path, split_name
from . import images


def marked_columns(mask: Any, columns: int) -> Bools | None:
    """The columns that it marks, if it is so wide and all its rows mark the same few."""
    with suppress(HsadError):  # reading it as an ordinary mask is what reports a fault
        values = np.atleast_2d(_read(mask, columns) if is_path(mask) else mask)
        if values.ndim == 2 and values.shape[1] == columns and values.dtype.kind in "biuf":
            rows = images.marked(values)
            if rows.any() and not rows.all() and (rows == rows[0]).all():
                return rows[0]
    return None


def _read(mask: Any, columns: int) -> Any:
    path = split_name(mask)[0]
    with reading(path):
        if variables := read_variables(path):
            sizes = [int(np.prod(array.shape)) for array in variables.arrays.values()]
            heights = sorted({size // columns for size in sizes})
        else:
            heights = [read_cube(path).shape[0]]
    image = images.read_image(mask, [(rows, columns) for rows in heights], "mask")
    return () if image.place else image.values  # one with a place marks ground, not columns
