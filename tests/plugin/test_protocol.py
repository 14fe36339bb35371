"""The scene that a detector is handed, detectors without a package, and `check_detector`."""

import doctest
import json
from dataclasses import dataclass
from itertools import count

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import uniform_filter
from sklearn.covariance import LedoitWolf

import hsad
from hsad.detectors.registry import DETECTORS
from hsad.errors import OptionError, PluginError
from hsad.plugin import check_detector, checks, option, protocol
from oracles import plain_rx, write_envi


@dataclass
class Calls:
    """Scores by any function of the scene."""

    function: object
    seed: int = option(5, "Is not used.", least=0)

    def score(self, scene):
        return self.function(scene)


def distance(cube):
    return np.linalg.norm(cube - np.nanmean(cube, axis=(0, 1)), axis=2)


def test_the_scene_is_the_cube_as_the_user_chose_it(here, image, labels):
    image[4, 6] = -9999
    header = "data ignore value = -9999\ndata gain values = {1, 2, 3, 4, 5, 6, 7, 8, 9}\n"
    header += "wavelength = {400, 450, 500, 550, 600, 650, 700, 750, 800}"
    path = write_envi("a.img", image, "bsq", extra=header)
    expected = np.where(image < 0, np.nan, image * np.arange(1, 10))[2:, 3:, 1:5]
    valid = ~np.isnan(expected[..., 0])

    def look(scene):
        assert scene.shape == expected.shape and scene.wavelengths.tolist() == [450, 500, 550, 600]
        assert_array_equal(scene.valid, valid)
        assert_array_equal(scene.learn_from, valid & ~labels[2:, 3:])
        assert_array_equal(scene.read(), expected)
        assert_array_equal(scene.read(slice(-23, 99), slice(5)), expected[1:, :5])
        assert_array_equal(scene.map_pixels(lambda pixels: pixels[:, :2]), expected[..., :2])
        fitted = LedoitWolf().fit(expected[scene.learn_from])
        assert_allclose(scene.background().mean, fitted.location_)
        assert_allclose(scene.background().covariance, fitted.covariance_, rtol=2e-3)
        return np.indices(valid.shape)[0]

    chosen = {"crop": "2:26,3:34", "bands": "1:5", "background": ~labels}
    assert_array_equal(np.isnan(hsad.detect(path, detector=Calls(look), **chosen).scores), ~valid)


@pytest.mark.parametrize("margin", [0, 2, 20])
def test_tiles_join_without_seams_and_mirror_the_border(rng, margin):
    cube, width = rng.normal(size=(35, 140, 2)), 2 * margin + 1

    def blur(values, learn_from):
        assert learn_from.shape == values.shape[:2]
        rows, columns = (slice(margin, size - margin) for size in learn_from.shape)
        return uniform_filter(values[..., 0], width, mode="constant")[rows, columns]

    found = hsad.detect(cube, detector=Calls(lambda scene: scene.map_tiles(blur, margin)))
    assert_allclose(found.scores, uniform_filter(cube[..., 0], width), atol=1e-12)


def test_a_function_gets_screening_components_and_findings(image):
    for options in ({}, {"components": 4}, {"screen": True}):
        ours = hsad.detect(image, detector="rx", **options)
        theirs = hsad.detect(image, detector=plain_rx, **options)
        assert_allclose(theirs.scores, ours.scores, rtol=2e-3)
    assert (theirs.objects()[0].row, theirs.settings["detector"]) == (5, "plain_rx")


def test_an_instance_keeps_its_own_options(image, labels):
    instance = Calls(lambda scene: distance(scene.read()))
    settings = hsad.detect(image, detector=instance).settings
    assert json.loads(json.dumps(settings)) == {"detector": "Calls", "seed": 5}
    assert hsad.evaluate({"a": (image, labels)}, instance).results[0]["name"] == "Calls"
    for options in ({"window": (3, 5)}, {"seed": 1}):
        with pytest.raises(OptionError, match="on the detector or the function itself"):
            hsad.detect(image, detector=instance, **options)
    with pytest.raises(OptionError, match="A detector is a name"):
        hsad.detect(image, detector=3)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda cube: None, "gave NoneType"),
        (lambda cube: cube[..., 0] * 1j, "gave complex128"),
        (lambda cube: cube[..., 0].T, "shape 34x26"),
        (lambda cube: np.ma.masked_equal(cube[..., 0], cube[0, 0, 0]), "NaN or infinite"),
        (lambda cube: {}["a"], "KeyError at line .* of test_protocol.py"),
    ],
)
def test_unusable_results_are_refused(image, function, message):
    with pytest.raises(PluginError, match=message):
        hsad.detect(image, detector=function)


@pytest.mark.parametrize("name", DETECTORS)
def test_our_own_pass_the_checks(name):
    options = {"window": (3, 5)} if name == "crd" else {}
    check_detector(lambda cube: hsad.detect(cube, detector=name, **options))


@pytest.mark.parametrize(
    ("detector", "failed"),
    [
        (lambda cube: -distance(cube), "finds an anomaly"),
        (lambda cube: distance(cube) / cube.max(), "handles fill"),
        (lambda cube, calls=count(): distance(cube) + next(calls), "repeats itself"),  # noqa: B008
        (lambda cube: distance(cube) + 0 * np.isnan(cube[9, 9, 0]), "a tiny scene"),
        (Calls(lambda scene: distance(scene.read() / scene.wavelengths)), "no wavelengths"),
    ],
)
def test_each_check_notices_its_fault(detector, failed):
    with pytest.raises(AssertionError, match=f"1 of 5 checks:\n- {failed}"):
        check_detector(detector)


@pytest.mark.parametrize("module", [protocol, checks])
def test_docstring_examples(module):
    result = doctest.testmod(module)
    assert result.attempted and not result.failed
