"""Cubes and results in a notebook: slices, pictures, tables and xarray."""

import ast
import base64
import doctest
import io
import json
import re
import sys
from importlib import import_module

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import hsad
from oracles import ROOT, write_envi

HEADER = """map info = {UTM, 1, 1, 480000, 3618000, 3, 3, 11, North, WGS-84%s}
wavelength = {400, 450, 500, 550, 600, 650, 700, 750, 800}
data gain values = {1, 2, 3, 4, 5, 6, 7, 8, 9}
bbl = {1, 1, 0, 1, 1, 1, 1, 1, 1}"""


@pytest.fixture
def cube(here, image):
    return hsad.read_cube(write_envi("a.img", image, "bil", extra=HEADER % ""))


def picture(html):
    return Image.open(io.BytesIO(base64.b64decode(re.search(r'base64,([^"]+)', html)[1])))


@pytest.mark.parametrize(
    "key",
    [
        np.s_[3:20, 5:],
        np.s_[-7:, :-3],
        np.s_[:99],
        np.s_[..., 1:8:2],
        np.s_[:, :, ::-1],
        np.s_[4, -2],
        np.s_[..., 3],
        np.s_[np.int64(2), ..., 1:4],
        np.s_[1, 2, 3],
    ],
)
def test_a_cube_is_sliced_as_numpy_would(cube, key):
    assert_array_equal(np.asarray(cube[key]), cube.read()[key])


def test_a_slice_keeps_its_place_and_its_bands(cube):
    part = cube[10:, 20:, 1:5]
    assert part.transform[2::3] == (480060, 3617970)
    assert part.wavelengths.tolist() == [450, 500, 550, 600] and part.bands.tolist() == [0, 2, 3]


@pytest.mark.parametrize("key", [26, np.s_[[1, 2]], np.s_[1, 2, 3, 4], np.s_[::2], np.s_[5:5]])
def test_slices_that_cannot_be(cube, key):
    with pytest.raises((IndexError, hsad.HsadError)):
        cube[key]


@pytest.mark.parametrize("rotation", ["", ", rotation=30"])
def test_xarray_keeps_all_that_a_detection_needs(here, image, rotation):
    cube = hsad.read_cube(write_envi("a.img", image, extra=HEADER % rotation))
    direct, through = (hsad.detect(c, estimator="sample") for c in (cube, cube.to_xarray()))
    assert_allclose(through.scores, direct.scores)
    ours, theirs = direct.objects()[0], through.objects()[0]
    assert_allclose([theirs.longitude, theirs.latitude], [ours.longitude, ours.latitude], 1e-10)
    assert theirs.key_wavelengths == ours.key_wavelengths


def test_a_mask_keeps_the_coordinates(cube):
    found = hsad.detect(cube.to_xarray())
    mask = found.mask(top=1)
    assert isinstance(mask, xr.DataArray) and mask.dtype == bool
    assert mask.sel(x=found.objects()[0].x, y=found.objects()[0].y)


def test_results_show_themselves_and_names_stay_text(here, image, labels):
    np.save("a&b $x^$.npy", image)
    cube = hsad.read_cube("a&b $x^$.npy")
    found = hsad.detect(cube, estimator="sample")
    for html in (cube._repr_html_(), found._repr_html_()):
        assert "a&amp;b" in html and picture(html).size == (34, 26)
    brightness = np.asarray(picture(found._repr_html_()))[..., :3].sum(axis=2)
    assert brightness[5, 7] == brightness.max() > 2 * np.median(brightness)
    table = hsad.evaluate({"<b>": (image, labels)}, {"$x^$": {}}, estimators="sample")
    assert "&lt;b&gt;" in table._repr_html_() and picture(table._repr_html_()).width > 400
    for thing in (cube, found, table):
        ax = Figure().subplots()
        assert thing.plot(ax) is ax
        ax.figure.savefig(io.BytesIO())


def test_a_large_cube_is_shown_in_part(cube, monkeypatch):
    monkeypatch.setattr("hsad.image.display._PREVIEW_BYTES", 10 * 34 * 9 * 2)
    assert "rows 8 to 17" in cube._repr_html_() and picture(cube._repr_html_()).size == (34, 10)


def test_circles_lie_on_the_objects_of_a_crop(image):
    found = hsad.detect(image, estimator="sample", crop="2:26,3:34")
    assert found.plot(Figure().subplots()).lines[0].get_xydata().tolist() == [[7, 5]]


def test_tables(image, labels, monkeypatch):
    found = hsad.detect(image, estimator="sample")
    assert found.to_pandas(top=1)[["row", "column"]].values.tolist() == [[5, 7]]
    assert "peak_score" in found.to_pandas(threshold=1e9).columns
    table = hsad.evaluate({"a": (image, labels)}, estimators="sample")
    assert table.to_pandas()["auc"].tolist() == [table.results[0]["auc"]]
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(hsad.HsadError, match="pip install pandas"):
        found.to_pandas()


def test_results_are_taken_as_arguments(here, image):
    found = hsad.detect(image, estimator="sample")
    first, kind = found.objects()[0], found.kinds()[0]
    by_spectrum = hsad.search(image, first.spectrum).scores
    for target in (first, [first], kind):
        assert_array_equal(hsad.search(image, target).scores, by_spectrum)
    by_pixel = hsad.search(image, like=(first.row, first.column)).scores
    assert_array_equal(hsad.search(image, like=[first]).scores, by_pixel)
    found.save(model="m.npz")
    for run in (hsad.detect, lambda cube, model: hsad.search(cube, first, model=model)):
        assert_allclose(
            run(image[::-1], model=found).scores, run(image[::-1], model="m.npz").scores
        )
    with pytest.raises(hsad.HsadError, match="have a model"):
        hsad.detect(image, model=hsad.detect(image, detector="utd"))


def test_info_is_what_the_command_prints(cube, cli):
    facts = hsad.info("a.hdr", bands="0:7")
    assert json.loads(json.dumps(facts)) == facts == cli("info a.hdr --bands 0:7 --json").json


def test_the_example_notebook_runs(here, monkeypatch):
    """As in Jupyter, each cell's last value is shown."""
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    monkeypatch.setattr(pyplot, "show", pyplot.close)
    cells = json.loads((ROOT / "examples/tour.ipynb").read_text("utf-8"))["cells"]
    namespace, shown = {}, []
    for source in ("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"):
        *statements, last = map(ast.unparse, ast.parse(source).body)
        exec("\n".join(statements), namespace)
        value = eval(last, namespace)
        if isinstance(value, hsad.Cube | hsad.Detection | hsad.Evaluation):
            shown.append(picture(value._repr_html_()))
    assert len(shown) == 4 and (here / "report.html").exists()


@pytest.mark.parametrize(
    "name", ["workflows.detection", "workflows.evaluation", "workflows.evaluate", "image.cube"]
)
def test_docstring_examples(name):
    result = doctest.testmod(import_module(f"hsad.{name}"))
    assert result.attempted and not result.failed
