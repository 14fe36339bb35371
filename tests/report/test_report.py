"""The HTML reports, in a headless browser."""

import os
import shutil

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

import hsad
from hsad.report import figures
from oracles import plain_rx

YELLOW = """() => {
    const map = document.getElementById("map");
    const bytes = map.getContext("2d").getImageData(0, 0, map.width, map.height).data;
    return bytes.filter((red, i) => i % 4 == 0 && red == 255).length;
}"""


@pytest.fixture
def visit(here):
    chromium = os.environ.get("HSAD_CHROMIUM") or shutil.which("chromium")
    if not chromium:
        pytest.skip("needs Chromium on the PATH or in HSAD_CHROMIUM")
    trouble = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_context(offline=True).new_page()
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("dialog", lambda dialog: (trouble.append(dialog), dialog.dismiss()))
        page.on("request", lambda r: r.url.startswith(("file:", "data:")) or trouble.append(r))
        yield lambda name: (page.goto((here / name).as_uri()), page)[1]
        browser.close()
    assert not trouble


def test_detection_report(visit, scene, here, image):
    hostile = (here / scene).rename("<img src=x onerror=alert(1)>.mat")
    hsad.detect(hostile, estimator="sample").save("report.html")
    page = visit("report.html")
    assert page.inner_text("h1") == hostile.name
    assert page.evaluate(YELLOW) == 8
    before = page.get_attribute("#spectrum .peak", "points")
    page.click("#objects tbody tr:nth-child(2)")
    assert "Object 2" in page.inner_text("#spectrum-title")
    assert page.get_attribute("#spectrum .peak", "points") != before

    box = page.locator("#map").bounding_box()
    page.mouse.click(box["x"] + box["width"] * 7.5 / 34, box["y"] + box["height"] * 5.5 / 26)
    assert "row 5, column 7" in page.inner_text("#spectrum-title")
    heights = [-float(point.split(",")[1]) for point in before.split()]
    assert np.corrcoef(heights, image[5, 7])[0, 1] == pytest.approx(1)

    rows = page.locator("#objects tbody tr").count()
    page.locator("#threshold").fill("0")
    assert page.evaluate(YELLOW) == 44 and page.locator("#objects tbody tr").count() > rows
    assert f"{np.sort(plain_rx(image).ravel())[-45]:.4g}" in page.inner_text("#readout")


def test_evaluation_report(visit, image, labels):
    name = "<script>alert(1)</script>"
    hsad.evaluate({name: (image, labels), "bare": image}, estimators="sample,oas").save("r.html")
    page = visit("r.html")
    assert page.inner_text("table:visible tbody td") == name
    page.select_option("#measure", "seconds")
    assert page.inner_text("table:visible caption").startswith("Seconds")
    assert page.evaluate("document.querySelector('img.figure').naturalWidth") > 500
    assert "no labels" in page.inner_text(".notes")


def test_a_single_pixel_survives_downsampling(visit, rng):
    image = rng.normal(size=(700, 1500, 2)).astype("f4")
    image[333, 777] = 30
    found = hsad.detect(image, estimator="sample")
    found.save("report.html", false_alarm_rate=1e-6)
    assert visit("report.html").evaluate(YELLOW) == 1

    figure = figures.detection_figure(found._run)
    figures.rendered(figure, ".png")
    shown = figure.axes[1].images[0]
    assert shown.get_array().max() == found.scores[333, 777]
    dots = shown.get_window_extent().size * figures.DPI / figure.dpi
    assert (dots >= shown.get_array().shape[::-1]).all()
