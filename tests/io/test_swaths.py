"""Swaths: which of a file's positions are the pixels', and where a GIS lays their maps."""

import numpy as np
import pyproj
import pytest
import rasterio
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from rasterio.control import GroundControlPoint
from rasterio.crs import CRS
from rasterio.transform import GCPTransformer

import hsad
from oracles import write_raster

pytestmark = pytest.mark.usefixtures("here")
ROW, COLUMN = np.mgrid[:26, :34]
IMAGE = ("number_of_lines", "pixels_per_line")
EAST, NORTH = {"units": "degrees_east"}, {"units": "degrees_north"}


def write_swath(image, **variables):
    xr.Dataset({"Rrs": ((*IMAGE, "wavelength"), image), **variables}).to_netcdf("a.nc")


def test_positions_of_lines_and_of_other_things_do_not_place_the_pixels(image):
    longitude, latitude = -80 + 0.5 * COLUMN, 20 + 0.4 * ROW + 0.1 * COLUMN
    track = {"slon": (IMAGE[0], longitude[:, 0], EAST), "slat": (IMAGE[0], latitude[:, 0], NORTH)}
    write_swath(image, **track)
    assert hsad.read_cube("a.nc").georeference is None
    track |= {"glint_lon": (IMAGE, longitude + 9, EAST), "glint_lat": (IMAGE, latitude, NORTH)}
    write_swath(image, **track, lon=(IMAGE, longitude, EAST), lat=(IMAGE, latitude, NORTH))
    first = hsad.detect("a.nc", estimator="sample").objects()[0]
    assert_allclose((first.longitude, first.latitude), (longitude[5, 7], latitude[5, 7]))


@pytest.mark.parametrize(
    ("names", "turned"),
    [(("sample", "point"), False), (("scan", "y"), False), (("sample", "line"), True)],
)
def test_axes_are_turned_only_when_both_are_recognised(image, names, turned):
    xr.DataArray(image, dims=(*names, "wavelength")).to_netcdf("a.nc")
    assert_array_equal(hsad.read_cube("a.nc").read(), image.swapaxes(0, 1) if turned else image)


def around_the_pole():
    polar = pyproj.Transformer.from_crs(3413, 4326, always_xy=True)
    return polar.transform(3e4 * (COLUMN - 15.3), 3e4 * (12.6 - ROW))


ACROSS_180 = (175 + 0.7 * COLUMN + 180) % 360 - 180, -20 + 0.4 * ROW


@pytest.mark.parametrize(
    ("positions", "name"),
    [(ACROSS_180, "map.tif"), (ACROSS_180, "map.hdr"), (around_the_pole(), "map.tif")],
)
def test_a_gis_lays_the_map_where_the_swath_lies(image, positions, name):
    write_swath(image, lon=(IMAGE, positions[0], EAST), lat=(IMAGE, positions[1], NORTH))
    hsad.detect("a.nc", estimator="sample").save(name)
    with rasterio.open(name.replace("hdr", "img")) as dataset:
        points, crs = dataset.gcps
    placed = GCPTransformer(points).xy(ROW.ravel(), COLUMN.ravel())
    degrees = pyproj.Transformer.from_crs(crs or 4326, 4326, always_xy=True).transform(*placed)
    metres = pyproj.Geod(ellps="WGS84").inv(*degrees, *(p.ravel() for p in positions))[2]
    assert metres.max() < 10_000  # a third of a pixel


def test_control_points_without_a_crs_stay_with_the_map(image):
    points = [GroundControlPoint(r, c, 1000 + 2 * c, 500 - 2 * r) for r in (0, 26) for c in (0, 34)]
    write_raster("a.tif", image, gcps=points, crs=CRS())
    found = hsad.detect("a.tif", estimator="sample")
    found.save("map.tif", "map.hdr", "objects.csv")
    with rasterio.open("map.tif") as dataset:
        assert_allclose(GCPTransformer(dataset.gcps[0]).xy(5, 7), (1015, 489))
    assert_allclose((found.objects()[0].x, found.objects()[0].y), (1015, 489))
