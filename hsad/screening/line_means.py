"""The mean spectra of slanting lines. A sample has too few pixels on each, so all are read."""

from dataclasses import replace

import numpy as np

from .._types import Floats, Ints
from ..engines.threads import Engine
from ..image.cube import Cube
from .faults.band_model import Kernel
from .faults.pixels import PixelSample
from .faults.slant import Slant
from .faults.stripes import LineMeans, line_sums
from .mending import MendedSource, Mender, loaded

_BLOCK_PIXELS = 8192  # are copied in double precision at a time


def read_lines(
    engine: Engine,
    kernel: Kernel | None,
    cube: Cube,
    mender: Mender,
    slant: Slant,
    sample: PixelSample,
) -> LineMeans:
    """One pass over the cube's valid pixels, mended, unless the mended sample holds them all."""
    if len(sample) == np.count_nonzero(cube.usable):
        return LineMeans.of(sample, slant.axis, slant)
    cube, no_gaps = replace(cube, georeference=None), np.broadcast_to(False, cube.shape[:2])
    cube = replace(cube, source=MendedSource(cube, replace(mender, kernel=kernel), no_gaps))
    tiles = [(tile, *slant.crop(tile)) for tile in cube.tiles() if cube.usable[tile].any()]
    tasks = ((cube.tile(tile), own) for tile, own, _ in tiles)
    counts = np.zeros(slant.count(cube.shape), int)
    sums = np.zeros((len(counts), len(cube.bands)))
    results = engine.map("Measuring stripes", _sums_in, tasks, len(tiles))
    for (_, _, lines), (tile_sums, tile_counts) in zip(tiles, results, strict=True):
        sums[lines] += tile_sums
        counts[lines] += tile_counts
    return LineMeans(slant.axis, sums / np.maximum(counts, 1)[:, None], counts, slant)


def _sums_in(tile: Cube, slant: Slant) -> tuple[Floats, Ints]:
    tile, count = loaded(tile)[0], slant.count(tile.shape)
    rows, columns = np.nonzero(tile.usable)
    lines = slant.lines(rows, columns)
    stored, sums = tile.stored(), np.zeros((count, tile.shape[2]))
    for first in range(0, len(lines), _BLOCK_PIXELS):
        part = slice(first, first + _BLOCK_PIXELS)
        values = stored[rows[part], columns[part]]
        sums += line_sums(values, lines[part], np.ones(len(values)), count)
    return sums[:, tile.bands], np.bincount(lines, minlength=count)
