"""Choosing bands and crops."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hsad
from hsad.image.arrays import band_picker
from oracles import plain_rx, rx


def test_bands_and_crop(image, labels):
    expected = plain_rx(image[2:20, 5:, [0, 1, 2, 7]])
    assert_allclose(rx(image, crop="2:20,5:", bands="0:3,7"), expected)
    found = hsad.detect(
        image, detector="rx", crop=np.s_[2:20, 5:], bands=[0, 1, 2, 7], truth=labels
    )
    assert_allclose(found.scores, expected)
    assert (found.objects()[0].row, found.objects()[0].column) == (5, 7)


@pytest.mark.parametrize("bands", [[3], [0, 1, 2, 7, 8, 39], range(0, 40, 2)])
def test_picking_runs_of_bands_equals_indexing(rng, bands):
    block = rng.normal(size=(3, 4, 40))
    assert np.array_equal(band_picker(np.array(bands))(block), block[..., bands])
