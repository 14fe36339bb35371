"""The measures of a scene's pixels, region by region, from one reading of it.

Contrast needs a pixel's neighbours. Instead of reading tiles with a halo, each tile's measures are
kept until the last region that needs them has had them.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..._types import Floats, Region
from ...image import arrays
from ...image.cube import Cube
from ...scene.prepared import PreparedScene
from ...screening.sample import only_bands
from .spectral import Measurer

Pieces = list[tuple[Region, Floats]]
"""(rows, measures, columns) arrays, each with where it lies in a halo."""


def measured_regions(
    scene: PreparedScene, measurer: Measurer, reach: int
) -> tuple[list[tuple[Region, Region]], Iterator[Pieces]]:
    """Regions with their halos, and for each in turn the pieces that cover its halo."""
    # A region without data may still hold the centre of a cell that has some.
    valid = scene.cube.usable
    busy = [
        pair for pair in scene.haloed(reach) if valid[arrays.widen(pair[0], 1, valid.shape)].any()
    ]
    regions, needs = _in_reading_order(scene.busy_tiles(), busy)
    return regions, _pieces(scene, measurer, [halo for _, halo in regions], needs)


def _in_reading_order(
    tiles: list[Region], regions: list[tuple[Region, Region]]
) -> tuple[list[tuple[Region, Region]], list[list[int]]]:
    """The regions, and for each the positions of the tiles that its halo needs.

    They are in order of their last tiles, or a file stored by columns would be held whole.
    """
    ends = np.array([[[part.start, part.stop] for part in tile] for tile in tiles])
    needs = [
        np.flatnonzero(
            (ends[:, 0, 0] < rows.stop)
            & (ends[:, 0, 1] > rows.start)
            & (ends[:, 1, 0] < columns.stop)
            & (ends[:, 1, 1] > columns.start)
        ).tolist()
        for _, (rows, columns) in regions
    ]
    order = sorted(range(len(regions)), key=lambda k: needs[k][-1])
    return [regions[k] for k in order], [needs[k] for k in order]


def _pieces(
    scene: PreparedScene, measurer: Measurer, halos: list[Region], needs: list[list[int]]
) -> Iterator[Pieces]:
    measured = scene.map_tiles("Scoring", partial(_measured, measurer))
    last_use = {tile: k for k, needed in enumerate(needs) for tile in needed}
    held: dict[int, tuple[Region, Floats]] = {}
    arrived = 0
    for k, (halo, needed) in enumerate(zip(halos, needs, strict=True)):
        while arrived <= needed[-1]:
            held[arrived] = next(measured)
            arrived += 1
        yield [_piece(*held[tile], halo) for tile in needed]
        held = {tile: kept for tile, kept in held.items() if last_use[tile] > k}
    next(measured, None)  # lets the pass end


def _piece(tile: Region, measures: Floats, halo: Region) -> tuple[Region, Floats]:
    shared = arrays.overlap(tile, halo)
    assert shared
    rows, columns = arrays.relative(shared, tile)
    return arrays.relative(shared, halo), measures[rows, :, columns]


def _measured(measurer: Measurer, tile: Cube) -> Floats:
    return measurer.by_row(only_bands(tile.stored(), tile.bands), tile.usable)
