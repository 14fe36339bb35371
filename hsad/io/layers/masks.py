"""The pixels that a mask marks, whether it is an image or a file of shapes."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..._types import Bools, Region
from ...errors import HsadError
from ...image.cube import Cube
from ..base.guard import reading
from ..sources import files_behind, is_path
from . import images, vector_files


def marked_pixels(
    whole: Cube, crop: Region | None, mask: Any, what: str
) -> tuple[Bools, tuple[str, ...]]:
    """True at the marked pixels of a cube, or of its crop; and notes."""
    if is_path(mask):
        path, name = vector_files.split_layer(mask)
        with reading(path):
            if kind := vector_files.kind_of(path):
                return _under_shapes(whole, crop or whole.region, path, kind, name, what)
    laid = images.laid_on(whole, crop, mask, what)
    return images.marked(laid.values), laid.notes


def files_of(mask: Any) -> tuple[Path, ...]:
    """The files that a mask is read from."""
    if is_path(mask):
        path = vector_files.split_layer(mask)[0]
        with suppress(HsadError), reading(path):  # reading it is what reports a fault
            if vector_files.kind_of(path):
                return vector_files.files_of(path)
    return files_behind(mask)


def _under_shapes(
    whole: Cube, region: Region, path: Path, kind: vector_files.Kind, name: str | None, what: str
) -> tuple[Bools, tuple[str, ...]]:
    from .shapes import rasterised  # shapely loads only for those who need it
    from .vectors import read_shapes

    layers = read_shapes(path, kind, name)
    marked, notes = np.zeros(whole.crop(*region).shape[:2], bool), []
    for layer in layers:
        own, said = rasterised(layer, whole, region)
        marked |= own
        notes += said
    if not any(shape for layer in layers for shape in layer.geometries):
        notes.append("It is empty, so it marks no pixel.")
    elif not marked.any():
        notes.append("Its shapes lie outside the cube, so they mark no pixel.")
    return marked, tuple(f"{path.name}, the {what}: {note}" for note in dict.fromkeys(notes))
