"""Scattered pixels of a cube, read in one pass that skips what lies between them."""

from collections.abc import Iterator

import numpy as np

from .._types import Bools, Floats, Ints, Region
from ..engines.threads import Engine
from ..image import arrays
from ..image.cube import Cube
from .objects import PixelGroups

_GAP_BYTES = 2**20  # reading through a gap this small is quicker than another read
_SAMPLE_PIXELS = 16_384
_PATCHES, _PATCH = 48, (10, 16)
_LANES = 8  # patches share a few columns, so a file stored by columns is not read whole


def pixel_values(cube: Cube, rows: Ints, columns: Ints, bands: Ints, engine: Engine) -> Floats:
    """The scaled values of these pixels in these bands, shape (pixels, bands)."""
    pieces = list(_pieces(cube, rows, columns))
    tasks = (
        (cube.tile(region), *_within(region, rows[chosen], columns[chosen]), bands)
        for region, chosen in pieces
    )
    values = np.empty((len(rows), len(bands)))
    results = engine.map("Reading spectra", _values, tasks, len(pieces))
    for (_, chosen), result in zip(pieces, results, strict=True):
        values[chosen] = result
    return values


def mean_spectra(cube: Cube, groups: PixelGroups, engine: Engine) -> Floats:
    """Each group's mean in every band of the cube, with NaN in those dropped."""
    pieces, owners, bands = (
        list(_pieces(cube, groups.rows, groups.columns)),
        groups.owners,
        cube.bands,
    )
    tasks = (
        (
            cube.tile(region),
            *_within(region, groups.rows[chosen], groups.columns[chosen]),
            owners[chosen],
        )
        for region, chosen in pieces
    )
    means = np.full((len(groups), cube.shape[2]), np.nan)
    means[:, bands] = 0
    for present, sums in engine.map("Reading spectra", _sums, tasks, len(pieces)):
        means[np.ix_(present, bands)] += sums
    means /= groups.areas[:, None]
    return means


def readable_within(cube: Cube, groups: PixelGroups, budget: int) -> int:
    """How many of the first groups can be read for ``budget`` bytes of the file."""
    if cube.loaded:
        return len(groups)
    height, width = map(min, arrays.grain(cube.source)[:2], cube.shape)
    cells = groups.rows // height * cube.shape[1] + groups.columns // width
    first_pixels = np.sort(np.unique(cells, return_index=True)[1])
    allowed = budget // (height * width * cube.pixel_bytes)
    return (
        len(groups) if allowed >= len(first_pixels) else int(groups.owners[first_pixels[allowed]])
    )


def sample_positions(where: Bools) -> tuple[Ints, Ints]:
    """All of these pixels if they are few, or those in patches spread evenly among them."""
    in_rows = np.count_nonzero(where, axis=1)
    if in_rows.sum() <= _SAMPLE_PIXELS:
        rows, columns = np.nonzero(where)
        return rows, columns
    down = (np.arange(_PATCHES) + 0.5) / _PATCHES
    tops = np.cumsum(in_rows).searchsorted(down * in_rows.sum())
    across = (np.arange(_PATCHES) * 3 % _LANES + 0.5) / _LANES
    picked = []
    for top, share in zip(tops, across, strict=True):
        left = np.flatnonzero(where[top])[int(share * in_rows[top])]
        rows, columns = np.nonzero(where[top : top + _PATCH[0], left : left + _PATCH[1]])
        picked.append((rows + top) * where.shape[1] + columns + left)
    return np.divmod(np.unique(np.concatenate(picked)), where.shape[1])


def _pieces(cube: Cube, rows: Ints, columns: Ints) -> Iterator[tuple[Region, Ints]]:
    """Regions to read, each with the indices of its pixels: the stretches of each tile with any."""
    by_row = np.argsort(rows, kind="stable")
    sorted_rows = rows[by_row]
    grain = tuple(map(min, arrays.grain(cube.source)[:2], cube.shape))
    axis = 0 if grain[0] <= grain[1] else 1  # lines follow each other along this one
    line_bytes = grain[1 - axis] * cube.pixel_bytes
    gap = max(grain[axis], _GAP_BYTES // line_bytes)
    for down, across in cube.tiles():
        inside = by_row[slice(*sorted_rows.searchsorted((down.start, down.stop)))]
        inside = inside[(columns[inside] >= across.start) & (columns[inside] < across.stop)]
        if not inside.size:
            continue
        lines = (rows, columns)[axis][inside]
        order = np.argsort(lines, kind="stable")
        breaks = np.flatnonzero(np.diff(lines[order]) > gap) + 1
        for stretch in np.split(inside[order], breaks):
            yield (_span(rows[stretch]), _span(columns[stretch])), np.sort(stretch)


def _span(indices: Ints) -> slice:
    return slice(int(indices.min()), int(indices.max()) + 1)


def _within(region: Region, rows: Ints, columns: Ints) -> tuple[Ints, Ints]:
    return rows - region[0].start, columns - region[1].start


def _values(tile: Cube, rows: Ints, columns: Ints, bands: Ints) -> Floats:
    return tile.scaled(tile.stored()[rows, columns][:, bands], bands)


def _sums(tile: Cube, rows: Ints, columns: Ints, owners: Ints) -> tuple[Ints, Floats]:
    """The groups in a tile, whose pixels come in their order, and the sum of each."""
    present, starts = np.unique(owners, return_index=True)
    return present, np.add.reduceat(_values(tile, rows, columns, tile.bands), starts)
