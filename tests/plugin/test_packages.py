"""Detectors that other packages register."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hsad
from oracles import ROOT

MODULE = """
from __future__ import annotations
print("Welcome!")

class Band:
    def __init__(self, index=1, window: int = 3, threshold: float | None = None, negate=True):
        if index < 0:
            raise ValueError("No band is below 0.")
        self.index, self.window, self.threshold, self.negate = index, window, threshold, negate

    def score(self, scene):
        band = scene.read()[..., self.index] * self.window + (self.threshold or 0)
        return -band if self.negate else band

def mean(cube, gain=2.0):
    return gain * cube.mean(axis=2)

number = 7
"""


@pytest.fixture
def register(here, monkeypatch):
    """Lays out a package as pip leaves one."""

    def lay_out(package, source, **points):
        info = here / "site" / f"{package}-2.0.dist-info"
        info.mkdir(parents=True)
        (info / "METADATA").write_text(f"Name: {package}\nVersion: 2.0\n")
        lines = "".join(f"{name} = {package}:{member}\n" for name, member in points.items())
        (info / "entry_points.txt").write_text(f"[hsad.detectors]\n{lines}")
        (info.parent / f"{package}.py").write_text(source)
        monkeypatch.syspath_prepend(info.parent)
        monkeypatch.delitem(sys.modules, package, raising=False)

    lay_out("theirs", MODULE, band="Band", mean="mean")
    return lay_out


def test_the_manuals_package_installs_and_gives_a_report(scene, here, cli, monkeypatch):
    blocks = re.findall(r"^```(\w+)\n(.*?)^```", (ROOT / "docs/extend.md").read_text(), re.M | re.S)
    Path("package").mkdir()
    for _, code in blocks[:2]:
        assert len(code.splitlines()) < 30
        Path("package", code.split()[1]).write_text(code)
    offline = ["--no-index", "--no-build-isolation", "--no-deps", "--disable-pip-version-check"]
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-cache-dir", *offline]
    subprocess.run([*pip, "--target", "site", os.path.abspath("package")], check=True)
    monkeypatch.syspath_prepend(here / "site")
    for line in dict(blocks)["console"].splitlines()[1:]:
        assert "peak" in cli("", *shlex.split(line)[1:]).out
    assert "hsad-peak 1.0" in Path("report.html").read_text("utf-8")
    squared = hsad.detect(scene, detector="peak", power=2).scores ** 2
    assert_allclose(squared, hsad.detect(scene, estimator="kl-scope").scores)


@pytest.mark.platform
def test_options_reach_a_plugin_by_every_route(register, scene, image, cli):
    flags = "--index 2 --window 5 --band-threshold 0.5 --no-negate --threshold 1e9"
    summary = cli(f"detect scene.mat {flags} --detector=Band -o a.npy --json").json
    assert summary["threshold"] == 1e9 and summary["settings"]["package"] == "theirs 2.0"
    assert summary["window"] is None and summary["settings"]["band_window"] == 5
    Path("d.toml").write_text(
        "version = 1\n[[detector]]\ndetector = 'band'\n"
        "index = 2\nwindow = 5\nthreshold = 0.5\nnegate = false"
    )
    cli("evaluate scene.mat --detectors d.toml --maps maps")
    found = hsad.detect(scene, detector="band", index=2, window=5, threshold=0.5, negate=False)
    for scores in (np.load("a.npy"), np.load("maps/scene/band.npy"), found.scores):
        assert_allclose(scores, image[..., 2] * 5.0 + 0.5)
    assert_allclose(hsad.detect(scene, detector="mean", gain=9).scores, image.sum(axis=2))
    assert "--gain NUMBER  Default: 2.0." in cli("detect --help").out


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("--detector band --index -1", 2, "band: No band is below 0."),
        ("--detector band --index 50", 1, "band raised IndexError at line 12 of theirs.py"),
        ("--detector band --trim 0.1", 2, "does not take --trim"),
        ("--detector bend", 2, "iforest, band, mean"),
        ("--detector iforest --subsample 2", 2, "--subsample is a finite number, at least"),
        ("--detector 2s-glrt --window 4,9", 2, "two odd widths"),
    ],
)
def test_mistakes_are_named(register, scene, cli, arguments, status, message):
    assert message in cli(f"detect scene.mat {arguments} -o a.npy", status=status).err
    assert not Path("a.npy").exists()


def test_broken_plugins_are_named_and_break_nothing_else(register, scene, cli):
    register("lacking", "import not_installed", first="A", rx="A")
    register("quitting", "raise SystemExit(0)", second="A")
    register("careless", MODULE, third="number", mean="mean")
    causes = {
        "first": "lacking 2.0, failed to load: ModuleNotFoundError",
        "second": "quitting 2.0, failed to load: SystemExit",
        "third": "neither a class",
        "mean": "careless 2.0 and theirs 2.0 both register",
    }
    help_text = " ".join(cli("detect --help").out.split())
    assert "Ignored from lacking 2.0" in help_text and "--index" in help_text
    for name, cause in causes.items():
        assert cause in help_text
        assert cause in cli(f"detect scene.mat --detector {name}", status=1).err
    assert not cli("detect scene.mat --detector rx").err
    table = cli("evaluate scene.mat --detector first,rx,band --json", status=1).json
    assert [row["name"] for row in table["results"]] == ["rx", "band"]
    assert causes["first"] in table["failures"][0]["error"]
