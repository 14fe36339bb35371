"""Laying an image on a cube of its shape, when both say where they are."""

from collections.abc import Callable

import numpy as np

from ..._types import Floats, Numbers
from ...errors import InputError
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
_SLACK = 1.0  # pixels: writers disagree on whether coordinates are of corners or of centres


def registered(
    image: Numbers, own: Georeference | None, wanted: Georeference | None, what: str
) -> tuple[Numbers, list[str]]:
    """The image with its rows and columns running as in the place ``wanted``, and notes on that."""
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
    if not on_earth:
        return image, []  # without a CRS, the two sets of numbers may have nothing in common
    if best:
        raise InputError(
            f"The grid of the {what} ({own.describe()}) lies elsewhere than the cube's "
            f"({wanted.describe()}), and runs another way. Resample it onto the cube's grid."
        )
    return image, [
        f"The coordinates of the {what} are up to {miss:,.0f} pixel(s) from the cube's. "
        "It was applied pixel for pixel."
    ]


def _flattened(lonlat: Floats, origin: Floats) -> Floats:
    """East and north of an origin, both in degrees of latitude."""
    east = (lonlat[..., 0] - origin[0] + 180) % 360 - 180
    return np.dstack([east * np.cos(np.radians(origin[1])), lonlat[..., 1] - origin[1]])
