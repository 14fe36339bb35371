"""The maps of `auto`'s views, from one reading of a scene.

Contrast needs a pixel's neighbours. Instead of reading tiles with a halo, each tile's features are
kept until the last region that needs them has had them.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..._types import Bools, Floats, Region
from ...image import arrays
from ...image.cube import Cube
from ...scene.prepared import PreparedScene
from ...screening.sample import only_bands
from . import contrast, filters
from .pooling import Scaling, pooled
from .recipe import VIEWS, Recipe
from .spectral import LENGTHS, Measurer, SpectralModel, Units

COMPILED_PIXELS = 50_000
"""Beyond this the kernels save more than they take to load."""
_FILTER_TILE, _TILE_REACHES = 384, 6  # a tile is at least this many pixels and reaches wide


def view_maps(scene: PreparedScene, model: SpectralModel, size: int, recipe: Recipe) -> Floats:
    """The `VIEWS` for objects up to ``size`` across: (views, rows, columns), NaN where invalid."""
    cube = scene.cube
    measurer = model.for_stored(Units.of(cube), int(cube.usable.sum()) > COMPILED_PIXELS)
    raw = np.full((len(VIEWS), *cube.shape[:2]), np.nan, measurer.weights.dtype)

    regions, needs = _in_reading_order(scene.busy_tiles(), _busy(scene, scene.haloed(size)))
    tasks = _with_features(scene, measurer, regions, needs, raw[-LENGTHS:])
    function = partial(_contrasts, size, measurer.compiled)
    results = scene.engine.map("Comparing", function, tasks, len(regions))
    for (own, _), part in zip(regions, results, strict=True):
        raw[:-LENGTHS, *own] = part
    raw[:, ~cube.usable] = np.nan

    reach = filters.reach(size)
    side = max(_FILTER_TILE, _TILE_REACHES * reach)
    tiles = arrays.split(cube.shape, _even(cube.shape, side), 1, 4 * side**2)
    regions = _busy(scene, [(tile, arrays.widen(tile, reach, cube.shape)) for tile in tiles])
    parts = ((raw[:, *halo], arrays.relative(own, halo)) for own, halo in regions)
    results = scene.engine.map("Filtering", partial(_filtered, size, recipe), parts, len(regions))
    views = np.full_like(raw, np.nan)
    for (own, _), part in zip(regions, results, strict=True):
        views[:, *own] = part
    return views


def pooled_map(views: Floats, scaling: Scaling, recipe: Recipe) -> Floats:
    """`pooled`, a few rows at a time so that they stay in the cache."""
    scores, step = np.empty(views.shape[1:]), max(2**14 // views.shape[2], 1)
    for top in range(0, len(scores), step):
        scores[top : top + step] = pooled(views[:, top : top + step], scaling, recipe)
    return scores


def _busy(
    scene: PreparedScene, regions: list[tuple[Region, Region]]
) -> list[tuple[Region, Region]]:
    return [(own, halo) for own, halo in regions if scene.cube.usable[own].any()]


def _even(shape: tuple[int, ...], side: int) -> list[int]:
    """Tile sides near ``side`` that leave no thin remainder."""
    return [-(-length // max(round(length / side), 1)) for length in shape[:2]]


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


def _with_features(
    scene: PreparedScene,
    measurer: Measurer,
    regions: list[tuple[Region, Region]],
    needs: list[list[int]],
    lengths: Floats,
) -> Iterator[tuple[list[tuple[Region, Floats]], Bools, Region]]:
    """Measure tiles as far as each region needs, and give it the pieces that cover its halo.

    The ``lengths`` maps are filled in on the way.
    """
    measured = scene.map_tiles("Scoring", partial(_measured, measurer))
    last_use = {tile: k for k, needed in enumerate(needs) for tile in needed}
    held: dict[int, tuple[Floats, Region]] = {}
    arrived = 0
    for k, ((own, halo), needed) in enumerate(zip(regions, needs, strict=True)):
        while arrived <= needed[-1]:
            region, measures = next(measured)
            lengths[:, *region] = np.moveaxis(measures[:, :LENGTHS], 1, 0)
            held[arrived] = measures[:, LENGTHS:], region
            arrived += 1
        pieces = [_piece(*held[tile], halo) for tile in needed]
        yield pieces, scene.cube.usable[halo], arrays.relative(own, halo)
        held = {tile: kept for tile, kept in held.items() if last_use[tile] > k}
    next(measured, None)  # lets the pass end


def _piece(features: Floats, tile: Region, halo: Region) -> tuple[Region, Floats]:
    """The part of a tile's features inside a halo, and where it lies there."""
    rows, columns = (
        slice(max(a.start, b.start), min(a.stop, b.stop)) for a, b in zip(tile, halo, strict=True)
    )
    inside = arrays.relative((rows, columns), tile)
    return arrays.relative((rows, columns), halo), features[inside[0], :, inside[1]]


def _measured(measurer: Measurer, tile: Cube) -> Floats:
    return measurer.by_row(only_bands(tile.stored(), tile.bands), tile.usable)


def _contrasts(
    size: int, compiled: bool, pieces: list[tuple[Region, Floats]], valid: Bools, own: Region
) -> Floats:
    some = pieces[0][1]
    features = np.zeros((len(valid), some.shape[1], valid.shape[1]), some.dtype)
    for (rows, columns), piece in pieces:
        features[rows, :, columns] = piece
    totals = np.zeros((len(valid), 4, valid.shape[1]), some.dtype)
    contrast.add_closeness(features, valid, size, own[0].start, totals, compiled)
    return np.stack(contrast.contrasts(features[own[0], :, own[1]], totals[own[0], :, own[1]]))


def _filtered(size: int, recipe: Recipe, raw: Floats, own: Region) -> Floats:
    return filters.filtered(raw, size, recipe)[:, *own]
