"""Measures, batches, suite files and the catalogue."""

import csv
import hashlib
import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat
from sklearn import metrics

import hsad
from evaluation.studies import defects
from hsad.covariance.estimators import ESTIMATORS
from oracles import plain_rx


def test_shared_decomposition_equals_separate_runs(scene, cli):
    cli("evaluate scene.mat --maps maps --estimator", ",".join(ESTIMATORS))
    for name in ESTIMATORS:
        alone = hsad.detect(scene, estimator=name).scores
        assert_allclose(np.load(f"maps/scene/{name}.npy"), alone, rtol=1e-7)
    assert Path("maps/scene.png").exists() and Path("maps/scene/qis.png").exists()


def test_each_detector_is_screened_as_detect_would(here, rng):
    cube = hsad.datasets.simulate().crop(slice(0, 70), slice(0, 80))
    image = cube.read()[..., ::2].copy()
    defects.noisy_bands(image, rng)
    methods = {"auto": {}, "rx": {"detector": "rx"}, "screened": {"detector": "rx", "screen": True}}
    hsad.evaluate({"a": (image, cube.labels)}, methods, maps="maps").save("a.json")
    for name, options in methods.items():
        assert_allclose(np.load(f"maps/a/{name}.npy"), hsad.detect(image, **options).scores)
    notes = json.loads(Path("a.json").read_text())["notes"]["a"]
    assert notes[0].startswith("auto, screened: Dropped")
    assert any(note.startswith("rx: ") and "screen=True" in note for note in notes)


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
