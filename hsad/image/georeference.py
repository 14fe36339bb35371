"""Where an image lies on the ground.

Positions in the image count pixels from its outer corner, so the first centre is at (0.5, 0.5).
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from .._types import Floats, Ints, Numbers, Region
from . import geodesy
from .geodesy import Pair

Transform = tuple[float, float, float, float, float, float]
"""(a, b, c, d, e, f): x = a·column + b·row + c and y = d·column + e·row + f at pixel corners."""


class Georeference(ABC):
    """What every kind of georeference can tell."""

    @abstractmethod
    def crop(self, region: Region) -> Self:
        """The georeference of a part of the image."""

    @abstractmethod
    def locate(self, rows: Any, columns: Any) -> Pair | None:
        """WGS 84 longitude and latitude of fractional positions, in arrays of any one shape.

        They are NaN where unknown, and None if the image has no way to WGS 84 at all.
        """

    @abstractmethod
    def describe(self) -> str:
        """One line for people."""

    def xy(self, rows: Any, columns: Any) -> Pair | None:
        """Coordinates of fractional positions in the image's own CRS, if it has such."""
        return None

    def lonlat(self, rows: Ints, columns: Ints) -> Pair | None:
        """`locate` for the centres of pixels."""
        return self.locate(rows + 0.5, columns + 0.5)

    def pixel_area(self, rows: Ints, columns: Ints) -> Floats | None:
        """The area of each of these pixels in square metres: NaN, or None for all, if unknown."""
        corner_rows = np.add.outer([0, 0, 1, 1], rows)
        corner_columns = np.add.outer([0, 1, 1, 0], columns)
        corners = self.locate(corner_rows, corner_columns)
        return None if corners is None else geodesy.quadrilateral_area(*corners)


@dataclass(frozen=True)
class Grid(Georeference):
    """An image on a map grid. ``crs`` is WKT or 'EPSG:n', or None when only the grid is known."""

    crs: str | None
    transform: Transform

    @staticmethod
    def from_gdal(crs: str | None, numbers: Any) -> "Grid":
        c, a, b, f, d, e = (float(number) for number in numbers)
        return Grid(crs, (a, b, c, d, e, f))

    def crop(self, region: Region) -> Self:
        a, b, _, d, e, _ = self.transform
        x, y = self.corner(region[0].start, region[1].start)
        return replace(self, transform=(a, b, float(x), d, e, float(y)))

    def corner(self, rows: Any, columns: Any) -> tuple[Any, Any]:
        """Map coordinates of the outer corner of pixels."""
        a, b, c, d, e, f = self.transform
        return a * columns + b * rows + c, d * columns + e * rows + f

    def xy(self, rows: Any, columns: Any) -> Pair:
        return self.corner(np.asarray(rows), np.asarray(columns))

    def locate(self, rows: Any, columns: Any) -> Pair | None:
        return geodesy.to_wgs84(self.crs, *self.xy(rows, columns))

    def pixel_area(self, rows: Ints, columns: Ints) -> Floats | None:
        """The area on the map, unless the projection distorts it by over 1%, as Mercator does."""
        on_ground, metres = super().pixel_area(rows, columns), geodesy.metres_in_unit(self.crs)
        if metres is None:
            return on_ground
        a, b, _, d, e, _ = self.transform
        on_map = np.full(np.shape(rows), abs(a * e - b * d) * metres**2)
        if on_ground is None:
            return on_map
        return np.where(np.abs(on_ground - on_map) > 0.01 * on_map, on_ground, on_map)

    def describe(self) -> str:
        a, b, x, d, e, y = self.transform
        size = f"{np.hypot(a, d):g} x {np.hypot(b, e):g}" + (", rotated" if b or d else "")
        return f"{geodesy.crs_name(self.crs)}, corner at {x:.10g}, {y:.10g}, pixel size {size}"


@dataclass(frozen=True)
class Lookup:
    """A map grid whose cells name the swath pixel that they show, as EMIT's GLT does."""

    grid: Grid
    rows: Ints
    columns: Ints

    def resample(self, image: Numbers, fill: float) -> tuple[Numbers, Grid] | None:
        """The image on the part of the grid that it covers, if it covers any."""
        inside = (self.rows >= 0) & (self.rows < image.shape[0])
        inside &= (self.columns >= 0) & (self.columns < image.shape[1])
        if not inside.any():
            return None
        mapped = np.full(inside.shape, fill, image.dtype)
        mapped[inside] = image[self.rows[inside], self.columns[inside]]
        rows, columns = np.flatnonzero(inside.any(axis=1)), np.flatnonzero(inside.any(axis=0))
        region = slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)
        return mapped[region], self.grid.crop(region)


@dataclass(frozen=True)
class Swath(Georeference):
    """An image in sensor geometry, which no transform describes."""

    positions: Floats | None
    """Longitude and latitude of each pixel's centre, shape (rows, columns, 2)."""
    lookup: Lookup | None = None

    def crop(self, region: Region) -> Self:
        lookup, top, left = self.lookup, region[0].start, region[1].start
        if lookup:
            lookup = replace(lookup, rows=lookup.rows - top, columns=lookup.columns - left)
        positions = None if self.positions is None else self.positions[region]
        return replace(self, positions=positions, lookup=lookup)

    def lonlat(self, rows: Ints, columns: Ints) -> Pair | None:
        if self.positions is None:
            return None
        return geodesy.tidy(self.positions[rows, columns, 0], self.positions[rows, columns, 1])

    def locate(self, rows: Any, columns: Any) -> Pair | None:
        """Bilinear between the four nearest centres, and extrapolated along the image's edge."""
        if self.positions is None:
            return None
        top, bottom, down = _neighbours(rows, self.positions.shape[0])
        left, right, across = _neighbours(columns, self.positions.shape[1])
        around = self.positions[[top, top, bottom, bottom], [left, right, left, right]]
        longitudes, latitudes = geodesy.tidy(around[..., 0], around[..., 1])
        longitudes = geodesy.unwrap(longitudes, longitudes[0])
        weights = np.array([v * h for v in (1 - down, down) for h in (1 - across, across)])
        return geodesy.tidy((weights * longitudes).sum(axis=0), (weights * latitudes).sum(axis=0))

    def pixel_area(self, rows: Ints, columns: Ints) -> Floats | None:
        if self.positions is None or 1 in self.positions.shape[:2]:
            return None
        return super().pixel_area(rows, columns)

    def describe(self) -> str:
        return "a swath, with " + ("a look-up table" if self.lookup else "longitudes and latitudes")


def _neighbours(places: Any, size: int) -> tuple[Ints, Ints, Floats]:
    """The two centres nearest to each place along an axis, and its distance from the first."""
    centred = np.asarray(places, float) - 0.5
    first = np.clip(np.floor(centred), 0, max(size - 2, 0)).astype(int)
    return first, np.minimum(first + 1, size - 1), centred - first
