"""Suite and line-up files."""

from pathlib import Path

import numpy as np
import pytest
from sklearn import metrics

import hsad
from hsad.evaluation.suites import read_lineup, read_suite
from oracles import ROOT


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[[scene]]\npath = 'a'", "'version' is missing"),
        ("version = 1\n# été", "Line 2 is not UTF-8"),
        ("version = 2", "version 1"),
        ("version = 1", "no [[scene]]"),
        ("version = 1\n[[scene]\n", "line 2"),
        ("version = 1\n[[scene]]\npth = 'a'", "unknown key 'pth'. Did you mean 'path'?"),
        ("version = 1\n[[scene]]\npath = 3", "'path' must be text"),
        ("version = 1\n[[scene]]\nname = 'atlantis'", "needs a 'path'"),
        ("version = 1\n[[scene]]\npath = 'a'\ncrop = '1'", "[[scene]] 1, 'crop'"),
        ("version = 1\ncrop_objects = -1\n[[scene]]\npath = 'a'", "'crop_objects'"),
    ],
)
def test_suite_mistakes_name_the_key(cli, here, text, message):
    Path("s.toml").write_text(text, "cp1252")
    error = cli("evaluate s.toml", status=1).err
    assert "s.toml" in error and message in error


@pytest.mark.parametrize(
    ("line", "message"),
    [("window = [4, 9]", "window"), ("radius = true", "'radius'"), ("trimm = 0.1", "'trimm'")],
)
def test_lineup_mistakes_name_the_key(cli, scene, line, message):
    Path("d.toml").write_text(f"version = 1\n[[detector]]\nestimator = 'kl-scope'\n{line}")
    error = cli("evaluate scene.mat --detectors d.toml", status=1).err
    assert "d.toml" in error and "[[detector]] 1" in error and message in error


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_suite_paths_are_relative_to_the_file(scene, image, labels, encoding):
    Path("sub").mkdir()
    text = "version = 1\r\n[[scene]]\r\nname = 'été'\r\npath = '../scene.mat'\r\nbands = '0:1'\r\n"
    Path("sub/s.toml").write_bytes(text.encode(encoding))
    (row,) = hsad.evaluate("sub/s.toml", estimators="sample").results
    expected = metrics.roc_auc_score(
        labels.ravel(), np.abs(image[..., 0] - image[..., 0].mean()).ravel()
    )
    assert (row["scene"], row["auc"]) == ("été", pytest.approx(expected))


def test_shipped_suites_and_lineups_open():
    assert sorted(len(read_suite(path)) for path in ROOT.glob("datasets/*.toml")) == [5, 5, 11]
    lineups = ROOT.glob("detectors/*.toml")
    assert sorted(len(read_lineup(path)) for path in lineups) == [3, 6, 8, 8, 8, 8, 13, 13]


def test_a_setting_for_each_scene_marks_the_column(cli, scene, image, labels):
    Path("other.mat").write_bytes(Path(scene).read_bytes())
    head = "version = 1\n[[detector]]\ndetector = 'aed'\narea = 2\nsigma_range = 2\n"
    Path("d.toml").write_text(head + "[detector.scenes]\nother = { area = 6 }")
    printed = cli("evaluate scene.mat other.mat --detectors d.toml --detector rx --maps m").out
    assert "aed (tuned) has a setting for each scene, except scene." in printed
    for name, area in (("scene", 2), ("other", 6)):
        expected = hsad.detect(image, detector="aed", area=area, sigma_range=2).scores
        assert np.allclose(np.load(next(Path("m", name).glob("aed*.npy"))), expected)
    rows = hsad.evaluate(scene, ["d.toml", "rx"]).results
    assert [(row["name"], row["tuned"]) for row in rows] == [("aed (tuned)", True), ("rx", False)]
    Path("d.toml").write_text(head.replace("detector =", "detecter ="))
    assert "Did you mean 'detector'?" in cli("evaluate scene.mat --detectors d.toml", status=1).err
    Path("d.toml").write_text(head + "[detector.scenes]\nother = { aera = 6 }")
    assert "Did you mean 'area'?" in cli("evaluate scene.mat --detectors d.toml", status=1).err
