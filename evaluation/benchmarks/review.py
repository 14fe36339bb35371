"""How long a mark takes in Chromium, and how large a campaign's report is. The cubes are simulated.

Chromium is found on the PATH, or in HSAD_CHROMIUM.
"""

import io
import os
import shutil
import tempfile
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright
from scipy import ndimage

import hsad
from evaluation.common import parser, print_table
from hsad._types import Numbers
from hsad.cli import run

MARKS = 200
_TIMED = 20
_PRESS = "document.body.dispatchEvent(new KeyboardEvent('keydown', {{ key: {}, bubbles: true }}))"
_MARK_MANY = f"for (let k = 0; k < {MARKS}; k++) " + _PRESS.format("'arrr'[k % 4]")
# From a key press until the frame that shows its result has been drawn.
_TIME_ONE = f"""async (key) => {{
  const started = performance.now();
  {_PRESS.format("key")};
  await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
  return performance.now() - started;
}}"""


def busy_scene(seed: int, side: int, bands: int) -> Numbers:
    """Smooth ground with a small object, of one of 60 materials, to every 400 pixels."""
    curves = ndimage.gaussian_filter1d(
        np.random.default_rng(0).normal(size=(64, bands)), bands / 30
    )
    curves = (300 * curves / curves.std()).astype(np.float32)
    rng = np.random.default_rng(seed)
    fields = ndimage.gaussian_filter(rng.normal(size=(side, side, 4)), (4, 4, 0)).astype(np.float32)
    image = 3000 + 10 * fields @ curves[:4] + rng.integers(-30, 31, (side, side, bands), np.int16)
    for row, column in rng.integers(side, size=(side**2 // 400, 2)):
        image[row : row + 2, column : column + 2] += rng.uniform(0.2, 1) * rng.choice(curves[4:])
    return image.astype(np.int16)


def mark_times(report: Path) -> tuple[int, float, float, float]:
    """The candidates, and for a mark in ms: the median, the longest, and the mean CPU time."""
    with sync_playwright() as playwright:
        chromium = os.environ.get("HSAD_CHROMIUM") or shutil.which("chromium")
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        page.goto(report.as_uri())
        count = page.evaluate("ready.then(() => data.objects.length)")
        page.evaluate(_MARK_MANY)
        page.evaluate(_TIME_ONE, "r")
        tools = page.context.new_cdp_session(page)
        tools.send("Performance.enable", {"timeDomain": "threadTicks"})
        times = [page.evaluate(_TIME_ONE, "arrr"[turn % 4]) for turn in range(_TIMED)]
        used = {
            one["name"]: one["value"] for one in tools.send("Performance.getMetrics")["metrics"]
        }
    return count, float(np.median(times)), float(max(times)), 1000 * used["TaskDuration"] / _TIMED


def main() -> None:
    cubes = 4 if parser(__doc__).parse_args().quick else 100
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for seed in range(cubes):
            np.save(folder / f"{seed}.npy", busy_scene(seed, 64, 224))
        with redirect_stdout(io.StringIO()):
            run(["detect", name, "--estimator", "oas", "--output-dir", str(folder / "out")])
        hsad.detect(busy_scene(0, 1420, 24), estimator="oas").save(folder / "large.html")
        reports = {
            f"{cubes} cubes of 64 × 64 × 224": folder / "out" / "findings.html",
            "One cube of 1,420 × 1,420 × 24": folder / "large.html",
        }
        rows = [(n, path.stat().st_size / 1e6, *mark_times(path)) for n, path in reports.items()]
    header = ["Report", "MB", "Candidates", f"Mark after {MARKS}, ms", "Longest, ms", "CPU, ms"]
    print_table(header, rows, ".1f")


if __name__ == "__main__":
    main()
