"""The HTML reports, in a headless browser."""

import base64
import csv
import io
import json
import shlex
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image
from scipy.io import savemat

import hsad
from hsad.image.georeference import Grid
from hsad.report import figures
from oracles import plain_rx


def on_map(page, row, column):
    """Where a pixel's centre is on the map's canvas."""
    return page.evaluate(f"ready.then(({{ map }}) => map.toScreen({column + 0.5}, {row + 0.5}))")


def drawn(page):
    content = base64.b64decode(page.evaluate("byId('map').toDataURL()").split(",")[1])
    return np.asarray(Image.open(io.BytesIO(content)))[..., :3].astype(int)


def cyan(picture):
    """The colour of lines over the scores, which the scores themselves never have."""
    return (picture[..., 0] < 120) & (picture[..., 1] > 170) & (picture[..., 2] > 190)


def heights(page, curve):
    lines = page.locator(f"#spectrum polyline.{curve}").all()
    points = [line.get_attribute("points").split() for line in lines]
    return [[-float(point.split(",")[1]) for point in line] for line in points]


def test_zoom_select_mark_reload_and_export(visit, exported, image):
    place = Grid("EPSG:32611", (3, 0, 480_000, 0, -3, 3_618_000))
    found = hsad.detect(hsad.Cube(image, georeference=place), estimator="sample", crop="1:,2:")
    found.save("r.html", "all.csv", "all.geojson", top=4, outlines=True)
    page = visit("r.html")
    box = page.locator("#map").bounding_box()
    assert "Object 1" in page.inner_text("#detail-title")

    # The wheel zooms about the pointer, and a click chooses what lies under it.
    second = found.objects(top=4)[1]
    peak, far = (second.row - 1, second.column - 2), (0, 0)
    x, y = on_map(page, *peak)
    reach = np.subtract(on_map(page, *far), (x, y))
    page.mouse.move(box["x"] + x, box["y"] + y)
    page.mouse.wheel(0, -200)
    page.wait_for_function("ready.then(({ map }) => !map.fitted)")
    assert_allclose(on_map(page, *peak), (x, y), atol=2)
    assert_allclose(np.subtract(on_map(page, *far), (x, y)), 2 * reach, atol=2)
    assert page.inner_text("#pointer") == f"row {second.row}, column {second.column}"
    page.mouse.click(box["x"] + x, box["y"] + y)
    assert "Object 2" in page.inner_text("#detail-title")
    assert_allclose(on_map(page, 16.5, 23.5), (box["width"] / 2, box["height"] / 2), atol=1)
    page.mouse.down()
    page.mouse.move(box["x"] + x - 30, box["y"] + y - 10)
    page.mouse.up()
    assert_allclose(on_map(page, 16.5, 23.5)[0], box["width"] / 2 - 30, atol=1)

    note = '=1+1, "é" <b>'
    page.locator("#note").press_sequentially(note + " a r")
    page.keyboard.press("Enter")
    page.keyboard.press("r")
    page.click("[data-rank='1']")
    page.keyboard.press("a")
    page = visit("r.html")
    assert page.inner_text("#progress") == "1 accepted · 1 rejected · 2 to review"
    page.select_option("#filter", "rejected")
    assert page.locator(".chip:visible").all_inner_texts() == ["2"]

    rows = list(csv.DictReader(io.StringIO(exported(page, "#export-csv"))))
    assert [row.pop("mark") for row in rows] == ["accepted", "rejected", "", ""]
    assert [row.pop("note") for row in rows] == ["", f"'{note} a r", "", ""]
    written = csv.DictReader(Path("all.csv").read_text().splitlines())
    for ours, theirs in zip(rows, written, strict=True):
        assert theirs.pop("mark") == ""
        assert list(ours) == list(theirs) and ours["key_bands"] == theirs["key_bands"]
        assert all(float(ours[key]) == float(theirs[key]) for key in ("rank", "peak_score", "x"))
    features = json.loads(exported(page, "#export-geojson"))["features"]
    assert [f["properties"].pop("mark") for f in features] == ["accepted", "rejected", "", ""]
    assert features[1]["properties"]["note"] == f"{note} a r"
    for feature in features:
        del feature["properties"]["note"]
        feature["properties"] |= {"mark": None, "priority": None}
    assert features == json.loads(Path("all.geojson").read_text())["features"]

    # Marks follow the scores to another threshold, and not to other scores.
    found.save("r.html", top=2)
    assert visit("r.html").inner_text("#progress") == "1 accepted · 1 rejected · 0 to review"
    hsad.detect(image, estimator="oas").save("r.html", top=2)
    assert visit("r.html").inner_text("#progress").startswith("0 accepted · 0 rejected")


def test_outlines_leave_the_pixels_visible_and_follow_the_slider(visit, image):
    hsad.detect(image, estimator="sample").save("r.html")
    page = visit("r.html")
    page.select_option("#base", "scores")
    with_outlines = drawn(page)
    page.keyboard.press("o")
    changed = (drawn(page) != with_outlines).any(axis=2)
    x, y = np.array(on_map(page, 5, 7), int)
    edge = int(on_map(page, 5, 6.5)[0])
    assert changed[y, edge] and not changed[y - 3 : y + 4, x - 3 : x + 4].any()
    assert changed.mean() < 0.01

    assert page.inner_text("#readout").startswith("8 pixels")
    page.locator("#threshold").fill("0")
    level = np.sort(plain_rx(image).ravel())[-45]
    assert page.inner_text("#readout").startswith(f"44 pixels above {level:.5g}")
    page.locator("#threshold").fill(page.get_attribute("#threshold", "max"))
    assert page.locator(".chip:visible").count() == 1


def test_the_spectrum_has_gaps_and_its_own_surroundings(visit, image):
    image[:12, :14, 2] += 100
    hsad.detect(image, estimator="sample", bands="0:4,6:9").save("r.html", top=2)
    page, used = visit("r.html"), [0, 1, 2, 3, 6, 7, 8]
    ring = np.zeros((26, 34), bool)
    ring[1:10, 3:12], ring[4:7, 6:9] = True, False
    assert [len(run) for run in heights(page, "mean")] == [4, 3]
    shown = np.concatenate([*heights(page, "mean"), *heights(page, "median")])
    expected = np.concatenate([image[5, 7, used], np.median(image[ring][:, used], axis=0)])
    assert np.corrcoef(shown, expected)[0, 1] > 0.9999
    page.check("#difference")
    assert np.ptp(np.concatenate(heights(page, "median"))) == 0


def test_a_common_kind_folds_and_is_marked_at_once(visit, rng):
    image = rng.normal(size=(60, 60, 8))
    image[2::6, 2:30:6, 1] += 90
    image[30, 50, 5] += 30
    clean = np.tile(np.arange(60) > 30, (60, 1))
    hsad.detect(image, estimator="oas", background=clean).save("r.html", top=51)
    page = visit("r.html")
    assert page.locator(".chip:visible").count() == 9
    page.keyboard.press("Shift+R")
    assert page.inner_text("#detail-title") == "Object 51 · kind 2"
    assert page.inner_text("#progress") == "0 accepted · 50 rejected · 1 to review"
    page.keyboard.press("ArrowLeft")
    assert page.is_visible("[data-rank='50'][aria-current='true']")


def test_names_stay_text_and_the_command_is_quoted(visit, image, cli):
    name = "<img src=x onerror=alert(1)> '$a.mat"
    savemat(name, {"dark": image // 2, "raw": image})
    Path("lib.csv").write_text(
        "band,</script><b>\n" + "".join(f"{k},{v}\n" for k, v in enumerate(image[5, 7]))
    )
    cli("detect --detector rx --variable raw --bands 1: --library lib.csv -o r.html", name)
    page = visit("r.html")
    assert page.inner_text("h1") == name and "</script><b> (0.0°)" in page.inner_text("#facts")
    assert "Dropped: 1 band (not chosen: 1)" in page.inner_text(".bar")
    words = ["hsad", "search", name, "--like", "5,7", "--variable", "raw", "--bands", "1:"]
    assert shlex.split(page.inner_text("#command")) == words


@pytest.mark.parametrize("width", [380, 900])
@pytest.mark.parametrize("level", [1e9, -1])
def test_nothing_or_everything_in_a_narrow_window(visit, image, level, width):
    hsad.detect(image, estimator="sample").save("r.html", threshold=level)
    page = visit("r.html")
    page.set_viewport_size({"width": width, "height": 700})
    for key in ("j", "a", "n", "u", "Shift+R", "+", "0"):
        page.keyboard.press(key)
    assert ("Nothing found" in page.inner_text("#findings")) == (level > 0)
    assert page.inner_text("#progress").endswith("0 to review")
    assert page.evaluate("document.documentElement.scrollWidth") == width
    assert len(np.unique(drawn(page))) > 100


def test_evaluation_report(visit, image, labels):
    name = "<script>alert(1)</script>"
    hsad.evaluate({name: (image, labels), "bare": image}, estimators="sample,oas").save("r.html")
    page = visit("r.html")
    assert page.inner_text("table:visible tbody td") == name
    page.select_option("#measure", "seconds")
    assert page.inner_text("table:visible caption").startswith("Seconds")
    assert page.evaluate("document.querySelector('img.figure').naturalWidth") > 500
    assert "no labels" in page.inner_text(".notes")


def test_a_single_pixel_survives_downsampling(visit, rng, monkeypatch):
    monkeypatch.setattr("hsad.report.layers._PICTURE_CELLS", 100_000)
    monkeypatch.setattr("hsad.report.layers._LOSSLESS_CELLS", 0)
    image = rng.normal(size=(700, 1500, 2)).astype("f4")
    image[333, 777] = 30
    found = hsad.detect(image, estimator="sample")
    found.save("report.html", false_alarm_rate=1e-6)
    page = visit("report.html")
    page.keyboard.press("s")
    x, y = np.array(on_map(page, 333, 777), int)
    assert cyan(drawn(page))[y - 8 : y + 9, x - 8 : x + 9].any()
    chip = base64.b64decode(page.get_attribute("#chip img", "src").split(",")[1])
    brightest = np.asarray(Image.open(io.BytesIO(chip))).min(axis=2) == 255
    assert brightest.shape == (21, 21) and np.argwhere(brightest).tolist() == [[10, 10]]

    figure = figures.detection_figure(found._run)
    figures.rendered(figure, ".png")
    shown = figure.axes[1].images[0]
    assert shown.get_array().max() == found.scores[333, 777]
    dots = shown.get_window_extent().size * figures.DPI / figure.dpi
    assert (dots >= shown.get_array().shape[::-1]).all()
