"""Polygons, points and masks of any extent mark the pixels that GDAL says they lie on."""

import json
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyogrio.raw
import pytest
import rasterio
import rioxarray
import shapely
from numpy.testing import assert_array_equal
from rasterio.features import geometry_mask
from rasterio.transform import Affine, rowcol
from rasterio.warp import transform

import hsad
from hsad.errors import InputError, OutputError
from hsad.image.georeference import Swath
from hsad.image.sensor_models import ControlPoints
from hsad.io.formats.gdal.array import RasterArray
from hsad.io.in_memory import from_array
from hsad.io.layers.masks import marked_pixels

UTM, SHAPE = "EPSG:32633", (26, 34)
GRID = Affine.translation(400_000, 5_800_000) * Affine.rotation(20) * Affine.scale(30, -20)
FIELD = shapely.Polygon(
    [(3.2, 2.1), (28.7, 5.3), (40, 20.2), (8.4, 22.6)], [[(10.2, 8.3), (17.8, 9.1), (13.1, 16.2)]]
)
"""In columns and rows. It has a hole, and reaches beyond the image."""


def under(shape, size=SHAPE):
    return geometry_mask([shape], size, Affine.identity(), invert=True)


def on_map(shape, crs=UTM, grid=GRID, grid_crs=UTM):
    def move(points):
        return np.column_stack(transform(grid_crs, crs, *(grid * tuple(points.T))))

    return shapely.transform(shape, move)


def save(path, shapes, crs=UTM, **options):
    geometries = shapely.to_wkb(np.array(shapes, object))
    options["driver"] = "KML" if path.endswith(".kml") else None
    pyogrio.raw.write(path, geometries, [], [], crs=crs, geometry_type="Unknown", **options)
    return path


def raster(path, values, grid=GRID, crs=UTM, **options):
    values = np.atleast_3d(values).transpose(2, 0, 1)
    count, height, width = values.shape
    with rasterio.open(
        path, "w", None, width, height, count, crs, grid, values.dtype, **options
    ) as file:
        file.write(values)
    return path


def marks(cube, mask, crop=None):
    cube = hsad.read_cube(cube) if isinstance(cube, str) else cube
    marked, notes = marked_pixels(cube, crop, mask, "mask")
    return marked, " ".join(notes)


@pytest.fixture
def cube(here, image):
    return raster("cube.tif", image)


@pytest.mark.parametrize(
    ("name", "crs"),
    [
        ("a.geojson", "EPSG:4326"),
        ("a.gpkg", "EPSG:3857"),
        ("a.shp", "EPSG:25832"),
        ("a.kml", "EPSG:4326"),
        ("a.fgb", UTM),
    ],
)
def test_each_format_in_another_crs(cube, name, crs):
    marked, notes = marks(cube, save(name, [on_map(FIELD, crs)], crs))
    assert_array_equal(marked, under(FIELD))
    assert not notes


def test_a_zipped_shapefile_and_an_odd_name(cube):
    save("a.shp", [on_map(FIELD)])
    with zipfile.ZipFile("a.zip", "w") as archive:
        for part in [path for path in Path().glob("a.*") if path.suffix != ".zip"]:
            archive.write(part)
            part.rename(f"l'été! #1;b{part.suffix}")
    for name in ("a.zip", "l'été! #1;b.shp"):
        assert_array_equal(marks(cube, name)[0], under(FIELD))


def test_a_layer_is_chosen_by_name(cube):
    save("a.gpkg", [on_map(FIELD)], layer='north: "B"')
    save("a.gpkg", [on_map(shapely.Point(1.5, 2.5))], layer="wells", append=True)
    assert_array_equal(marks(cube, 'a.gpkg:north: "B"')[0], under(FIELD))
    for name in ("a.gpkg", "a.gpkg:roads"):
        with pytest.raises(InputError, match=r"a\.gpkg.*'wells'"):
            marks(cube, name)


@pytest.mark.parametrize("kind", ["grid", "swath", "control points"])
@pytest.mark.parametrize("across_180", [False, True])
def test_every_kind_of_place(here, rng, kind, across_180):
    size, crs = (300, 40), "EPSG:32760" if across_180 else UTM
    grid = Affine.translation(818_500, 8_118_000) * Affine(*GRID[:2], 0, *GRID[3:5], 0)
    cube = hsad.read_cube(raster("cube.tif", np.ones((*size, 3), "u1"), grid, crs))
    rows, columns = np.indices(size)
    if kind == "swath":
        cube = replace(cube, georeference=Swath(np.dstack(cube.georeference.lonlat(rows, columns))))
    if kind == "control points":
        points = [(r, c, *(grid * (c, r))) for r in (0, 300) for c in (0, 40)]
        cube = replace(cube, georeference=ControlPoints(crs, np.array(points, float)))
    field = shapely.transform(FIELD, lambda points: points * [1, 12.3])
    spots = shapely.multipoints(rng.uniform([-9, -9], [49, 309], (200, 2)))
    for shape in (field, spots):
        degrees = on_map(shapely.segmentize(shape, 1), "EPSG:4326", grid, crs)
        if across_180:
            assert np.ptp(degrees.bounds[::2]) > 359
            degrees = shapely.transform(degrees, lambda p: np.c_[p[:, 0] % 360 - 360, p[:, 1]])
        file = save("a.gpkg", [degrees], "EPSG:4326")
        assert_array_equal(marks(cube, file)[0], under(shape, size))
        crop = np.s_[20:290, 5:30]
        assert_array_equal(marks(cube, file, crop)[0], under(shape, size)[crop])


def test_points_on_a_swath_that_shakes(here, image, rng):
    """Its lines overlap, and some positions are unknown. A point on a centre marks that pixel."""
    rows, columns = np.indices(SHAPE) + rng.normal(0, 0.7, (2, SHAPE[0], 1))
    positions = np.dstack([13 + 1e-4 * columns, 52 - 1e-4 * rows])
    positions[10, 5:9] = np.nan
    wanted = (rng.random(SHAPE) < 0.2) & np.isfinite(positions[..., 0])
    cube = replace(from_array(image), georeference=Swath(positions))
    file = save("a.gpkg", shapely.points(positions[wanted]), "EPSG:4326")
    assert_array_equal(marks(cube, file)[0], wanted)


def test_a_polygon_round_the_whole_cube(cube):
    assert marks(cube, save("a.geojson", [shapely.box(-170, -80, 170, 80)], "EPSG:4326"))[0].all()


def test_a_bow_tie_marks_both_halves(cube):
    tie = shapely.Polygon([(2, 2), (22, 13), (22, 2), (2, 13)])
    marked, notes = marks(cube, save("a.gpkg", [on_map(tie), None]))
    assert_array_equal(marked, under(tie))
    assert "Repaired 1 invalid" in notes and "Ignored 1 feature" in notes


def test_lines_and_specks(cube):
    line, speck = shapely.LineString([(-50, 3.5), (9.5, 3.5)]), shapely.box(20.1, 7.1, 20.3, 7.3)
    marked, notes = marks(cube, save("a.gpkg", [on_map(line), on_map(speck)]))
    assert np.argwhere(marked).tolist() == [*([3, k] for k in range(10)), [7, 20]]
    assert "smaller than a pixel" in notes


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
@pytest.mark.parametrize("name", ["a.shp", "a.gpkg", "a.geojson"])
def test_a_layer_without_a_crs(cube, image, name):
    marked, notes = marks(cube, save(name, [on_map(FIELD)], None))
    assert_array_equal(marked, under(FIELD))
    assert "no CRS" in notes
    with pytest.raises(InputError, match=r"no CRS.*do not overlap"):
        marks(cube, save(name, [on_map(FIELD, "EPSG:3857")], None))


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
def test_a_cube_without_a_place(here, image):
    for down in (1, -1):
        drawn = shapely.transform(FIELD, np.array([1, down]).__mul__)
        assert_array_equal(marks(from_array(image), save("a.shp", [drawn], None))[0], under(FIELD))
    with pytest.raises(InputError, match="not georeferenced"):
        marks(from_array(image), save("b.shp", [on_map(FIELD)]))


@pytest.mark.parametrize(
    ("shapes", "cause"), [([], "empty"), ([shapely.box(0, 0, 9, 9)], "outside the cube")]
)
def test_a_layer_that_marks_nothing(cube, shapes, cause):
    save("a.gpkg", shapes)
    found = hsad.detect(cube, detector="rx", exclude="a.gpkg")
    assert np.isfinite(found.scores).all() and cause in found.notes[0]
    for option in ("within", "background"):
        with pytest.raises(InputError, match=rf"a\.gpkg, covers no pixel.*{cause}"):
            hsad.detect(cube, detector="rx", **{option: "a.gpkg"})


@pytest.mark.parametrize(
    "text",
    [
        "name,Latitude,Longitude\n{row}",
        "\ufeffSurvey 3\r\n\r\nid;GPS_Lat (deg);lon\r\n{european}\r\n;;\r\n",
        "easting\tnorthing\n{x}\t{y}\n",
        "row,column,longitude,latitude\n5,7,,\n",
        "x,y,z\n{x},{y},1\n400100,5799900,0\n",
        'WKT,name\n"POINT ({x} {y})",a\n',
    ],
)
def test_tables_of_points(cube, text):
    x, y = GRID * (7.5, 5.5)
    (east,), (north,) = transform(UTM, "EPSG:4326", [x], [y])
    european = f"1;{north:.6f};{east:.6f}".replace(".", ",")
    text = text.format(row=f"a,{north},{east}", european=european, x=x, y=y)
    Path("a.csv").write_bytes(text.encode())
    assert np.argwhere(marks(cube, "a.csv")[0]).tolist() == [[5, 7]]


REGIONS = """; ENVI Output of ROIs (4.8)
; File Dimension: 34 x 26
; ROI name: paint
; ROI npts: 1
; ROI name: cloth
; ROI npts: 2
;   ID    X    Y   Map X   B1
     1    8    6   400.0   12

     1    1    1   400.0   12
     2   34   26   400.0   12
"""


def test_envi_text(cube):
    Path("a.txt").write_text(REGIONS)
    assert np.argwhere(marks(cube, "a.txt")[0]).tolist() == [[0, 0], [5, 7], [25, 33]]
    assert np.argwhere(marks(cube, "a.txt:paint")[0]).tolist() == [[5, 7]]


@pytest.mark.parametrize("in_pixels", [False, True])
def test_envi_xml(cube, in_pixels):
    rings = shapely.get_rings(FIELD if in_pixels else on_map(FIELD))
    texts = (" ".join(map(str, np.ravel(ring.coords))) for ring in rings)
    outer, inner = (f"<LinearRing><Coordinates>{t}</Coordinates></LinearRing>" for t in texts)
    crs = "none" if in_pixels else rasterio.CRS.from_string(UTM).to_wkt(version="WKT1_ESRI")
    Path("a.xml").write_text(
        f"<RegionsOfInterest><Region name='a'><GeometryDef><CoordSysStr>{crs}</CoordSysStr>"
        f"<Polygon><Exterior>{outer}</Exterior><Interior>{inner}</Interior></Polygon>"
        "</GeometryDef></Region></RegionsOfInterest>"
    )
    assert_array_equal(marks(cube, "a.xml")[0], under(FIELD))


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.csv", "a,b\n1,2\n", "no columns of coordinates"),
        ("a.csv", "lat,lon\n52,13\n52°10'N,13\n", "Line 3"),
        ("a.csv", "lat,lon\n5800000,400000\n", "Line 2 is not a longitude"),
        ("a.txt", REGIONS.replace("34 x 26", "26 x 34"), "drawn on an image of 34x26"),
        ("a.txt", REGIONS.rsplit("\n", 2)[0], "counts 3 pixel"),
        ("a.xml", "<RegionsOfInterest><Region>", "damaged"),
        ("a.geojson", '{"type": "Feat', "Cannot read its shapes"),
        ("a.gpkg", "no database", "Cannot read its shapes"),
        ("a.shp", "alone", r"needs a\.shx"),
    ],
)
def test_bad_files(cube, name, text, cause):
    Path(name).write_text(text, "utf-8")
    with pytest.raises(InputError, match=f"{name}.*{cause}"):
        marks(cube, name)


def test_a_layer_is_never_replaced(cube):
    save("a.geojson", [on_map(FIELD)])
    with pytest.raises(OutputError, match="is an input"):
        hsad.detect(cube, detector="rx", within="a.geojson:a").save("a.geojson")


@pytest.fixture
def reads(monkeypatch):
    """The file and the rows and columns of every read through GDAL."""
    seen, read = [], RasterArray.__getitem__

    def watched(self, key):
        seen.append((self._path.name, *key[:2]))
        return read(self, key)

    monkeypatch.setattr(RasterArray, "__getitem__", watched)
    return seen


@pytest.mark.parametrize("stored_as", ["tif", "png", "nc", "memory"])
def test_a_district_mask_in_another_crs(cube, rng, reads, stored_as):
    district = (rng.random((300, 400)) < 0.5).astype("u1")
    grid = Affine(2e-4, 0, 13.49, 0, -1e-4, 52.355)
    mask = raster("m.png" if stored_as == "png" else "m.tif", district, grid, "EPSG:4326")
    if stored_as in ("nc", "memory"):
        mask = rioxarray.open_rasterio(mask).rename("mask").load()
    if stored_as == "nc":
        mask = mask.to_netcdf("m.nc") or "m.nc"
    rows, columns = np.indices(SHAPE).reshape(2, -1) + 0.5
    centres = transform(UTM, "EPSG:4326", *(GRID * (columns, rows)))
    marked, notes = marks(cube, mask)
    assert_array_equal(marked.ravel(), district[rowcol(grid, *centres)])
    assert "by their coordinates" in notes and "not cover" not in notes
    assert all(rows.stop - rows.start < 100 for _, rows, _ in reads)


@pytest.mark.parametrize("other", [0, 1])
def test_fill_is_judged_by_the_whole_mask(cube, other):
    """255 is the mark of a mask that holds nothing else, and otherwise it is the declared fill."""
    district = np.zeros((60, 60), "u1")
    district[:10], district[-1, -1] = 255, other
    assert marks(cube, raster("m.tif", district, nodata=255))[0].sum() == (0 if other else 340)


@pytest.mark.parametrize("crs", [UTM, None])
@pytest.mark.parametrize("shift", [1, 10, 34])
def test_a_neighbours_mask_is_not_applied_pixel_for_pixel(cube, crs, shift):
    mask = raster("m.tif", np.ones(SHAPE, "u1"), GRID * Affine.translation(shift, 0), crs)
    marked, notes = marks(cube, mask)
    assert_array_equal(marked, np.indices(SHAPE)[1] >= shift)
    assert ("outside the cube" if shift == 34 else f"not cover {26 * shift} of") in notes


def test_one_mask_serves_a_campaign(here, image, cli):
    district = np.zeros((40, 100), "u1")
    district[:2, 30:40] = 1
    raster("m.tif", district)
    for k in range(3):
        raster(f"{k}.tif", image, GRID * Affine.translation(34 * k, 0))
    reply = cli("detect 0.tif 1.tif 2.tif --detector rx --exclude m.tif --output-dir out --json")
    assert [26 * 34 - one["pixels_scored"] for one in reply.json["results"]] == [8, 12, 0]


@pytest.mark.parametrize("crop", [None, "1:25,2:30"])
def test_within_scores_and_reads_only_the_area(cube, image, reads, crop):
    area = shapely.Polygon([(4, 9), (27, 11), (12, 21)])
    inside = under(area)
    found = hsad.detect(cube, detector="rx", within=save("a.gpkg", [on_map(area)]), crop=crop)
    rows, columns = np.nonzero(inside)
    box = np.s_[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]
    assert {(r.start, r.stop) for _, r, _ in reads} == {(box[0].start, box[0].stop)}
    wanted = hsad.detect(image, detector="rx", exclude=~inside)
    np.testing.assert_allclose(found.scores, wanted.scores[box])
    first, same = found.objects()[0], wanted.objects()[0]
    assert (first.row, first.column) == (same.row, same.column)
    assert (first.x, first.y) == pytest.approx(GRID * (first.column + 0.5, first.row + 0.5))
    assert "lie outside the area" in found.notes[0]


def test_the_lines_between_two_fields_are_not_read(here, image, reads, monkeypatch):
    monkeypatch.setattr("hsad.scene.prepare.KEEP_BYTES", 0)
    line = np.tile(image, (30, 1, 1))
    inside = np.zeros(line.shape[:2], bool)
    inside[10:40] = inside[700:730] = True
    found = hsad.detect(raster("line.tif", line), detector="rx", within=inside)
    assert reads and all(inside[rows].all() for _, rows, _ in reads)
    wanted = hsad.detect(line, detector="rx", exclude=~inside).scores[10:730]
    np.testing.assert_allclose(found.scores, wanted)


def test_the_real_masks(data):
    folder = data / "field"
    right = {one["file"]: one["right"] for one in json.loads((folder / "sources.json").read_text())}
    for name in ("labels-next-tile.tif", "labels-district.tif", "landcover-points.gpkg"):
        marked = np.argwhere(marks(str(folder / "enmap-tile.tif"), folder / name)[0]).tolist()
        assert len(marked) == right[name]["pixels_marked_in_cube"]
    assert [marked[0], marked[-1]] == [right[name][f"{k}_row_column"] for k in ("first", "last")]
