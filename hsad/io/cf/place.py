"""Where a variable lies, from its coordinates and its grid mapping."""

import re
from dataclasses import dataclass, replace
from math import hypot

import numpy as np

from ..._types import Floats
from ...image import geodesy
from ...image.cube import Cube
from ...image.georeference import Georeference, Grid, Swath
from ..base import units
from ..base.placing import placed
from .axes import Role, declared_role, degrees_role, roles
from .dataset import Dataset, Variable, leaf
from .mapping import GridMapping, grid_mapping
from .values import decoded

_GEOGRAPHIC_NAMES: dict[Role, str] = {"x": r"(nav_)?long?(itudes?)?", "y": r"(nav_)?lat(itudes?)?"}
_PLANAR_NAMES: dict[Role, str] = {"x": r"xc?|easting", "y": r"yc?|northing"}
_REGULAR = 0.02  # of a pixel, by which coordinates may stray from a grid


@dataclass(frozen=True)
class _Coordinate:
    """Values at pixel centres, with length one along an axis on which they do not depend."""

    values: Floats
    rounding: float

    def steps(self) -> list[float]:
        """The mean change from one column to the next, and from one row to the next."""
        lines = self.values[0], self.values[:, 0]
        return [float(line[-1] - line[0]) / max(len(line) - 1, 1) for line in lines]


_Pair = tuple[_Coordinate, _Coordinate]


def with_place(
    cube: Cube, dataset: Dataset, variable: Variable, image: tuple[str, ...], slack: float = 1e-6
) -> Cube:
    """Place a cube whose rows and columns are the dimensions ``image``, if they have names.

    Coordinates win over a GeoTransform, unless that is within ``slack`` pixels of them.
    """
    mapping = grid_mapping(dataset, variable)
    if mapping.stated and [*map(roles(dataset).get, image)] == ["x", "y"]:
        a, b, c, d, e, f = mapping.stated.transform
        mapping = replace(mapping, stated=Grid(mapping.crs, (b, a, c, e, d, f)))
    search = _Search(dataset.near(variable), variable, image, cube.shape[:2])
    planar, geographic = search.planar(mapping.crs), search.geographic()

    place: Georeference | None = None
    if planar and mapping.crs:
        place = _from_planar(planar, mapping, cube.shape[:2], slack)
    if place is None and geographic:
        place = _from_geographic(geographic, mapping, cube.shape[:2], slack)
    elif planar and not mapping.crs:
        place = _from_planar(planar, mapping, cube.shape[:2], slack)
    elif not planar:
        place = mapping.stated
    cube = cube.noting(*mapping.notes)
    if place is None and planar:
        return cube.noting("Ignored the x and y coordinates: they are not evenly spaced.")
    if place is None and mapping.crs:
        return cube.noting("It names a CRS, but has no usable coordinates, so it is not placed.")
    return placed(cube, place)


def find_place(
    dataset: Dataset, variable: Variable, image: tuple[str, ...], shape: tuple[int, ...]
) -> Georeference | None:
    """Where a single image of this shape lies, if its two dimensions have names."""
    if len(image) != 2:
        return None
    blank = Cube(np.broadcast_to(np.uint8(0), (*shape, 1)))
    return with_place(blank, dataset, variable, image).georeference


@dataclass(frozen=True)
class _Search:
    """Looks among ``others`` for the coordinates of an image."""

    others: list[Variable]
    variable: Variable
    image: tuple[str, ...]
    shape: tuple[int, ...]

    def geographic(self) -> _Pair | None:
        x, y = (self._first(role, geographic=True) for role in _GEOGRAPHIC_NAMES)
        if x is None or y is None:
            return None
        if len(x.shape) == 1 and x.dimensions == y.dimensions:
            return None  # one position for each line is the platform's track, not the pixels'
        return self._coordinate(x, 1.0), self._coordinate(y, 1.0)

    def planar(self, crs: str | None) -> _Pair | None:
        """x and y in the unit of the CRS. Mere numbers of rows and columns do not count."""
        x, y = (self._first(role, geographic=False) for role in _PLANAR_NAMES)
        if crs and self.image and x is None and y is None and not self.geographic():
            y, x = (self._own(dimension) for dimension in self.image)
        if x is None or y is None:
            return None
        factors = [_into_crs_unit(coordinate, crs) for coordinate in (x, y)]
        if factors[0] is None or factors[1] is None:
            return None
        pair = self._coordinate(x, factors[0]), self._coordinate(y, factors[1])
        return None if all(map(_counts_pixels, pair)) else pair

    def _first(self, role: Role, geographic: bool) -> Variable | None:
        """The likeliest of the variables in this role.

        Units alone say little: a swath's file may also hold, in degrees east, where each line
        starts and where the spacecraft was.
        """
        found = [v for v in self.others if self._fits(v) and _role(v) == (role, geographic)]
        listed = [leaf(n) for n in (self.variable.attributes.text("coordinates") or "").split()]
        usual = (_GEOGRAPHIC_NAMES if geographic else _PLANAR_NAMES)[role]

        def doubt(other: Variable) -> tuple[bool, bool, int, bool]:
            is_axis = [other.leaf] == [leaf(dimension) for dimension in other.dimensions]
            named = re.fullmatch(usual, other.leaf) is not None
            return not is_axis, other.leaf not in listed, -len(other.shape), not named

        return min(found, key=doubt, default=None)

    def _own(self, dimension: str) -> Variable | None:
        return next((v for v in self.others if self._fits(v) and v.leaf == leaf(dimension)), None)

    def _fits(self, other: Variable) -> bool:
        if other.source.dtype.kind not in "iuf":
            return False
        sizes = dict(zip(self.image, self.shape, strict=False))
        if other.dimensions and all(dimension in sizes for dimension in other.dimensions):
            return len(other.shape) < 3 and other.shape == tuple(map(sizes.get, other.dimensions))
        _, geographic = _role(other) or (None, False)
        return geographic and other.shape == self.shape

    def _coordinate(self, other: Variable, factor: float) -> _Coordinate:
        values = decoded(other) * factor
        if values.ndim == 1:
            values = values[:, None] if other.dimensions[0] == self.image[0] else values[None]
        elif self.image and other.dimensions == self.image[::-1]:
            values = values.T
        precision = np.finfo(other.source.dtype if other.source.dtype.kind == "f" else float).eps
        return _Coordinate(values, float(precision * np.nan_to_num(np.abs(values)).max()))


def _role(variable: Variable) -> tuple[Role, bool] | None:
    """Whether a variable is x or y, and whether it is a longitude or a latitude."""
    standard = variable.attributes.text("standard_name")
    declared = declared_role(variable)
    if declared in ("x", "y") and (standard in ("longitude", "latitude") or degrees_role(variable)):
        return declared, not (standard or "").startswith("grid_")
    for names in (_GEOGRAPHIC_NAMES, _PLANAR_NAMES):
        for role, pattern in names.items():
            if re.fullmatch(pattern, variable.leaf) and declared in (role, None):
                return role, names is _GEOGRAPHIC_NAMES and not standard
    return (declared, False) if declared in ("x", "y") else None


def _into_crs_unit(coordinate: Variable, crs: str | None) -> float | None:
    """The factor from a coordinate's unit to that of the CRS, or None if there is none."""
    unit, wanted = coordinate.attributes.text("units"), geodesy.metres_in_unit(crs)
    given = units.metres_in(unit)
    if wanted and given:
        # 'Feet' is written for both kinds of foot.
        return 1.0 if abs(given / wanted - 1) < 1e-5 else given / wanted
    if wanted and re.match("rad|deg", unit or ""):
        return None
    return None if given and geodesy.is_geographic(crs) else 1.0


def _counts_pixels(coordinate: _Coordinate) -> bool:
    line = coordinate.values.ravel()
    return line[0] in (0, 1) and bool((np.diff(line) == 1).all())


def _from_planar(
    pair: _Pair, mapping: GridMapping, shape: tuple[int, ...], slack: float
) -> Georeference | None:
    rotated = mapping.stated and mapping.stated.transform[0] * mapping.stated.transform[1] != 0
    if rotated and 1 in pair[0].values.shape:
        return mapping.stated  # one-dimensional coordinates cannot describe such a grid
    if grid := _regular(pair, mapping, shape, slack):
        return grid
    positions = geodesy.to_wgs84(mapping.crs, *np.broadcast_arrays(*(c.values for c in pair)))
    return None if positions is None else _swath(*positions, shape)


def _from_geographic(
    pair: _Pair, mapping: GridMapping, shape: tuple[int, ...], slack: float
) -> Georeference | None:
    longitude, latitude = pair
    on_lines = 1 in longitude.values.shape and 1 in latitude.values.shape
    if on_lines:
        along = np.unwrap(longitude.values.ravel(), period=360).reshape(longitude.values.shape)
        longitude = replace(longitude, values=along)
    stated_crs = geodesy.is_geographic(mapping.crs)
    if on_lines or stated_crs:
        mapping = mapping if stated_crs else GridMapping(geodesy.WGS84)
        if grid := _regular((longitude, latitude), mapping, shape, slack):
            return grid
    if stated_crs and geodesy.to_wgs84(mapping.crs, np.zeros(1), np.zeros(1)) is None:
        return None  # degrees on another planet
    return _swath(pair[0].values, latitude.values, shape)


def _swath(longitude: Floats, latitude: Floats, shape: tuple[int, ...]) -> Swath:
    return Swath(np.dstack([np.broadcast_to(part, shape) for part in (longitude, latitude)]))


def _regular(
    pair: _Pair, mapping: GridMapping, shape: tuple[int, ...], slack: float
) -> Grid | None:
    """The grid on which these centres lie, if there is one."""
    (a, b), (d, e) = pair[0].steps(), pair[1].steps()
    if mapping.stated and shape[1] == 1:
        a, d = mapping.stated.transform[0], mapping.stated.transform[3]
    if mapping.stated and shape[0] == 1:
        b, e = mapping.stated.transform[1], mapping.stated.transform[4]
    x, y = (float(coordinate.values[0, 0]) for coordinate in pair)
    derived = Grid(mapping.crs, (a, b, x - (a + b) / 2, d, e, y - (d + e) / 2))
    if not abs(a * e - b * d) > 0:
        return None
    for grid, pixels in ((mapping.stated, slack), (derived, _REGULAR)):
        if grid and all(_strays(grid, k, pair[k], shape) <= pixels for k in (0, 1)):
            return grid
    return None


def _strays(grid: Grid, axis: int, coordinate: _Coordinate, shape: tuple[int, ...]) -> float:
    """By how many pixels a coordinate misses a grid's x or y, beyond its own rounding."""
    rows, columns = (
        np.arange(size) if size == whole else np.array([0, whole - 1])
        for size, whole in zip(coordinate.values.shape, shape, strict=True)
    )
    expected = grid.corner(rows[:, None] + 0.5, columns + 0.5)[axis]
    miss = np.abs(expected - coordinate.values).max() - coordinate.rounding
    return float(miss / max(hypot(*grid.transform[3 * axis : 3 * axis + 2]), 1e-30))
