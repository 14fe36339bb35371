"""Outlines, KML, cloud-optimised GeoTIFFs and spectral libraries, read back by other libraries."""

import csv
import json
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import rasterio
import shapely
import spectral
from numpy.testing import assert_allclose, assert_array_equal
from rasterio.features import rasterize
from rasterio.transform import Affine
from rasterio.warp import transform_geom
from rio_cogeo.cogeo import cog_validate
from scipy import ndimage

import hsad
from hsad.image.georeference import Grid, Swath

pytestmark = pytest.mark.usefixtures("here")
KML = {"": "http://www.opengis.net/kml/2.2"}
NORTH_UP = Affine(3, 0, 480_000, 0, -3, 3_618_000)
GRIDS = {
    "north up": ("EPSG:32611", NORTH_UP),
    "rotated": ("EPSG:32611", NORTH_UP * Affine.rotation(31)),
    "south up": ("EPSG:4326", Affine(1e-4, 0, 12, 0, 1e-4, -33)),
    "across 180 degrees": ("EPSG:32660", Affine(30, 0, 833_500, 0, -30, 10_000)),
}


def placed(image, crs="EPSG:32611", transform=NORTH_UP, **more):
    return hsad.Cube(image, georeference=Grid(crs, tuple(transform)[:6]), **more)


def read_features(path):
    return json.loads(Path(path).read_text())["features"]


@pytest.mark.parametrize("rate", [0.05, 0.6])
@pytest.mark.parametrize("crop", [None, "3:22,5:30"])
@pytest.mark.parametrize("grid", GRIDS)
def test_outlines_rasterise_to_the_mask(image, grid, crop, rate):
    crs, transform = GRIDS[grid]
    found = hsad.detect(placed(image, crs, transform), estimator="sample", crop=crop)
    found.save("a.geojson", mask="mask.tif", false_alarm_rate=rate, outlines=True)
    features = read_features("a.geojson")
    shapes = [(transform_geom("EPSG:4326", crs, f["geometry"]), f["id"]) for f in features]
    with rasterio.open("mask.tif") as mask:
        ranks = rasterize(shapes, mask.shape, transform=mask.transform)
        assert_array_equal(ranks > 0, mask.read(1))
    for feature in features:
        outline, facts = shapely.geometry.shape(feature["geometry"]), feature["properties"]
        assert outline.is_valid and np.sum(ranks == facts["rank"]) == facts["area"]
        for part in shapely.get_parts(outline):
            assert part.exterior.is_ccw and not any(hole.is_ccw for hole in part.interiors)
            assert part.bounds[2] - part.bounds[0] < 1
        if crs != "EPSG:4326":
            assert facts["area_m2"] == pytest.approx(facts["area"] * abs(transform.determinant))


def test_outlines_of_a_swath_hold_their_pixels_centres(image):
    rows, columns = np.mgrid[:26, :34]
    positions = np.dstack([10 + 1e-3 * columns + 2e-5 * rows**2, 50 - 1e-3 * rows])
    found = hsad.detect(hsad.Cube(image, georeference=Swath(positions)), estimator="sample")
    found.save("a.geojson", false_alarm_rate=0.3, outlines=True)
    whole = shapely.from_geojson(Path("a.geojson").read_text()).geoms
    inside = sum(shapely.contains_xy(part, positions[..., 0], positions[..., 1]) for part in whole)
    assert_array_equal(inside, found.mask(0.3))


@pytest.mark.parametrize("outlines", [False, True])
def test_kml_holds_what_geojson_does_and_names_stay_text(image, outlines):
    name = "]]><b>&\x01.hdr"
    cube = placed(image, files=(Path(name),), notes=("<i>a note</i>",))
    hsad.detect(cube, estimator="sample").save("a.kml", "a.geojson", top=3, outlines=outlines)
    document = ElementTree.parse("a.kml").find("Document", KML)
    assert document.findtext("name", None, KML) == name.replace("\x01", "?")
    assert "&lt;i&gt;a note" in document.findtext("description", None, KML)
    marks = {m.findtext("name", None, KML): m for m in document.iterfind(".//Placemark", KML)}
    assert len(marks) == 3
    for feature in read_features("a.geojson"):
        mark, geometry = marks[str(feature["id"])], feature["geometry"]
        assert (geometry["type"] == "Point") != outlines
        texts = mark.iterfind(f".//{'LinearRing' if outlines else 'Point'}/coordinates", KML)
        points = [pair.split(",") for text in texts for pair in text.text.split()]
        expected = shapely.get_coordinates(shapely.geometry.shape(geometry))
        assert_allclose(np.array(points, float), expected, 0, 1e-9)
        kind = mark.findtext(".//Data[@name='kind']/value", None, KML)
        assert int(kind) == feature["properties"]["kind"]


@pytest.mark.parametrize("shape", [(1101, 333), (3, 1500), (40, 50)])
def test_maps_are_cloud_optimised_and_overviews_keep_peaks(rng, shape):
    image = rng.normal(size=(*shape, 2)).astype("f4")
    peaks = np.array([(1, 37), (shape[0] - 1, shape[1] - 1), (shape[0] // 2 + 1, shape[1] // 2)])
    image[*peaks.T], image[0, :38] = 40, np.nan
    found = hsad.detect(placed(image), estimator="sample")
    found.save("scores.tif", mask="mask.tif", top=3)
    for path, least in (("scores.tif", found.threshold(top=3) * 2), ("mask.tif", 1)):
        assert cog_validate(path, strict=True, quiet=True) == (True, [], [])
        with rasterio.open(path) as full:
            assert (full.crs.to_epsg(), full.transform) == (32611, NORTH_UP)
            assert full.tags()["estimator"] == "sample"
            levels, positions = len(full.overviews(1)), full.xy(*peaks.T)
        assert levels == (3 if max(shape) > 1024 else 0)
        for level in range(levels):
            with rasterio.open(path, overview_level=level) as overview:
                bright = overview.read(1, masked=True).filled(0) >= least
                cells = rasterio.transform.rowcol(overview.transform, *positions)
            # A centre may lie on the very edge between two cells.
            assert bright.sum() == 3 and ndimage.maximum_filter(bright, 3)[*cells].all()


@pytest.mark.parametrize("wavelengths", [None, np.arange(500.0, 590, 10)])
def test_spectra(image, wavelengths):
    cube = hsad.Cube(image, wavelengths=wavelengths, gain=np.full(9, 1e-4))
    found = hsad.detect(cube, estimator="sample", bands="1:")
    found.save("a.sli", spectra="a.csv", top=2)
    expected = 1e-4 * np.array([image[5, 7], image[17:19, 25:27].mean(axis=(0, 1))])
    expected[:, 0] = np.nan
    library, table = spectral.envi.open("a.hdr"), np.genfromtxt("a.csv", delimiter=",")[1:]
    assert_allclose(library.spectra, expected)
    assert_allclose(table[:, 1:].T, expected)
    assert_array_equal(table[:, 0], np.arange(9) if wavelengths is None else library.bands.centers)
    with open("a.csv") as file:
        assert next(csv.reader(file))[1:] == library.names
    assert library.names == ["object 1 (kind 1)", "object 2 (kind 2)"]
    found.save("a.sli", "b.hdr")
    with pytest.raises(hsad.HsadError, match=r"would replace b\.hdr"):
        found.save("b.sli")


@pytest.mark.parametrize(("way", "count"), [("--threshold 1e9", 0), ("--top 1", 1)])
def test_no_object_or_one(cli, image, way, count):
    profile = {"height": 26, "width": 34, "count": 9, "dtype": "int16"}
    with rasterio.open("a.tif", "w", crs="EPSG:32611", transform=NORTH_UP, **profile) as dataset:
        dataset.write(image.transpose(2, 0, 1))
    files = "-o o.csv -o o.geojson -o o.kml -o o.sli -o o.html --spectra s.csv --mask-output m.npy"
    said = cli(f"detect a.tif --detector rx {way} {files} --outlines").out
    assert ("1 pixel in 1 object above" if count else "Nothing found: no pixel is above") in said
    assert len(Path("o.csv").read_text().splitlines()) == 1 + count
    assert len(read_features("o.geojson")) == np.load("m.npy").sum() == count
    assert len(ElementTree.parse("o.kml").findall(".//Placemark", KML)) == count
    assert spectral.envi.open("o.hdr").spectra.shape == (count, 9)
    assert Path("s.csv").read_text().splitlines()[1].count(",") == count


def test_an_object_without_a_position_is_kept(image):
    positions = np.dstack(np.mgrid[:26, :34]) / 1000
    positions[5, 7] = -9999
    cube = replace(hsad.Cube(image), georeference=Swath(positions))
    hsad.detect(cube, estimator="sample").save("a.geojson", "a.kml", top=2, outlines=True)
    assert [f["geometry"] is None for f in read_features("a.geojson")] == [True, False]
