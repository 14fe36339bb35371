"""Where an image lies on the ground."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._types import Floats, Ints, Numbers, Region

Transform = tuple[float, float, float, float, float, float]
"""(a, b, c, d, e, f): x = a·column + b·row + c and y = d·column + e·row + f at pixel corners."""


@dataclass(frozen=True)
class Grid:
    """An image on a map grid. ``crs`` is WKT or 'EPSG:n', or None when only the grid is known."""

    crs: str | None
    transform: Transform

    @staticmethod
    def from_gdal(crs: str | None, numbers: Any) -> "Grid":
        c, a, b, f, d, e = (float(number) for number in numbers)
        return Grid(crs, (a, b, c, d, e, f))

    def crop(self, region: Region) -> "Grid":
        a, b, _, d, e, _ = self.transform
        x, y = self.corner(region[0].start, region[1].start)
        return Grid(self.crs, (a, b, float(x), d, e, float(y)))

    def corner(self, rows: Any, columns: Any) -> tuple[Any, Any]:
        """Map coordinates of the outer corner of pixels."""
        a, b, c, d, e, f = self.transform
        return a * columns + b * rows + c, d * columns + e * rows + f

    def lonlat(self, rows: Ints, columns: Ints) -> tuple[Floats, Floats] | None:
        """WGS 84 longitude and latitude of pixel centres, or None if the CRS is not on Earth."""
        from rasterio import Env
        from rasterio.crs import CRS
        from rasterio.warp import transform

        with Env():
            crs = CRS.from_user_input(self.crs) if self.crs else None
            if crs is None or not (crs.is_geographic or crs.is_projected):
                return None
            x, y = self.corner(rows + 0.5, columns + 0.5)
            longitude, latitude = transform(crs, "EPSG:4326", x, y)
        return np.array(longitude), np.array(latitude)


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
class Swath:
    """An image in sensor geometry, which no transform describes."""

    positions: Floats | None
    """Longitude and latitude of each pixel, shape (rows, columns, 2)."""
    lookup: Lookup | None = None

    def crop(self, region: Region) -> "Swath":
        lookup = self.lookup and replace(
            self.lookup,
            rows=self.lookup.rows - region[0].start,
            columns=self.lookup.columns - region[1].start,
        )
        return Swath(None if self.positions is None else self.positions[region], lookup)

    def lonlat(self, rows: Ints, columns: Ints) -> tuple[Floats, Floats] | None:
        if self.positions is None:
            return None
        longitude, latitude = self.positions[rows, columns].T
        known = (np.abs(longitude) <= 360) & (np.abs(latitude) <= 90)
        return np.where(known, longitude, np.nan), np.where(known, latitude, np.nan)
