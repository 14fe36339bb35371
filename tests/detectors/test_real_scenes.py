"""Reference and published figures on the real scenes and sample files."""

import csv

import numpy as np
import pytest
import spectral
from numpy.testing import assert_allclose

import hsad
from hsad.covariance.estimators import ESTIMATORS
from oracles import REFERENCE, ROOT, SCENES, rx

pytestmark = [
    pytest.mark.usefixtures("data"),
    pytest.mark.filterwarnings("ignore:The covariance is"),
]
FIVE = ["sample", "lw-linear", "kl-scope", "w-scope", "ss-scope"]
with open(REFERENCE / "rx-auc.csv") as file:
    AUCS = list(csv.DictReader(file))


@pytest.mark.parametrize("name", SCENES)
def test_reference_aucs_and_spectral_python(name):
    cube = hsad.datasets.load(name)
    for row in (row for row in AUCS if row["scene"] == name):
        aucs = [hsad.detect(cube, estimator=e, crop=row["crop"] or None).auc for e in FIVE]
        assert_allclose(aucs, [float(row[e]) for e in FIVE], atol=5e-4, rtol=0, err_msg=row["crop"])
    assert_allclose(rx(cube), spectral.rx(cube.read()), rtol=1e-6)


@pytest.mark.parametrize("name", SCENES)
def test_every_estimator_whole_and_with_fewer_pixels_than_bands(name):
    cube = hsad.datasets.load(name)
    for estimator in ESTIMATORS:
        for crop in (None, "40:49,40:50"):
            assert np.isfinite(hsad.detect(cube, estimator=estimator, crop=crop).scores).all()


def test_object_crops_and_their_means(data):
    evaluation = hsad.evaluate(data / "scenes", estimators=FIVE, crop_objects=1.2)
    means = [row["auc"] for row in evaluation.means]
    assert_allclose(means, [0.721, 0.946, 0.916, 0.734, 0.922], atol=5e-4, rtol=0)
    rows = (row for row in evaluation.results if row["name"] == "sample")
    crops = [(row["scene"], crop["crop"]) for row in rows for crop in row["crops"]]
    assert crops == [(row["scene"], row["crop"]) for row in AUCS if row["crop"]]


def test_auto_meets_its_targets():
    results = hsad.evaluate(ROOT / "datasets/all.toml", {"auto": {}}, estimators="sample").results
    plain, auto = (np.array([(r["auc"], r["pd_1"]) for r in results[k::2]]) for k in (0, 1))
    assert len(auto) == 11 and auto[:, 0].mean() >= 0.993 and auto[:, 1].mean() >= 0.84
    assert auto[:, 0].min() >= 0.97 and (auto[:, 0] >= plain[:, 0]).all()


@pytest.mark.parametrize(
    ("name", "window", "weight", "published"),
    [
        ("abu-airport-2", (15, 17), 1e-6, 0.9681),
        ("abu-urban-1", (7, 9), 1e-6, 0.9940),
    ],
)
def test_crd_is_near_its_published_figures(name, window, weight, published):
    found = hsad.detect(name, detector="crd", window=window, regularization=weight)
    assert found.auc == pytest.approx(published, abs=0.01)


def test_the_papers_table_shows_spectir_as_missing(cli):
    reply = cli(
        "evaluate --json",
        ROOT / "datasets/paper.toml",
        "--detectors",
        ROOT / "detectors/paper.toml",
    )
    assert len(reply.json["results"]) == 4 * 8 and reply.json["missing"][0]["scene"] == "spectir"
    assert "spectir.mat" in reply.err
