"""Opens an EnMAP or DESIS delivery by its image, its header or its XML."""

from dataclasses import replace
from pathlib import Path

from ...errors import InputError
from ...image.cube import Cube
from ..base.guard import reading
from ..base.request import Request
from ..base.stack import stack
from ..formats import envi, raster
from . import desis, dlr, enmap


def read(path: Path, request: Request) -> Cube:
    if not dlr.is_metadata(path):
        return _read_image(path, request)
    images = dlr.images(path)
    names = [image.name for image in images]
    if len(images) == 1:
        cube = _read_image(images[0], request)
    elif [dlr.detector(image) for image in images] == ["VNIR", "SWIR"]:
        cube = stack([_read_image(image, request) for image in images], names).noting(
            "Joined the VNIR and SWIR images. At level 1B they are not co-registered, so a small "
            "object lies at different pixels in each. To score one alone, give its own file."
        )
    else:
        raise InputError(f"It describes several images: {', '.join(names)}. Give the one to read.")
    return replace(cube, files=tuple(dict.fromkeys((path, *cube.files))))


def _read_image(path: Path, request: Request) -> Cube:
    with reading(path):
        reader = envi.read if envi.layout(path) == "envi" else raster.read
        cube = reader(path, request)
    if path.name.upper().startswith("DESIS"):
        return replace(desis.describe(cube, path), format=f"DESIS {cube.format}")
    return replace(enmap.describe(cube, path), format=f"EnMAP {cube.format}")
