"""The published detectors, against plain readings of their descriptions and published AUCs."""

import ast

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hsad
from evaluation.plain_baselines import PLAIN
from hsad.detectors.plugins import PUBLISHED, load_plugin
from hsad.engines.threads import single_threaded_blas
from hsad.plugin import check_detector
from oracles import ROOT

QUICK = {
    "2s-glrt": {"window": (1, 3)},
    "pca-tlrsr": {"components": 2, "rounds": 70},
    "aed": {"area": 5},
    "frfe-rx": {},
    "kifd": {"trees": 20, "kernel_pixels": 60, "kernel_components": 30, "region_divisor": 2},
    "iforest": {"trees": 20},
}


@pytest.fixture(autouse=True)
def small_matrices():
    with single_threaded_blas():
        yield


def scores(cube, name, **options):
    return hsad.detect(cube, detector=name, **QUICK[name] | options).scores


@pytest.mark.parametrize(
    ("name", "options", "key"),
    [
        ("2s-glrt", {"window": (1, 3)}, np.s_[:18, :6]),  # fewer ring pixels than bands
        ("2s-glrt", {"window": (3, 9)}, np.s_[:17, :11]),
        ("pca-tlrsr", {"components": 4, "sparsity": 0.05}, np.s_[:9, :14]),
        ("pca-tlrsr", {"components": 3}, np.s_[:14, :9]),
        ("aed", {"area": 4, "sigma_range": 2}, np.s_[:]),
        ("frfe-rx", {}, np.s_[:]),
        ("frfe-rx", {"order_shift": 0}, np.s_[..., :8]),
    ],
)
def test_scores_are_those_of_a_plain_reading(image, name, options, key):
    cube = image[key].astype(float)
    expected = PLAIN[name](cube, **options)
    assert expected.std() > 0
    assert_allclose(
        hsad.detect(cube, detector=name, **options).scores, expected, rtol=1e-5, atol=1e-9
    )


@pytest.mark.parametrize("window", [(1, 3), (1, 9)])
def test_glrt_drops_what_a_ring_does_not_span(rng, window):
    cube = rng.random((9, 14, 3)) @ rng.random((3, 30))
    cube[4, 4] += rng.random(30)
    expected = PLAIN["2s-glrt"](cube, window)
    assert_allclose(scores(cube, "2s-glrt", window=window), expected, rtol=1e-5)


@pytest.mark.platform
def test_glrt_iterates_to_the_same_scores(image, monkeypatch):
    monkeypatch.setattr("hsad.detectors.published.two_step_glrt._LANCZOS_FROM", 9)
    cube = np.dstack([image[:7, :8], image[7:14, :8]]).astype(float)
    assert_allclose(scores(cube, "2s-glrt", window=(3, 5)), PLAIN["2s-glrt"](cube, (3, 5)), 1e-5)


def test_the_forest_is_scikit_learns_up_to_chance(image):
    options = {"trees": 120, "subsample": 0.1}
    ours, theirs = scores(image, "iforest", **options), PLAIN["iforest"](image, **options)
    assert abs(np.mean(ours - theirs)) < 0.01 and np.corrcoef(ours.flat, theirs.flat)[0, 1] > 0.9


def test_kifd_scores_a_large_region_against_itself(rng):
    cube = rng.normal(size=(20, 24, 5))
    cube[2:8, 2:8] += 12
    cube[15, 18] -= 12
    options = {"trees": 60, "subsample": 0.05, "kernel_components": 2}
    refined = scores(cube, "kifd", **options, region_divisor=20)
    first = scores(cube, "kifd", **options, region_divisor=1)
    assert first[2:8, 2:8].min() > np.quantile(first, 0.8)
    assert np.median(refined[2:8, 2:8]) < np.quantile(refined, 0.8) < refined[15, 18]


@pytest.mark.parametrize("name", PUBLISHED)
def test_each_keeps_the_protocol(name):
    check_detector(load_plugin(name).maker(**QUICK[name]))


@pytest.mark.parametrize("name", [name for name in PUBLISHED if name != "2s-glrt"])
def test_a_border_of_fill_and_the_units_change_nothing(image, name):
    framed = np.pad(image * 2.0**-160, [(2, 0), (1, 3), (0, 0)], constant_values=np.nan)
    assert_allclose(scores(framed, name)[2:, 1:-3], scores(image, name), rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("name", PUBLISHED)
def test_a_hole_raises_no_alarm(image, name):
    holed = image.astype(float)
    holed[9:14, 12:17] = np.nan
    before, after = scores(image, name), scores(holed, name)
    assert np.nanmean(after[8:15, 11:18]) < np.quantile(before, 0.95)


@pytest.mark.parametrize("name", ["kifd", "iforest"])
def test_the_seed_decides(image, name):
    assert_array_equal(scores(image, name), scores(image, name, seed=0))
    assert not np.array_equal(scores(image, name), scores(image, name, seed=1))


@pytest.mark.parametrize("name", PUBLISHED)
def test_a_cube_too_large_is_refused_unread_or_streamed(name, monkeypatch):
    monkeypatch.setattr("hsad.plugin.scene.available_memory", lambda: 10**9)
    monkeypatch.setattr("hsad.findings.scoring.prepare", lambda *_: 1 / 0)
    huge = np.broadcast_to(np.float32(1), (9000, 2000, 200))
    streams = name == "2s-glrt"
    with pytest.raises(ZeroDivisionError if streams else hsad.HsadError) as caught:
        hsad.detect(huge, detector=name)
    assert streams or (f"{name} needs" in str(caught.value) and "crop=" in str(caught.value))


def test_they_use_the_public_protocol_alone():
    for path in (ROOT / "hsad/detectors/published").glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level > 1:
                assert node.module in ("plugin", "errors", "_types"), path.name


@pytest.mark.parametrize(("name", "published"), [("pca-tlrsr", 0.9664), ("aed", 0.9808)])
def test_published_aucs(data, name, published):
    """AED's figure is that of an independent implementation."""
    assert hsad.detect("abu-airport-2", detector=name).auc == pytest.approx(published, abs=5e-4)
