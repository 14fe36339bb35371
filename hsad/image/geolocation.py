"""Between positions in an image and coordinates in any CRS, for every kind of georeference."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._types import Floats, Region
from . import geodesy
from .geodesy import WGS84, Pair
from .georeference import Georeference, Grid, Swath

_SAMPLES = 17  # along each axis, of an image whose coordinates vary smoothly
_NEWTON_STEPS = 5
_EDGE = 1e-6  # pixels; a point on an edge stays on its right, whatever the rounding


def own_crs(place: Georeference) -> str | None:
    """The CRS of a place's own coordinates."""
    return getattr(place, "crs", WGS84)


def pixel_grid(origin: tuple[int, int], y_up: bool = False) -> Grid:
    """Columns as x and rows as y. A GIS shows an image without a place with y up, so below 0."""
    down = -1 if y_up else 1
    return Grid(None, (1, 0, origin[1], 0, down, down * origin[0]))


def is_on_earth(place: Georeference | None) -> bool:
    return place is not None and place.locate(np.full(1, 0.5), np.full(1, 0.5)) is not None


@dataclass(frozen=True)
class Geolocation:
    """An image's place, seen in ``crs``. None stands for the image's own coordinates."""

    place: Georeference
    shape: tuple[int, ...]
    crs: str | None

    @property
    def is_possible(self) -> bool:
        """Whether the two systems can be related, which a local one and a map's cannot."""
        if isinstance(self.place, Swath) and self.place.positions is None:
            return False
        return self._is_own or geodesy.transformer(own_crs(self.place), self.crs) is not None

    @property
    def in_degrees(self) -> bool:
        return geodesy.is_geographic(self.crs or own_crs(self.place))

    def coordinates(self, rows: Any, columns: Any) -> Pair:
        """x and y of fractional positions, NaN if unknown. Longitudes do not jump at 180°."""
        return self._unwrapped(*self._coordinates(rows, columns))

    def centres(self, region: Region) -> Pair:
        """`coordinates` of every pixel in a region."""
        if isinstance(self.place, Swath) and self.place.positions is not None:
            stored = geodesy.tidy(*np.moveaxis(self.place.positions[region], 2, 0))
            return self._unwrapped(*self._from_own(*stored))
        return self.coordinates(*np.mgrid[region] + 0.5)

    def bounds(self, region: Region) -> tuple[float, float, float, float] | None:
        """West, south, east and north of a box with a margin around a region, if it has a place."""
        x, y = self._samples(region)[2:]
        if not (known := np.isfinite(x) & np.isfinite(y)).any():
            return None
        x, y = x[known], y[known]
        across, up = np.ptp(x) / 8, np.ptp(y) / 8
        return x.min() - across, y.min() - up, x.max() + across, y.max() + up

    def positions(self, x: Floats, y: Floats) -> Pair:
        """The fractional rows and columns at these coordinates, and NaN outside the image."""
        if not self._is_own:
            x, y = geodesy.transform(self.crs, own_crs(self.place), x, y)
        own = self._in_own_crs
        x, y = own._unwrapped(x, y)
        if isinstance(self.place, Grid):
            a, b, c, d, e, f = self.place.transform
            rows, columns = _solve((b, e), (a, d), (x - c, y - f))
        else:
            rows, columns = np.reshape(own._search(np.ravel(x), np.ravel(y)), (2, *np.shape(x)))
        rows, columns = rows + _EDGE, columns + _EDGE
        inside = (rows >= 0) & (rows < self.shape[0]) & (columns >= 0) & (columns < self.shape[1])
        return np.where(inside, rows, np.nan), np.where(inside, columns, np.nan)

    @cached_property
    def _is_own(self) -> bool:
        own = own_crs(self.place)
        return not (self.crs and own) or geodesy.parse_crs(self.crs) == geodesy.parse_crs(own)

    @cached_property
    def _in_own_crs(self) -> "Geolocation":
        return Geolocation(self.place, self.shape, None)

    def _coordinates(self, rows: Any, columns: Any) -> Pair:
        own = self.place.xy(rows, columns) or self.place.locate(rows, columns)
        assert own is not None, "see is_possible"
        return self._from_own(*own)

    def _from_own(self, x: Floats, y: Floats) -> Pair:
        return (x, y) if self._is_own else geodesy.transform(own_crs(self.place), self.crs, x, y)

    def _unwrapped(self, x: Floats, y: Floats) -> Pair:
        return geodesy.unwrap(x, self._middle) if self.in_degrees else x, y

    @cached_property
    def _middle(self) -> float:
        """The longitude of the known place nearest to the image's middle."""
        rows, columns = np.meshgrid(*(np.linspace(0, size, _SAMPLES) for size in self.shape[:2]))
        x = self._coordinates(rows, columns)[0]
        away = np.hypot(rows / self.shape[0] - 0.5, columns / self.shape[1] - 0.5)
        return float(x.flat[np.where(np.isfinite(x), away, np.inf).argmin()])

    def _samples(self, region: Region) -> Floats:
        """Rows, columns, x and y that stand for a region. A swath is as uneven as its flight."""
        lattice = np.meshgrid(*(np.linspace(part.start, part.stop, _SAMPLES) for part in region))
        samples = np.reshape([*lattice, *self.coordinates(*lattice)], (4, -1))
        if not isinstance(self.place, Swath):
            return samples
        every = np.reshape([*np.mgrid[region] + 0.5, *self.centres(region)], (4, -1))
        return np.hstack([samples, every])

    @cached_property
    def _tree(self) -> tuple[Any, Floats]:
        """A search tree of sampled coordinates, and the positions that they belong to."""
        from scipy.spatial import KDTree

        samples = self._samples((slice(0, self.shape[0]), slice(0, self.shape[1])))
        points = self._as_points(*samples[2:])
        known = np.isfinite(points).all(axis=1)
        return KDTree(points[known], balanced_tree=False), samples[:2, known]

    def _as_points(self, x: Floats, y: Floats) -> Floats:
        """Points whose distances are in proportion to those on the ground."""
        if not self.in_degrees:
            return np.column_stack([x, y])
        lam, phi = np.radians(x), np.radians(y)
        return np.column_stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)])

    def _search(self, x: Floats, y: Floats) -> Floats:
        """Rows and columns by Newton's method, from the nearest sample."""
        tree, samples = self._tree
        found = np.full((2, len(x)), np.nan)
        known = np.isfinite(x) & np.isfinite(y)
        if not (tree.n and known.any()):
            return found
        goal = np.array([x[known], y[known]])
        distances, indices = tree.query(self._as_points(*goal))
        nearest = samples[:, indices]
        at, size = nearest, np.array(self.shape[:2])[:, None]
        for _ in range(_NEWTON_STEPS):
            here = np.array(self.coordinates(*at))
            down = (self.coordinates(at[0] + 0.25, at[1]) - here) * 4
            across = (self.coordinates(at[0], at[1] + 0.25) - here) * 4
            step = np.array(_solve(down, across, goal - here))
            at = np.clip(at + np.nan_to_num(step), -1, size + 1)
        settled = np.abs(step).max(axis=0) < 0.01
        # Where a swath's lines overlap, or its neighbours are unknown, the nearest centre must do.
        on_rim = ((nearest < 1) | (nearest > size - 1)).any(axis=0)
        close = distances <= np.where(on_rim, 0.25, 1) * self._spacing
        settled &= ~close | (np.abs(at - nearest).max(axis=0) < 1.5)
        found[:, known] = np.where(settled, at, np.where(close, nearest, np.nan))
        return found

    @cached_property
    def _spacing(self) -> float:
        """The usual distance from a swath's centres to the third nearest. Nothing else needs it."""
        tree = self._tree[0]
        if not isinstance(self.place, Swath) or tree.n < 4:
            return 0.0
        return float(np.median(tree.query(tree.data[:: tree.n // 1000 + 1], [4])[0]))


def _solve(down: Any, across: Any, offset: Any) -> Pair:
    """The rows and columns that make up an offset, given the x and y of one row and one column."""
    with np.errstate(divide="ignore", invalid="ignore"):
        determinant = down[0] * across[1] - down[1] * across[0]
        rows = (offset[0] * across[1] - offset[1] * across[0]) / determinant
        return rows, (down[0] * offset[1] - down[1] * offset[0]) / determinant
