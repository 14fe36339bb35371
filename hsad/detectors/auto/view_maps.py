"""The maps of `auto`'s views at every scale.

Only the finest scale reads the cube. Each of the others works on the means, in its cells, of what
the scale below has measured.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._types import Bools, Floats, Region
from ...engines.threads import Engine
from ...image import arrays
from ...scene.prepared import PreparedScene
from ...screening.sample import Lattice
from . import contrast, filters
from .maps.grid import STEP, Grid, whole
from .maps.store import MapStore
from .reading import Pieces, measured_regions
from .recipe import VIEWS, Recipe
from .scales import Scale, sharpness, step_sums
from .spectral import LENGTHS, SpectralModel, Units

COMPILED_PIXELS = 50_000
"""Beyond this the kernels save more than they take to load."""
_TILE_SIDE, _TILE_REACHES = 384, 6  # a tile is at least this many cells and reaches wide
_SAMPLE_CELLS, _STEP_CELLS = 2**17, 2**16  # how many set a view's scale, and tell the sharpness

Regions = list[tuple[Region, Region]]
"""Each with its halo."""


@dataclass(frozen=True)
class ViewMaps:
    """The `VIEWS` at one scale, and at a coarse one also the views of large objects.

    Those are `filters.uniform` and, where bands are pooled, the mean of the finer flat view.
    """

    scale: Scale
    store: MapStore
    samples: Floats
    """(views, n) values, spread evenly over the background."""
    sharpness: float
    measures: MapStore | None
    """Those of the cells, at a coarse scale."""

    def __iter__(self) -> Iterator[tuple[Region, Floats]]:
        """The regions that have data, with their (views, rows, columns) maps."""
        for region in self.store.regions:
            yield region, self.store.get(region).swapaxes(0, 1)


@contextmanager
def view_maps(
    scene: PreparedScene, model: SpectralModel, scales: list[Scale], recipe: Recipe
) -> Iterator[list[ViewMaps]]:
    """The views at each scale. They may be on disk until the block ends."""
    engine, compiled = scene.engine, int(np.count_nonzero(scene.cube.usable)) > COMPILED_PIXELS
    measurer = model.for_stored(Units.of(scene.cube), compiled)
    regions, pieces = measured_regions(scene, measurer, max(scales[0].size, STEP))
    maps: list[ViewMaps] = []
    means = MapStore()
    with ExitStack() as stores:
        for scale in scales:
            measures = means if maps else None
            if measures:
                regions = _tiles(scale.valid, max(scale.size, STEP), _TILE_SIDE // 2)
                pieces = _stored_pieces(measures, scale.valid, regions)
            means, views = (stores.enter_context(MapStore()) for _ in range(2))
            with MapStore() as raw:
                steps = _compare(engine, scale, compiled, regions, pieces, raw, means)
                parts = _filter(engine, scale, recipe, raw, coarse=bool(maps))
                if maps and model.pooled_bands:
                    parts = _with_finer_flat(parts, maps[-1])
                samples = _store(parts, views, scale.background)
            maps.append(ViewMaps(scale, views, samples, sharpness(steps), measures))
        yield maps


def _compare(
    engine: Engine,
    scale: Scale,
    compiled: bool,
    regions: Regions,
    pieces: Iterator[Pieces],
    raw: MapStore,
    means: MapStore,
) -> Floats:
    """Store the unfiltered views, and the means in the next scale's cells. Gives `step_sums`."""
    every = -(-int(np.count_nonzero(scale.valid)) // _STEP_CELLS)
    function = partial(_compared, scale.size, scale.coarser, every, compiled)
    tasks = (
        (parts, scale.valid[halo], own, halo)
        for parts, (own, halo) in zip(pieces, regions, strict=True)
    )
    results, steps = engine.map("Comparing", function, tasks, len(regions)), np.zeros((2, 3))
    for (own, _), (views, coarse) in zip(regions, results, strict=True):
        raw.put(own, views)
        if scale.coarser and coarse:
            means.put(scale.coarser.cells_in(own), coarse[0])
            steps += coarse[1]
    return steps


def _compared(
    size: int,
    grid: Grid | None,
    every: int,
    compiled: bool,
    pieces: Pieces,
    valid: Bools,
    own: Region,
    halo: Region,
) -> tuple[Floats, tuple[Floats, Floats] | None]:
    """A region's unfiltered views. With a grid, also its cells' means, and its steps' sums."""
    some, (rows, columns) = pieces[0][1], arrays.relative(own, halo)
    measures = np.zeros((len(valid), some.shape[1], valid.shape[1]), some.dtype)
    for place, piece in pieces:
        measures[place[0], :, place[1]] = piece
    features, totals = measures[:, LENGTHS:], np.zeros((len(valid), 4, valid.shape[1]), some.dtype)
    contrast.add_closeness(measures, valid, size, rows.start, totals, compiled)
    views = contrast.raw_views(
        measures[rows, :, columns], valid[rows, columns], totals[rows, :, columns]
    )
    if grid is None:
        return views, None
    # Rows are counted from the image's first, so that the same ones are taken on any tiling.
    some_rows = np.arange(rows.start + -own[0].start % every, rows.stop, every)
    sums = step_sums(features, valid, some_rows, columns)
    return views, (grid.means(measures, valid, halo, grid.cells_in(own)), sums)


def _stored_pieces(means: MapStore, valid: Bools, regions: Regions) -> Iterator[Pieces]:
    for _, halo in regions:
        measures = np.where(valid[halo][:, None], means.get(halo), 0)
        yield [(whole(measures), measures)]


def _filter(
    engine: Engine, scale: Scale, recipe: Recipe, raw: MapStore, coarse: bool
) -> Iterator[tuple[Region, Floats]]:
    regions = _tiles(scale.valid, filters.reach(scale.size), _TILE_SIDE)
    tasks = ((raw.get(halo), arrays.relative(own, halo)) for own, halo in regions)
    function = partial(_filtered, scale.size, recipe.coarse if coarse else recipe, coarse)
    results = engine.map("Filtering", function, tasks, len(regions))
    return zip((own for own, _ in regions), results, strict=True)


def _filtered(size: int, recipe: Recipe, coarse: bool, raw: Floats, own: Region) -> Floats:
    maps = raw.swapaxes(0, 1)
    views = filters.filtered(maps, size, recipe)[:, *own]
    return np.concatenate([views, filters.uniform(maps[:, *own])[None]]) if coarse else views


def _with_finer_flat(
    parts: Iterator[tuple[Region, Floats]], finer: ViewMaps
) -> Iterator[tuple[Region, Floats]]:
    """Adds the finer scale's flat view, which on noisy ground shows only in the cells' means."""
    grid, valid = finer.scale.coarser, finer.scale.valid
    assert grid
    for cells, views in parts:
        pixels = grid.pixels_in(cells, valid.shape)
        flat = np.nan_to_num(finer.store.get(pixels)[:, [VIEWS.index("flat")]])
        yield (
            cells,
            np.concatenate([views, grid.means(flat, valid[pixels], pixels, cells).swapaxes(0, 1)]),
        )


def _store(parts: Iterator[tuple[Region, Floats]], store: MapStore, background: Bools) -> Floats:
    """Gives samples of what was stored."""
    share = max(int(np.count_nonzero(background)), 1) / background.size
    lattice, samples = Lattice.over(background.shape, round(_SAMPLE_CELLS / share)), []
    for own, views in parts:
        store.put(own, views.swapaxes(0, 1))
        samples.append(views[:, background[own] & lattice.mask(own)])
    return np.hstack(samples)


def _tiles(valid: Bools, reach: int, side: int) -> Regions:
    """Tiles about ``side`` wide that leave no thin remainder, without those far from any data."""
    side = max(side, _TILE_REACHES * reach)
    sides = [-(-length // max(round(length / side), 1)) for length in valid.shape]
    return [
        (tile, arrays.widen(tile, reach, valid.shape))
        for tile in arrays.split(valid.shape, sides, 1, 4 * side**2)
        if valid[arrays.widen(tile, 1, valid.shape)].any()
    ]
