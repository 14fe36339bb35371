"""A temporary uncompressed copy, for files whose chunks cannot be read a tile at a time.

A file chunked as one whole image to a band would be decompressed again for every tile.
"""

import os
import tempfile
import weakref
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..engines.threads import Engine
from ..errors import OutputError
from ..image import arrays
from ..image.cube import Cube
from .base.raw import RawArray


def spooled(cube: Cube, engine: Engine) -> Cube:
    """The cube on a band-sequential file that is deleted with it, read once along its chunks."""
    (rows, columns, bands), (height, _, depth) = cube.shape, arrays.grain(cube.source)
    keys = [
        (slice(top, min(top + height, rows)), slice(0, columns), slice(b, min(b + depth, bands)))
        for b in range(0, bands, depth)
        for top in range(0, rows, height)
    ]
    descriptor, name = tempfile.mkstemp(".bsq", "hsad-")
    try:
        with open(descriptor, "wb") as file:
            slabs = engine.map("Unpacking", cube.source.__getitem__, zip(keys), len(keys))
            for key, slab in zip(keys, slabs, strict=True):
                for band, image in enumerate(np.moveaxis(slab, 2, 0), key[2].start):
                    file.seek((band * rows + key[0].start) * columns * slab.itemsize)
                    file.write(np.ascontiguousarray(image).data)
    except BaseException as error:
        os.remove(name)
        if isinstance(error, OSError) and error.errno:
            raise OutputError(
                f"The chunks of {cube.name} are too wide to stream, and unpacking its "
                f"{cube.stored_bytes:,} bytes to {name} failed: {error.strerror}. Set TMPDIR to a "
                "folder with room."
            ) from error
        raise
    raw = RawArray(Path(name), (bands, rows, columns), cube.source.dtype)
    weakref.finalize(raw, os.remove, name)
    return replace(cube, source=arrays.transpose(raw, (1, 2, 0)))
