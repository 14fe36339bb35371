"""Redraw the manual's pictures, from the demo's simulated scene. It needs Chromium."""

import io
import os
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image
from playwright.sync_api import sync_playwright

import hsad
from hsad.cli import run

PICTURES = Path(__file__).resolve().parent.parent / "pictures"
SCENE = "hsad-demo/simulated.mat"


def save(png: bytes, name: str) -> None:
    """As JPEG, which is a quarter of the size."""
    picture = Image.open(io.BytesIO(png)).convert("RGB")
    picture.save(PICTURES / f"{name}.jpg", quality=76, subsampling=0, optimize=True)


def scene_beside(found: hsad.Detection, title: str, numbered: int) -> bytes:
    figure = Figure(figsize=(9.6, 3.5), layout="constrained")
    left, right = figure.subplots(1, 2)
    hsad.read_cube(SCENE).plot(left).set_title("The simulated scene, in false colour")
    found.plot(right, numbered=numbered).set_title(title)
    figure.savefig(png := io.BytesIO(), dpi=100)
    return png.getvalue()


def screenshot(report: Path) -> bytes:
    chromium = os.environ.get("HSAD_CHROMIUM") or shutil.which("chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(viewport={"width": 1200, "height": 700})
        page.goto(report.resolve().as_uri())
        page.evaluate("ready.then(() => true)")
        return page.screenshot()


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        run(["demo"])
        save(screenshot(Path("hsad-demo/report.html")), "report")
        save(scene_beside(hsad.detect(SCENE), "Scores", numbered=10), "scores")


if __name__ == "__main__":
    main()
