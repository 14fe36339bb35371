"""Thresholds, masks and objects."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from scipy import ndimage

import hsad
from oracles import plain_rx


@pytest.mark.parametrize("rate", [0.0001, 0.01, 0.2])
def test_threshold_mask_and_objects(cli, scene, image, rate):
    facts = cli(
        f"detect scene.mat --detector rx --false-alarm-rate {rate} --mask-output m.png --json"
    ).json
    scores = plain_rx(image)
    expected = scores > np.sort(scores.ravel())[-1 - int(rate * scores.size)]
    assert_array_equal(np.asarray(Image.open("m.png")), 255 * expected)
    numbers, count = ndimage.label(expected, np.ones((3, 3)))
    objects = hsad.detect(image, detector="rx").objects(rate)
    assert facts["object_count"] == len(objects) == count
    peaks = sorted(ndimage.maximum(scores, numbers, range(1, count + 1)), reverse=True)
    assert_allclose([found.peak_score for found in objects], peaks)
    for found in objects:
        assert found.area == np.sum(numbers == numbers[found.row, found.column])
