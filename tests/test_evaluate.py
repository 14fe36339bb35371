"""Measures, batches, suite files and the catalogue."""

import csv
import hashlib
import json
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat
from sklearn import metrics

import hsad
from hsad.covariance.estimators import ESTIMATORS
from hsad.datasets import catalogue
from hsad.evaluation.suites import read_lineup, read_suite
from hsad.findings.roc import Roc
from oracles import ROOT, plain_rx


@pytest.mark.parametrize("levels", [1, 3, 20, 10**6])
def test_measures_equal_scikit_learn_with_ties(rng, levels):
    labels = rng.random(3000) < 0.1
    scores = np.floor(levels * (rng.random(3000) + 0.3 * labels) / 1.3)
    roc = Roc(np.append(scores, np.nan), np.append(labels, True))
    measures, (false, true, _) = (
        roc.measures(),
        metrics.roc_curve(labels, scores, drop_intermediate=False),
    )
    assert_allclose(measures["auc"], metrics.roc_auc_score(labels, scores), rtol=1e-12)
    assert_allclose(measures["average_precision"], metrics.average_precision_score(labels, scores))
    assert_allclose(metrics.auc(*roc.curve()), measures["auc"])
    for key, rate in (("pd_0.1", 0.001), ("pd_1", 0.01)):
        assert_allclose(measures[key], true[false <= rate].max())


def test_three_dimensional_roc_by_hand():
    measures = Roc(np.array([2.0, 4, 8, 6, 12]), np.array([0, 0, 0, 1, 1], bool)).measures()
    auc, target, clutter = 5 / 6, 0.7, 0.8 / 3
    expected = {"d_tau": target, "f_tau": clutter, "td": auc + target, "bs": auc - clutter}
    expected |= {"snpr": target / clutter, "odp": auc + target - clutter}
    assert {key: measures[f"auc_{key}"] for key in expected} == pytest.approx(expected)


def test_shared_decomposition_equals_separate_runs(scene, cli):
    cli("evaluate scene.mat --maps maps --estimator", ",".join(ESTIMATORS))
    for name in ESTIMATORS:
        alone = hsad.detect(scene, estimator=name).scores
        assert_allclose(np.load(f"maps/scene/{name}.npy"), alone, rtol=1e-7)
    assert Path("maps/scene.png").exists() and Path("maps/scene/qis.png").exists()


def test_bad_scenes_do_not_stop_the_batch(cli, scene, image, labels):
    Path("broken.mat").write_text("no")
    savemat("unlabelled.mat", {"a": image})
    np.save("paired.npy", image)
    np.save("paired_gt.npy", labels[::-1])
    reply = cli(
        "evaluate . --estimator sample --estimator lw-l -o t.json -o t.csv --json", status=1
    )
    document = json.loads(Path("t.json").read_text())
    assert document == reply.json and document["version"] == 1
    assert [failure["scene"] for failure in document["failures"]] == ["broken", "unlabelled"]
    assert [row["scene"] for row in document["results"]] == ["paired"] * 2 + ["scene"] * 2
    checksum = hashlib.sha256(Path(scene).read_bytes()).hexdigest()
    assert {"file": scene, "sha256": checksum} in document["inputs"]
    assert Path("t.csv").read_text().count("failed") == 2


def test_means_cover_the_same_scenes_for_all(image, labels):
    scenes = {"big": (image, labels), "small": (image[:9, :9], labels[:9, :9])}
    evaluation = hsad.evaluate(scenes, {"local": {"window": (3, 11)}}, estimators="sample")
    assert [(f["scene"], f["name"]) for f in evaluation.failures] == [("small", "local")]
    assert len(evaluation.results) == 3
    assert [row["scenes"] for row in evaluation.means] == [["big"], ["big"]]
    assert "Mean of 1" in repr(evaluation) and "Left out of every detector's mean: small" in repr(
        evaluation
    )


@pytest.mark.parametrize("ratio", [None, 9])
def test_own_functions_and_stored_maps(scene, image, labels, cli, ratio):
    np.save("scene-theirs.npy", image[..., 0])
    detectors = {
        "mine": lambda cube: cube[..., 0],
        "theirs": {"scores": "{scene}-theirs.npy"},
        "rx": plain_rx,
        "raises": lambda cube: 1 / 0,
        "turned": lambda cube: cube[1:, :, 0],
        "gaps": lambda cube: cube[..., 0] * np.nan,
    }
    evaluation = hsad.evaluate(scene, detectors, estimators="sample", crop_objects=ratio)
    aucs = {row["name"]: row["auc"] for row in evaluation.results}
    assert aucs["mine"] == aucs["theirs"] < aucs["rx"] == aucs["sample"]
    assert [failure["name"] for failure in evaluation.failures] == ["raises", "turned", "gaps"]
    (row,) = cli("evaluate scene.mat --scores x={scene}-theirs.npy --json").json["results"]
    assert row["auc"] == pytest.approx(metrics.roc_auc_score(labels.ravel(), image[..., 0].ravel()))


def test_names_stay_text(scene, cli, here):
    names = ["<script>alert(1)</script>", "=1+1", "a_b$", r"$\x{$ | ../%"]
    entries = "".join(f"[[scene]]\nname = '{name}'\npath = 'scene.mat'\n" for name in names)
    Path("s.toml").write_text("version = 1\n" + entries)
    Path("d.toml").write_text("version = 1\n[[detector]]\nname = '_<b>$^$'\ndetector = 'rx'")
    cli("evaluate s.toml --detectors d.toml -o t.csv -o t.tex -o t.md -o t.html --maps out/maps")
    with open("t.csv") as file:
        assert [row["scene"] for row in csv.DictReader(file)] == [names[0], "'=1+1", *names[2:]]
    for path in ("t.html", "t.md"):
        assert "<script>alert" not in Path(path).read_text() and "<b>" not in Path(path).read_text()
    latex = Path("t.tex").read_text()
    assert r"a\_b\$ &" in latex and r"\$\textbackslash{}x\{\$ \textbar{} ../\% &" in latex
    assert len(list(here.glob("out/maps/*/*.npy"))) == len(list(here.rglob("*.npy"))) == 4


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
    assert sorted(len(read_lineup(p)) for p in ROOT.glob("detectors/*.toml")) == [6, 8, 8, 12, 12]


@pytest.fixture
def mirror(scene, here, monkeypatch):
    """A loopback server whose hydice.mat is our small scene, with the catalogue told so."""
    served = here / "served"
    served.mkdir()
    content = Path(scene).read_bytes()
    (served / "hydice.mat").write_bytes(content)
    (served / "pavia.mat").write_bytes(content)
    entry = catalogue._catalogue()["scenes"]["hydice"]
    monkeypatch.setitem(entry, "sha256", hashlib.sha256(content).hexdigest())
    with HTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=served)
    ) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        monkeypatch.setenv("HSAD_MIRROR", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("HSAD_CACHE", str(here / "cache"))
        monkeypatch.delenv("HSAD_DATA", raising=False)
        yield served
        server.shutdown()


def test_fetch_caches_and_repairs(mirror, cli, here):
    cached = Path(cli("datasets fetch hydice").out.strip())
    cached.write_text("rotten")
    assert hsad.datasets.load("HYDICE").shape == (26, 34, 9)
    (mirror / "hydice.mat").unlink()
    assert cli("detect hydice --detector rx --json").json["auc"] == 1
    listed = {scene["name"]: scene for scene in cli("datasets list --json").json}
    assert listed["hydice"]["path"] == str(cached) and listed["pavia"]["path"] is None
    assert all(scene["credit"] and scene["terms"] for scene in listed.values())
    assert "Terms:" in cli("datasets list").out


def test_bad_downloads_are_not_kept(mirror, cli, here):
    assert "wrong SHA-256" in cli("datasets fetch pavia", status=1).err
    assert "Cannot download" in cli("datasets fetch san-diego", status=1).err
    assert "It has: abu-airport-1" in cli("datasets fetch atlantis", status=1).err
    assert not list((here / "cache").iterdir())


def test_own_copies_come_first(mirror, cli, monkeypatch):
    assert "spectir.mat" in cli("detect spectir", status=1).err
    monkeypatch.setenv("HSAD_DATA", str(mirror))
    assert hsad.datasets.fetch("hydice") == mirror / "hydice.mat"
    assert "SHA-256 differs" in cli("detect pavia", status=1).err
    (mirror / "pavia.mat").rename(mirror / "spectir.mat")
    assert cli("evaluate spectir --json").json["missing"] == []
