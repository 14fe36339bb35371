"""Objects' outlines along the edges of their pixels."""

from collections.abc import Iterator

import numpy as np

from .._types import Floats
from ..image.geodesy import WGS84, is_geographic, unwrap
from ..image.geolocation import own_crs
from ..image.georeference import Georeference, Grid
from .objects import PixelGroups

Polygon = list[Floats]
"""Closed rings of shape (points, 2): the outer one, anticlockwise, and then the holes."""
_Ring = list[tuple[float, float]]

_LONGEST_EDGE = 8  # pixels; a straight edge in the image is a curve in degrees


def outlines(
    groups: PixelGroups, shape: tuple[int, ...], place: Georeference, in_own_crs: bool = False
) -> list[list[Polygon]]:
    """Each object's polygons, in WGS 84 or the place's own CRS, or none if a corner has no place.

    Pixels that meet only at a corner are separate polygons: a valid ring never touches itself.
    """
    from rasterio.features import shapes

    if not len(groups):
        return []
    numbers = groups.numbered(shape)
    longest = _LONGEST_EDGE if isinstance(place, Grid) else 1
    traced = [
        (int(number) - 1, [_densified(ring, longest) for ring in geometry["coordinates"]])
        for geometry, number in shapes(numbers, numbers > 0, connectivity=4)
    ]
    found: list[list[Polygon]] = [[] for _ in range(len(groups))]
    placed = _placed(traced, groups, place, in_own_crs)
    for (index, _), rings in zip(traced, placed, strict=True):
        found[index].append([_wound(ring, outer=k == 0) for k, ring in enumerate(rings)])
    return [
        polygons if all(np.isfinite(ring).all() for p in polygons for ring in p) else []
        for polygons in found
    ]


def _densified(ring: _Ring, longest: int) -> _Ring:
    points = ring[:1]
    for x, y in ring[1:]:
        last_x, last_y = points[-1]
        parts = int(-(-(abs(x - last_x) + abs(y - last_y)) // longest))
        points += [
            (last_x + (x - last_x) * k / parts, last_y + (y - last_y) * k / parts)
            for k in range(1, parts + 1)
        ]
    return points


def _placed(
    traced: list[tuple[int, list[_Ring]]], groups: PixelGroups, place: Georeference, own: bool
) -> Iterator[Polygon]:
    """All in one transformation. An object across 180° runs past it, on the side of its peak."""

    def locate(rows: Floats, columns: Floats) -> Floats:
        found = (own and place.xy(rows, columns)) or place.locate(rows, columns)
        return np.column_stack(found) if found else np.full((len(rows), 2), np.nan)

    owners, polygons = zip(*traced, strict=True)
    columns, rows = np.array([point for rings in polygons for ring in rings for point in ring]).T
    points = locate(rows, columns)
    if is_geographic(own_crs(place) if own else WGS84):
        peaks = locate(groups.peaks[0] + 0.5, groups.peaks[1] + 0.5)[list(owners), 0]
        sizes = [sum(map(len, rings)) for rings in polygons]
        points[:, 0] = unwrap(points[:, 0], np.repeat(peaks, sizes))
    ends = np.cumsum([len(ring) for rings in polygons for ring in rings])
    placed = iter(np.split(points.round(9), ends[:-1]))
    return ([next(placed) for _ in rings] for rings in polygons)


def _wound(ring: Floats, outer: bool) -> Floats:
    x, y = (ring - ring[0]).T
    anticlockwise = x[:-1] @ y[1:] > x[1:] @ y[:-1]
    return ring if anticlockwise == outer else ring[::-1]
