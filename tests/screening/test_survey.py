"""Fill, and bands that hold nothing."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hsad
from hsad.screening.tally import band_ranges
from oracles import plain_rx, rx


def test_nan_and_infinity_stay_out_and_come_back_nan(image):
    spoilt, valid = image.astype(float), np.ones(image.shape[:2], bool)
    spoilt[0, 0, 3], spoilt[4, 9], spoilt[8, 1, 0] = np.nan, np.inf, -np.inf
    valid[0, 0] = valid[4, 9] = valid[8, 1] = False
    assert_allclose(rx(spoilt), np.where(valid, plain_rx(image, valid), np.nan), rtol=1e-9)
    masked = np.ma.masked_array(image, np.repeat(~valid[..., None], 9, axis=2))
    assert_allclose(rx(masked), rx(spoilt), rtol=1e-9)


@pytest.mark.parametrize("fill", [0, -9999, -32768, -3.4028235e38, np.nan])
@pytest.mark.parametrize("dead", [0, -0.01, -9999, np.nan])
@pytest.mark.parametrize("border_last", [False, True])
def test_fill_borders_and_dead_bands_change_nothing(image, fill, dead, border_last):
    steps = [
        lambda x: np.pad(x, ((30, 2), (3, 40), (0, 0)), constant_values=fill),
        lambda x: np.insert(x, [0, 4, 4], dead, axis=2),
    ]
    padded = image.astype(np.float32)
    for step in steps[::-1] if border_last else steps:
        padded = step(padded)
    found = hsad.detect(padded, estimator="sample")
    assert_allclose(found.scores[30:-2, 3:-40], plain_rx(image), rtol=1e-9)
    assert np.isfinite(found.scores).sum() == 26 * 34
    assert "band(s): 0,5:7" in " ".join(found.notes)
    assert ("undeclared fill" in " ".join(found.notes)) != np.isnan(fill)


def test_a_band_that_only_looks_dead_at_first_is_kept(rng):
    image = rng.normal(size=(400, 120, 4))
    image[3:, :, 2] = 1
    assert_allclose(rx(image), plain_rx(image), rtol=1e-8)


def test_nodata(image):
    image[0, 0, 2], image[1, 1], image[2, 2, 4] = 77, 0, 0
    assert np.argwhere(np.isnan(rx(image, nodata=77))).tolist() == [[0, 0], [1, 1]]
    assert np.argwhere(np.isnan(rx(image, nodata=0))).tolist() == [[1, 1]]
    assert_allclose(rx(image, nodata="none"), plain_rx(image), rtol=1e-9)


@pytest.mark.parametrize("shape", [(1, 5), (1, 32), (7, 1), (3, 11), (9, 25), (64, 2)])
@pytest.mark.parametrize("stored_as", [(0, 1, 2), (1, 0, 2), (0, 2, 1), (2, 1, 0)])
def test_band_ranges_see_every_pixel_in_any_layout(shape, stored_as):
    count = shape[0] * shape[1]
    # Each pixel is the highest of one band, the lowest of another, and a gap in a third.
    own = np.eye(count)
    pixels = np.hstack([own, -own, np.where(own, np.nan, 0)]).reshape(*shape, -1)
    image = pixels.transpose(stored_as).copy().transpose(np.argsort(stored_as))
    low, high = band_ranges(image)
    assert_allclose(low, np.repeat([0, -1, np.nan], count))
    assert_allclose(high, np.repeat([1, 0, np.nan], count))
