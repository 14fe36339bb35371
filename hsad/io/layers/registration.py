"""Laying an image on a cube, when both say where they are."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..._types import Floats, Numbers, Region
from ...errors import InputError
from ...image.geolocation import Geolocation, is_on_earth, own_crs
from ...image.georeference import Georeference, Grid

_TURNS: dict[str, Callable[[Numbers], Numbers]] = {
    "": lambda image: image,
    "reversed its rows": lambda image: image[::-1],
    "reversed its columns": lambda image: image[:, ::-1],
    "reversed its rows and columns": lambda image: image[::-1, ::-1],
}
_SQUARE_TURNS: dict[str, Callable[[Numbers], Numbers]] = {
    "swapped its rows and columns": lambda image: image.swapaxes(0, 1),
    "turned it to the right": lambda image: np.rot90(image, -1),
    "turned it to the left": np.rot90,
    "mirrored it across a diagonal": lambda image: image[::-1, ::-1].swapaxes(0, 1),
}
_SLACK = 0.75  # pixels: writers disagree on whether coordinates are of corners or of centres
_BLOCK = 256
_MOST_READ = 2**24  # values at a time


def registered(
    image: Numbers, own: Georeference | None, wanted: Georeference | None, what: str
) -> tuple[Numbers, list[str]] | None:
    """An image of the cube's shape with its rows and columns running as the cube's do, and notes.

    None if their coordinates show that its pixels are not the cube's.
    """
    if wanted is None and isinstance(own, Grid) and own.crs and own.transform[4] > 0:
        return image, [
            f"The rows of the {what} run south to north, and were applied as stored, since the "
            "cube has no coordinates. Reverse them if the cube has north at the top."
        ]
    if own is None or wanted is None or image.size == 1:
        return image, []
    rows, columns = np.meshgrid([0, image.shape[0] - 1], [0, image.shape[1] - 1], indexing="ij")
    pairs = [place.lonlat(rows, columns) for place in (own, wanted)]
    on_earth = all(pair is not None for pair in pairs)
    if not on_earth:
        pairs = [place.xy(rows + 0.5, columns + 0.5) for place in (own, wanted)]
    if pairs[0] is None or pairs[1] is None:
        return image, []
    corners, goal = np.dstack(pairs[0]), np.dstack(pairs[1])
    if on_earth:
        corners, goal = _flattened(corners, goal[0, 0]), _flattened(goal, goal[0, 0])
    pixel = np.linalg.norm(goal[1, 1] - goal[0, 0]) / np.hypot(rows.max(), columns.max())
    if not (np.isfinite([corners, goal]).all() and pixel > 0):
        return image, []

    turns = _TURNS | _SQUARE_TURNS if image.shape[0] == image.shape[1] else _TURNS
    gaps = {name: (turn(corners) - goal) / pixel for name, turn in turns.items()}
    best = min(gaps, key=lambda name: gaps[name].var(axis=(0, 1)).sum())
    miss = np.linalg.norm(gaps[best], axis=2).max()
    if miss <= _SLACK:
        notes = [f"To lay the {what} on the cube by their coordinates, {best}."] if best else []
        return turns[best](image), notes
    if on_earth or _in_one_system(own, wanted):
        return None
    return image, [
        f"The coordinates of the {what} are not the cube's, but without a CRS for each they cannot "
        "be compared. It was applied pixel for pixel."
    ]


def can_be_resampled(own: Georeference | None, wanted: Georeference | None) -> bool:
    if own is None or wanted is None:
        return False
    grids = isinstance(own, Grid) and isinstance(wanted, Grid)
    return grids or (is_on_earth(own) and is_on_earth(wanted))


def resampled(
    image: Any, own: Georeference, wanted: Georeference, shape: tuple[int, ...], what: str
) -> tuple[Numbers, list[str]]:
    """The image's value under each pixel's centre, NaN where it has none, and notes.

    The image is only sliced, so no more of a file is read than lies under the cube.
    """
    cube, source = Geolocation(wanted, shape, own_crs(own)), Geolocation(own, image.shape, None)
    if not cube.is_possible:
        raise InputError(
            f"The grid of the {what} ({own.describe()}) cannot be related to the cube's "
            f"({wanted.describe()}). Save it in the cube's CRS."
        )
    values = np.full(shape[:2], np.nan, np.result_type(image.dtype, np.float32))
    covered = 0
    for block in blocks(shape):
        rows, columns = source.positions(*cube.centres(block))
        inside = np.isfinite(rows)
        if inside.any():
            found = _values_at(image, rows[inside].astype(int), columns[inside].astype(int))
            values[block][inside] = found
            covered += len(found)
    if not covered:
        note = (
            f"The grid of the {what} ({own.describe()}) lies outside the cube "
            f"({wanted.describe()}), so it marks no pixel."
        )
    else:
        note = f"Laid the {what} on the cube by their coordinates."
        if lacking := values.size - covered:
            note += f" It does not cover {lacking:,} of the cube's {values.size:,} pixels."
    if not (own_crs(own) and own_crs(wanted)):
        note += " They do not both have a CRS, and were taken to be in the same one."
    return values, [note]


def blocks(shape: tuple[int, ...]) -> Iterator[Region]:
    """Squares of an image, small enough to hold their pixels' coordinates."""
    for top in range(0, shape[0], _BLOCK):
        for left in range(0, shape[1], _BLOCK):
            yield slice(top, min(top + _BLOCK, shape[0])), slice(left, min(left + _BLOCK, shape[1]))


def _values_at(image: Any, rows: Numbers, columns: Numbers) -> Numbers:
    """In strips, since the window under a block is large in a much finer image."""
    values = np.empty(len(rows))
    strips = (rows - rows.min()) // max(_MOST_READ // (np.ptp(columns) + 1), 1)
    for strip in range(strips.max() + 1):
        if (chosen := strips == strip).any():
            r, c = rows[chosen], columns[chosen]
            window = image[slice(r.min(), r.max() + 1), slice(c.min(), c.max() + 1)]
            values[chosen] = np.asarray(window)[r - r.min(), c - c.min()]
    return values


def _in_one_system(own: Georeference, wanted: Georeference) -> bool:
    """Whether two grids, of which only one need have a CRS, have pixels of the same size."""
    if not (isinstance(own, Grid) and isinstance(wanted, Grid) and (own.crs or wanted.crs)):
        return False
    sizes = [np.abs(grid.transform)[[0, 1, 3, 4]] for grid in (own, wanted)]
    return bool(np.allclose(sizes[0], sizes[1], rtol=1e-3))


def _flattened(lonlat: Floats, origin: Floats) -> Floats:
    """East and north of an origin, both in degrees of latitude."""
    east = (lonlat[..., 0] - origin[0] + 180) % 360 - 180
    return np.dstack([east * np.cos(np.radians(origin[1])), lonlat[..., 1] - origin[1]])
