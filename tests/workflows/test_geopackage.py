"""Objects go to a GeoPackage, marks come back from it, and nothing of a user's is lost."""

import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyogrio.raw
import pytest
import rasterio
import shapely
from numpy.testing import assert_array_equal
from rasterio.features import geometry_mask
from rasterio.transform import Affine

import hsad
from hsad.errors import InputError, OutputError
from hsad.image.georeference import Grid, Swath
from hsad.io.in_memory import from_array

GRID = Affine.translation(400_000, 5_800_000) * Affine.rotation(20) * Affine.scale(30, -30)
RUN = "detect cube.tif --detector rx --top 6"


@pytest.fixture
def cube(here, image):
    with rasterio.open("cube.tif", "w", None, 34, 26, 9, "EPSG:32633", GRID, "int16") as file:
        file.write(image.transpose(2, 0, 1))
    return "cube.tif"


def read(path):
    facts, _, shapes, columns = pyogrio.raw.read(path, "objects")
    return facts, shapely.from_wkb(shapes), dict(zip(facts["fields"], columns, strict=True))


def edit(database, changes):
    for name in ("ST_IsEmpty", "ST_MinX", "ST_MaxX", "ST_MinY", "ST_MaxY"):
        database.create_function(name, 1, bool)  # named by triggers that these edits do not fire
    database.execute(f"UPDATE objects SET {changes}")
    database.commit()


def mark(path, changes):
    with closing(sqlite3.connect(path)) as database:
        edit(database, changes)


@pytest.mark.platform
def test_outlines_and_typed_fields_in_the_cubes_crs(cube):
    found = hsad.detect(cube, detector="rx", crop="2:26,3:34")
    found.save("o.gpkg", top=6)
    facts, shapes, columns = read("o.gpkg")
    assert facts["crs"] == "EPSG:32633" and shapely.is_valid(shapes).all()
    covered = geometry_mask(shapes, (26, 34), GRID, invert=True)
    assert_array_equal(covered[2:, 3:], found.mask(top=6))
    np.testing.assert_allclose(shapely.area(shapes), columns["area"] * 900)
    assert columns["row"].tolist() == [one.row for one in found.objects(top=6)]
    kinds = [columns[name].dtype.kind for name in ("rank", "kind", "peak_score", "match_angle")]
    assert kinds == list("iiff") and set(columns["mark"]) == {None}


def test_a_cube_without_a_place_is_outlined_where_a_gis_shows_it(here, image):
    hsad.detect(image, detector="rx", crop="2:26,3:34").save("o.gpkg", top=1)
    assert read("o.gpkg")[1][0].bounds == (7, -6, 8, -5)


def test_no_objects(cube):
    hsad.detect(cube, detector="rx").save("o.gpkg", threshold=1e9)
    assert not len(read("o.gpkg")[1])


@pytest.mark.parametrize("name", ["o.gpkg", "o.geojson"])
def test_an_object_across_180_degrees_stays_whole(here, image, name):
    image = image.copy()
    image[range(5, 11), range(7, 13)] = image[5, 7]
    grid = Grid("EPSG:4326", (0.01, 0, 179.9, 0, -0.01, 10))
    swath = Swath(np.dstack(grid.lonlat(*np.indices((26, 34)))))
    found = hsad.detect(replace(from_array(image), georeference=swath), detector="rx")
    found.save(name, threshold=float(found.scores[5, 7]) - 0.01, outlines=True)
    shapes = shapely.from_wkb(pyogrio.raw.read(name, 0)[2])
    assert (179.97, 9.89, 180.03, 9.95) in [tuple(np.round(s.bounds, 6)) for s in shapes]


def test_marks_come_back_and_change_the_order(cube, cli):
    before = cli(f"{RUN} -o a.gpkg --json").json["objects"]
    mark("a.gpkg", "mark = 'rejected', note = 'a \"roof\"' WHERE rank = 1")
    mark("a.gpkg", "mark = 'accepted' WHERE rank = 5")
    for _ in range(2):  # the second run replaces b.gpkg, whose marks it brings again
        cli(f"{RUN} --marks a.gpkg -o b.gpkg")
    after = read("b.gpkg")[2]
    assert [after["row"][0], after["row"][-1]] == [before[4]["row"], before[0]["row"]]
    assert after["mark"].tolist() == ["accepted", *[None] * 4, "rejected"]
    assert after["note"][-1] == 'a "roof"'


def test_marks_are_not_written_over(cube, cli):
    cli(f"{RUN} -o a.gpkg -o b.gpkg")
    cli(f"{RUN} -o a.gpkg")
    mark("a.gpkg", "mark = 'accepted' WHERE rank = 2")
    mark("b.gpkg", "mark = 'accepted' WHERE rank = 3")
    kept = Path("a.gpkg").read_bytes()
    for more in ("", "--marks b.gpkg"):
        assert "1 mark(s)" in cli(f"{RUN} -o s.tif -o a.gpkg {more}", status=1).err
    assert "is an input" in cli(f"{RUN} -o a.gpkg --marks a.gpkg", status=1).err
    assert Path("a.gpkg").read_bytes() == kept and not Path("s.tif").exists()


@pytest.mark.platform
def test_a_file_that_a_gis_has_open(cube, cli):
    cli(f"{RUN} -o a.gpkg")
    with closing(sqlite3.connect("a.gpkg")) as gis:
        gis.execute("PRAGMA journal_mode = WAL")
        edit(gis, "kind = 2")
        assert "open in another program" in cli(f"{RUN} -o a.gpkg", status=1).err
        edit(gis, "mark = 'accepted' WHERE rank = 5")
        assert cli(f"{RUN} --marks a.gpkg --json").json["objects"][0]["mark"] == "accepted"


def test_a_users_own_layers(cube):
    point = shapely.to_wkb([shapely.Point(GRID * (7.5, 5.5))])
    pyogrio.raw.write("a.gpkg", point, [], [], crs="EPSG:32633", geometry_type="Point")
    with pytest.raises(OutputError, match="the layer 'a', which would be lost"):
        hsad.detect(cube, detector="rx").save("a.gpkg")
    with pytest.raises(InputError, match=r"a\.gpkg: None of its layers"):
        hsad.detect(cube, detector="rx", marks="a.gpkg")
    by_place, by_pixel = (hsad.search(cube, like=x, crop="2:26,3:34") for x in ("a.gpkg", (5, 7)))
    assert_array_equal(by_place.scores, by_pixel.scores)


def test_only_our_own_styles_are_replaced(cube):
    found = hsad.detect(cube, detector="rx")
    Path("theirs.qml").write_text("<qgis/>")
    found.save("s.tif", "theirs.tif", "cube.hdr", "other.npy")
    first = Path("s.qml").read_text()
    assert sorted(path.name for path in Path().glob("*.qml")) == ["s.qml", "theirs.qml"]
    found.save(mask="s.tif")
    assert Path("s.qml").read_text() != first and Path("theirs.qml").read_text() == "<qgis/>"


@pytest.mark.parametrize(("output", "raster"), [("s.tif", "s.tif"), ("s.hdr", "s.img")])
def test_a_replaced_map_loses_what_a_gis_derived_from_the_old_one(cube, output, raster):
    hsad.detect(cube, detector="rx").save(output)
    with rasterio.open(raster) as old:
        old.stats()
    Path(f"{raster}.ovr").write_bytes(b"old overviews")
    found = hsad.detect(cube, detector="rx", bands="0:4")
    found.save(output)
    assert not list(Path().glob(f"{raster}.*"))
    with rasterio.open(raster) as new:
        assert new.stats()[0].max == pytest.approx(found.scores.max())
