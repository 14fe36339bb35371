"""Polygons, lines and points, and the pixels of a cube that they mark."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from ..._types import Bools, Floats, Region
from ...errors import InputError
from ...image import geodesy
from ...image.cube import Cube, describe_shape
from ...image.geolocation import Geolocation, is_on_earth, own_crs, pixel_grid
from ...image.georeference import Grid
from .registration import blocks

IN_PIXELS = "pixels"
"""In place of a CRS: x is the column and y the row, from the image's outer corner."""

_POINT, _LINE, _POLYGON = 0, 1, 2


@dataclass(frozen=True)
class Shapes:
    geometries: Any
    """An array of shapely's geometries."""
    crs: str | None
    notes: tuple[str, ...] = ()
    image_shape: tuple[int, int] | None = None
    """Of the image that they were drawn on, if they are `IN_PIXELS` and the file says."""


def rasterised(shapes: Shapes, cube: Cube, region: Region) -> tuple[Bools, list[str]]:
    """The pixels of a region that the shapes mark, and notes.

    A polygon marks the pixels whose centres it holds, and a point or a line those that it is on.
    """
    parts, notes = _simple_parts(shapes.geometries)
    mask = np.zeros([part.stop - part.start for part in region], bool)
    if not len(parts):
        return mask, [*shapes.notes, *notes]
    whole, guesses = _geolocation(shapes, parts, cube)
    view = Geolocation(whole.place.crop(region), mask.shape, whole.crs)
    bounds = view.bounds((slice(0, mask.shape[0]), slice(0, mask.shape[1])))
    notes = [*shapes.notes, *guesses, *notes]
    if bounds is None:
        return mask, notes
    parts = _reaching(parts, bounds, view.in_degrees)
    if not (valid := shapely.is_valid(parts)).all():
        notes.append(f"Repaired {np.count_nonzero(~valid):,} invalid shape(s).")
        # A buffer of nothing would drop one half of a bow tie.
        parts = _simple_parts(shapely.make_valid(parts, method="structure"))[0]

    dimensions = shapely.get_dimensions(parts)
    polygons = parts[dimensions == _POLYGON]
    _fill(mask, polygons, view)
    before = np.count_nonzero(mask)
    _dot(mask, shapely.point_on_surface(polygons[_smaller_than_a_pixel(polygons, view)]), view)
    if added := np.count_nonzero(mask) - before:
        notes.append(f"Polygons smaller than a pixel mark {added:,} pixel(s) that they lie on.")
    step = min(bounds[2] - bounds[0], bounds[3] - bounds[1]) / (8 * max(mask.shape))
    lines = shapely.clip_by_rect(parts[dimensions == _LINE], *bounds)
    _dot(mask, shapely.segmentize(lines, step), view)
    _dot(mask, parts[dimensions == _POINT], view)
    return mask, notes


def _simple_parts(geometries: Any) -> tuple[Any, list[str]]:
    """Single polygons, lines and points, and a note on the features that have none."""
    lacking = shapely.is_missing(geometries) | shapely.is_empty(geometries)
    parts = geometries[~lacking]
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts = shapely.get_parts(parts)
    notes = [f"Ignored {lacking.sum():,} feature(s) without a usable shape."] * bool(lacking.any())
    return parts[~shapely.is_empty(parts)], notes


def _geolocation(shapes: Shapes, parts: Any, cube: Cube) -> tuple[Geolocation, list[str]]:
    """The cube in the shapes' coordinates, and a note if those had to be guessed."""
    place, size, crs = cube.georeference, cube.shape[:2], shapes.crs
    if crs == IN_PIXELS:
        if shapes.image_shape not in (None, size) and not any(cube.origin):
            raise InputError(
                f"It was drawn on an image of {describe_shape(shapes.image_shape or ())} pixels, "
                f"but the cube is {describe_shape(size)}. Give the regions of this scene."
            )
        return Geolocation(pixel_grid(cube.origin), size, None), []
    west, south, east, north = shapely.total_bounds(parts)
    like_degrees = max(-west, east) <= 360 and max(-south, north) <= 90.001
    if geodesy.is_geographic(crs) and not like_degrees:
        crs = None  # GDAL calls any GeoJSON without a CRS WGS 84
    if crs and not place:
        raise InputError(
            f"It is in {geodesy.crs_name(crs)}, but the cube is not georeferenced. Give a mask of "
            "the cube's size, a layer in pixels without a CRS, or a CSV of row and column."
        )
    if crs and place:
        view = Geolocation(place, size, crs)
        if not view.is_possible:
            raise InputError(
                f"Its CRS, {geodesy.crs_name(crs)}, cannot be related to the cube's place "
                f"({place.describe()}). Save it in the cube's CRS."
            )
        if own_crs(place):
            return view, []
        if _overlap(parts, view):
            return view, ["The cube has no CRS, so it was taken to be in the same one."]
        raise InputError(
            f"It is in {geodesy.crs_name(crs)}, but the cube has no CRS, and their coordinates do "
            "not overlap. Assign the cube its CRS."
        )

    guesses = {}
    if place:
        guesses["the cube's coordinates"] = Geolocation(place, size, None)
        if like_degrees and is_on_earth(place):
            guesses["longitude and latitude"] = Geolocation(place, size, geodesy.WGS84)
    else:
        pixels = pixel_grid(cube.origin, y_up=south + north < 0)
        guesses["the cube's columns and rows"] = Geolocation(pixels, size, None)
    for name, view in guesses.items():
        if view.is_possible and _overlap(parts, view):
            return view, [f"It has no CRS, so its x and y were taken for {name}."]
    raise InputError(
        f"It has no CRS, and its x and y (from {west:.10g}, {south:.10g}) do not overlap the cube "
        f"as {' or as '.join(guesses)}. Save it with its CRS."
    )


def _overlap(parts: Any, view: Geolocation) -> bool:
    bounds = view.bounds((slice(0, view.shape[0]), slice(0, view.shape[1])))
    return bounds is not None and len(_reaching(parts, bounds, view.in_degrees)) > 0


def _reaching(parts: Any, bounds: tuple[float, ...], in_degrees: bool) -> Any:
    """The parts whose boxes meet these bounds, moved round the globe if it takes that."""
    boxes, found = shapely.bounds(parts), []
    for turn in (0, -360, 360) if in_degrees else (0,):
        shift = np.array([turn, 0])
        meet = (boxes[:, :2] + shift <= bounds[2:]) & (boxes[:, 2:] + shift >= bounds[:2])
        found.append(shapely.transform(parts[meet.all(axis=1)], shift.__add__))
    return np.concatenate(found)


def _fill(mask: Bools, polygons: Any, view: Geolocation) -> None:
    """Each pixel's centre is taken to the polygons, since a swath has no formula the other way."""
    if not len(polygons):
        return
    tree = shapely.STRtree(polygons)
    shapely.prepare(polygons)
    for block, box in _boxes(view):
        near = polygons[tree.query(box, "intersects")]
        if isinstance(view.place, Grid) and shapely.covers(near, box).any():
            mask[block] = True
        elif len(near):
            x, y = view.centres(block)
            mask[block] = _inside(near, x.ravel(), y.ravel()).reshape(x.shape)


def _inside(polygons: Any, x: Floats, y: Floats) -> Bools:
    """Each polygon is asked only about the points in its own box."""
    inside, order = np.zeros(len(x), bool), np.argsort(x)
    boxes = shapely.bounds(polygons)
    starts = np.searchsorted(x[order], boxes[:, 0])
    stops = np.searchsorted(x[order], boxes[:, 2], "right")
    for polygon, box, start, stop in zip(polygons, boxes, starts, stops, strict=True):
        near = order[start:stop]
        near = near[(y[near] >= box[1]) & (y[near] <= box[3])]
        inside[near] |= shapely.intersects_xy(polygon, x[near], y[near])
    return inside


def _boxes(view: Geolocation) -> Iterator[tuple[Region, Any]]:
    for block in blocks(view.shape):
        if bounds := view.bounds(block):
            yield block, shapely.box(*bounds)


def _smaller_than_a_pixel(polygons: Any, view: Geolocation) -> Bools:
    """Such a polygon may lie between the centres, and would then mark nothing."""
    rows, columns = np.meshgrid(*(np.linspace(0.5, size - 0.5, 9) for size in view.shape[:2]))
    here, down, across = (
        np.array(view.coordinates(rows + r, columns + c)) for r, c in ((0, 0), (1, 0), (0, 1))
    )
    areas = _area(down - here, across - here)
    known = areas[np.isfinite(areas)]
    return shapely.area(polygons) < (np.median(known) if known.size else 0)


def _area(first: Floats, second: Floats) -> Floats:
    return np.abs(first[0] * second[1] - first[1] * second[0])


def _dot(mask: Bools, geometries: Any, view: Geolocation) -> None:
    """Mark the pixels that hold these geometries' vertices."""
    if len(geometries):
        rows, columns = view.positions(*shapely.get_coordinates(geometries).T)
        inside = np.isfinite(rows)
        mask[rows[inside].astype(int), columns[inside].astype(int)] = True
