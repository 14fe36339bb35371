"""Every kind of georeference, made to describe the same ground."""

import pickle

import numpy as np
import pyproj
import pytest
from numpy.testing import assert_allclose

from hsad.image.georeference import Grid, Swath
from hsad.image.sensor_models import ControlPoints, RationalPolynomials
from oracles import linear_rpcs

ROW, COLUMN = np.mgrid[:20, :30]
CORNERS = np.array([[0, 0, 20, 20], [0, 30, 30, 0]])


def ground(rows, columns, west):
    return (west + 0.001 * columns + 180) % 360 - 180, 45 - 0.001 * rows


KINDS = {
    "grid": lambda west: Grid("EPSG:4326", (0.001, 0, west, 0, -0.001, 45)),
    "swath": lambda west: Swath(np.dstack(ground(ROW + 0.5, COLUMN + 0.5, west))),
    "points": lambda west: ControlPoints(
        "EPSG:4326", np.column_stack([*CORNERS, *ground(*CORNERS, west)])
    ),
    "rpcs": lambda west: RationalPolynomials(linear_rpcs(west, 45, 0.001)),
}


@pytest.mark.parametrize("west", [20, 179.9902])
@pytest.mark.parametrize("kind", KINDS)
def test_positions_and_areas(rng, kind, west):
    place = pickle.loads(pickle.dumps(KINDS[kind](west))).crop((slice(2, 20), slice(3, 30)))
    rows, columns = rng.uniform(0, 18, (2, 9)), rng.uniform(0, 27, (2, 9))
    assert_allclose(place.locate(rows, columns), ground(rows + 2, columns + 3, west), 0, 1e-8)
    pixel = np.array([0]), np.array([6])
    assert_allclose(np.ravel(place.lonlat(*pixel)), ground(2.5, 9.5, west), 0, 1e-8)
    corners = ground(np.array([2, 3, 3, 2]), np.array([9, 9, 10, 10]), west)
    area, _ = pyproj.Geod(ellps="WGS84").polygon_area_perimeter(*corners)
    assert_allclose(place.pixel_area(*pixel), [area], 1e-5)
    assert place.lonlat(ROW[0, :0], ROW[0, :0])[0].shape == (0,)


@pytest.mark.parametrize(
    ("crs", "area", "on_earth"),
    [
        ("EPSG:32611", 900, True),
        ("EPSG:2229", 900 * (1200 / 3937) ** 2, True),
        ("EPSG:3857", 634.2, True),
        ("+proj=eqc +R=3396190", 900, False),
        ('LOCAL_CS["bench",UNIT["metre",1]]', None, False),
        (None, None, False),
    ],
)
def test_projected_grids(crs, area, on_earth):
    x, y = (6.5e6, 1.8e6) if crs == "EPSG:2229" else (5e5, 3.87e6)
    grid, pixel = Grid(crs, (30, 0, x, 0, -30, y)), (np.array([1]), np.array([1]))
    assert grid.pixel_area(*pixel) == (area and pytest.approx([area], rel=1e-3))
    assert (grid.lonlat(*pixel) is not None) == on_earth
