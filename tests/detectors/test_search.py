"""The measures of a match, against Spectral Python and their definitions."""

import doctest
import importlib

import numpy as np
import pytest
import spectral
from numpy.testing import assert_allclose
from sklearn.covariance import LedoitWolf

import hsad
from evaluation.studies import search as search_study
from hsad.covariance import SCOPE
from hsad.covariance.task_radii import TASK_RADII
from hsad.detectors.search.detector import METHODS
from hsad.errors import InputError, OptionError

PLAIN = {"estimator": "sample", "screen": False}


@pytest.fixture
def target(image):
    return image[17:19, 25:27].mean(axis=(0, 1))


def assert_equal_to_spectral_python(image, target):
    real = image.astype(float)
    ace = hsad.search(image, target, **PLAIN).scores
    matched = hsad.search(image, target, "matched-filter", **PLAIN).scores
    assert_allclose(np.abs(ace), spectral.ace(real, target), atol=1e-7)
    assert_allclose(matched, spectral.matched_filter(real, target), atol=1e-7)
    assert (np.sign(ace) == np.sign(matched)).all() and ace.min() < 0


@pytest.mark.parametrize("large", [False, True])
def test_ace_and_the_matched_filter_equal_spectral_pythons(image, target, large, monkeypatch):
    if large:
        monkeypatch.setattr("hsad.scene.prepared.LARGE_CUBE_VALUES", 0)
    assert_equal_to_spectral_python(image, target)


def test_they_do_on_a_real_scene(data):
    cube = hsad.datasets.load("san-diego-1")
    assert_equal_to_spectral_python(cube.stored(), cube.read()[cube.labels].mean(axis=0))


def test_cem_and_sam_are_their_definitions(image, target):
    pixels = image.reshape(-1, 9).astype(float)
    weights = np.linalg.solve(pixels.T @ pixels, target)
    cem = hsad.search(image, target, "cem", **PLAIN).scores
    assert_allclose(cem, image @ weights / (target @ weights), atol=1e-7)
    sam = hsad.search(image, target / 1e7, "sam", screen=False)
    assert_allclose(-sam.scores, spectral.spectral_angles(image * 1.0, target[None])[..., 0])
    assert "estimator" not in sam.settings and not sam.notes


@pytest.mark.parametrize(
    ("estimator", "model"),
    [(None, SCOPE("wasserstein", radius="search")), (LedoitWolf(), LedoitWolf())],
)
def test_the_default_and_a_foreign_estimator(image, target, estimator, model):
    model.fit(image.reshape(-1, 9))
    stats = spectral.GaussianStats(model.location_, model.covariance_)
    found = hsad.search(image, target, estimator=estimator, screen=False)
    assert_allclose(np.abs(found.scores), spectral.ace(image * 1.0, target, stats), atol=1e-7)


def test_the_defaults_are_recorded(image):
    settings = hsad.search(image, like=(5, 7)).settings
    expected = {"method": "ace", "estimator": "w-scope", "radius_rule": "search", "screen": True}
    assert settings.items() >= (expected | {"target": ["pixel 5,7"], "like": [[5, 7]]}).items()


@pytest.mark.parametrize("method", METHODS)
def test_each_pixel_takes_its_best_target(image, target, method):
    image = image.astype(float)
    image[0, :3] = np.nan
    alone = [hsad.search(image, one, method).scores for one in (target, image[5, 7])]
    found = hsad.search(image, target, method, like=(5, 7))
    assert_allclose(found.scores, np.maximum(*alone), atol=1e-7)
    names = {(o.row // 2, o.column // 3): o.target for o in found.objects(0.006)}
    assert names[2, 2] == "pixel 5,7" and "target" in names.values()
    both = hsad.search(image, [target, image[5, 7]], method)
    assert_allclose(both.scores, found.scores, atol=1e-7)


def test_trim_keeps_the_best_matches_out_of_the_background(image, target):
    first = hsad.search(image, target, screen=False).scores
    kept = first <= np.sort(first, axis=None)[-45]
    trimmed = hsad.search(image, target, screen=False, trim=44 / first.size)
    assert_allclose(
        trimmed.scores, hsad.search(image, target, screen=False, background=kept).scores
    )
    assert trimmed.summary()["pixels_used"] == first.size - 44


def test_like_counts_from_before_the_crop(image):
    found = hsad.search(image, like="17, 25", crop="10:26,20:34")
    assert_allclose(found.scores[7, 5], 1)


def test_like_takes_the_pixel_as_screening_left_it():
    image = hsad.datasets.simulate().stored()[:60, :60].copy()
    clean = hsad.search(image, like=(30, 31)).scores
    image[30, 31, 20] = 30_000
    found = hsad.search(image, like=(30, 31))
    assert_allclose(found.scores[30, 31], 1)
    assert np.corrcoef(found.scores.ravel(), clean.ravel())[0, 1] > 0.99


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({}, OptionError, "target= or like="),
        ({"like": (5.5, 7)}, OptionError, "ROW,COLUMN"),
        ({"like": (5, 7, 1)}, OptionError, "ROW,COLUMN"),
        ({"like": 5}, OptionError, "ROW,COLUMN"),
        ({"like": (5, 7), "method": "rx"}, OptionError, "ace, matched-filter"),
        ({"like": (5, 7), "method": "sam", "trim": 0.1}, OptionError, "Leave out trim="),
        ({"like": (-1, 7)}, InputError, "row from 0 to 25.*column from 0 to 33"),
        ({"like": (5, 7), "crop": "10:26,0:34"}, InputError, "row from 10 to 25"),
        ({"like": (5, 5), "exclude": np.eye(26, 34)}, InputError, "5,5 is not scored"),
        ({"target": np.arange(8)}, InputError, "8 values and the cube 9 bands"),
        ({"target": np.full(9, 2000)}, InputError, "constant"),
        ({"target": [1, 2, 3, *[np.nan] * 6]}, InputError, "only 3 of the 9 bands"),
    ],
)
def test_bad_targets(image, arguments, error, message):
    with pytest.raises(error, match=message):
        hsad.search(image, **arguments)


def test_the_mean_is_no_target(image):
    with pytest.raises(InputError, match="the background's mean"):
        hsad.search(image, image.mean(axis=(0, 1)), screen=False)


def test_bands_that_a_target_lacks_are_dropped(image, target):
    expected = hsad.search(image[..., 2:], target[2:]).scores
    target[:2] = np.nan
    found = hsad.search(image, target)
    assert_allclose(found.scores, expected)
    assert found.summary()["bands_dropped"]["not in the target"] == [0, 1]


def test_one_object_finds_the_others(data):
    cases = list(search_study.object_cases(search_study.scene_names()))
    rules = [TASK_RADII["search"]]
    aucs = np.mean([search_study.over_grid(case, rules) for case in cases])
    assert len(cases) == 10 and aucs > 0.94
    found = search_study.measured("ACE, the defaults", cases[-1:])[0]
    assert_allclose(found, search_study.over_grid(cases[-1], rules), atol=2e-3)


def test_the_docstrings_example():
    result = doctest.testmod(importlib.import_module("hsad.workflows.search"))
    assert result.attempted and not result.failed
