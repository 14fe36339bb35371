"""Stripes that slant, as they do in an image that was turned to face north."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hsad
from evaluation.studies import defects
from hsad.screening.faults.band_model import BandModel
from hsad.screening.faults.pixels import PixelSample
from hsad.screening.faults.slant import find_slant


def slant_of(image):
    rows, columns = np.indices(image.shape[:2]).reshape(2, -1)
    sample = PixelSample(image.shape[:2], rows, columns, image[rows, columns])
    return find_slant(sample, BandModel.fit(sample.values))


def roughness(errors):
    """Of each pixel's error, from band to band."""
    return np.diff(errors, axis=2).std(axis=2)


@pytest.mark.parametrize("slope", [-9, -1.3, -0.6, 0.05, 0.23, 0.9, 2.5])
def test_the_slant_is_found_to_a_quarter_of_a_pixel_over_the_image(clean, rng, slope):
    image = clean.copy()
    defects.slanted_stripes(image, rng, slope, size=0.04)
    found = slant_of(image)
    axis, expected = (1, slope) if abs(slope) < 1 else (0, 1 / slope)
    assert found.axis == axis and abs(found.slope - expected) * image.shape[1 - axis] < 0.25


@pytest.mark.parametrize("defect", ["none", "2 % gain error by column and band"])
def test_no_slant_is_found_where_there_is_none(clean, rng, defect):
    image = clean.copy()
    defects.DEFECTS[defect](image, rng)
    assert slant_of(image) is None and slant_of(image.swapaxes(0, 1)) is None


@pytest.mark.parametrize("bilinear", [False, True])
@pytest.mark.parametrize("slope", [-0.23, 1, 3])
def test_they_are_evened_out_in_every_pixel(clean, screened, rng, slope, bilinear):
    image = clean.copy()
    defects.slanted_stripes(image, rng, slope, size=0.05, bilinear=bilinear)
    mended, summary = screened(image)
    left = roughness(mended - clean) / roughness(image - clean)
    assert np.median(left) < 0.35 and np.quantile(left, 0.99) < 0.8
    assert "stripes that slant" in summary["notes"][0]


def test_a_slanting_road_is_no_stripe(clean, screened):
    image, rows = clean.copy(), np.arange(60)
    for left in (10, 11, 40):
        image[rows, left + rows // 3] += 1200 * np.sin(np.arange(65) / 3)
    assert_array_equal(screened(image)[0], image)


def test_a_repaired_pixel_is_as_even_as_the_rest(clean, screened, rng):
    image = clean.copy()
    defects.slanted_stripes(image, rng, size=0.05, bilinear=False)
    before = roughness(image - clean)
    image[30, :, 12] = np.nan
    image[10:50:4, 20:70:7, 40] = 1e6
    assert np.quantile((roughness(screened(image)[0] - clean) / before)[30], 0.9) < 0.6
    assert (
        np.quantile((roughness(screened(image)[0] - clean) / before)[10:50:4, 20:70:7], 0.9) < 0.6
    )


@pytest.mark.parametrize("slope", [-0.4, 2])
@pytest.mark.parametrize("sampled", [40_000, 1500])
def test_tiling_changes_nothing(clean, screened, rng, monkeypatch, slope, sampled):
    monkeypatch.setattr("hsad.screening.sample.LEARNING_PIXELS", sampled)
    image = clean.copy()
    defects.slanted_stripes(image, rng, slope, size=0.05)
    before = roughness(image - clean)
    defects.spikes(image, rng)
    image[..., 7], image[:9, :9] = np.nan, np.nan
    whole, summary = screened(image)
    assert np.nanmedian(roughness((whole - clean)[..., 8:]) / before) < 0.35
    monkeypatch.setattr("hsad.scene.prepare.KEEP_BYTES", 0)
    monkeypatch.setattr(
        hsad.Cube, "tiles", lambda c, side=1: hsad.image.arrays.split(c.shape, (13, 17), 221)
    )
    tiled, facts = screened(image)
    assert_allclose(tiled, whole, rtol=1e-7)
    assert facts["notes"] == summary["notes"]
