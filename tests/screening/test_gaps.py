"""Gaps, fill in single bands, blended rims, and pixels that are left out on request."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hsad


def test_a_few_gappy_bands_are_given_up_for_the_pixels(clean, rng):
    image = clean.copy()
    image[..., 60:63][rng.random((60, 80, 3)) < 0.1] = np.nan
    summary = hsad.detect(image).summary()
    assert summary["bands_dropped"] == {"gappy": [60, 61, 62]} and summary["pixels_scored"] == 4800
    plain = hsad.detect(image, estimator="oas")
    assert_array_equal(np.isnan(plain.scores), np.isnan(image).any(axis=2))
    assert "gaps in bands 60:63" in plain.notes[0]


def test_gaps_in_every_band_are_repaired_when_they_are_many(clean, rng):
    image = np.where(rng.random(clean.shape) < 0.005, np.nan, clean)
    summary = hsad.detect(image).summary()
    assert summary["pixels_scored"] == 4800 and summary["repairs"] == {
        "gaps": np.isnan(image).sum()
    }


@pytest.mark.parametrize("fill", [65535, -9999, -3.4e38])
def test_found_fill_is_fill_in_single_bands_too(clean, fill):
    image = clean.astype(np.float32)
    image[:, :3] = image[20, 30, 5:8] = image[40, 50, 64] = fill
    assert_array_equal(np.isnan(hsad.detect(image).scores), (image == np.float32(fill)).any(axis=2))


def test_a_saturated_target_is_not_taken_for_a_border(clean):
    image = clean.clip(0).astype(np.uint16)
    image[9, 9] = image[20:22, 30, 10:40] = 65535
    assert hsad.detect(image).mask(0.01)[20:22, 30].all()


@pytest.mark.parametrize("fill", [0, -9999])
@pytest.mark.parametrize("blended", [False, True])
def test_only_a_blended_rim_is_left_out(clean, fill, blended):
    row, column = np.mgrid[:60, :80]
    depth = column - 0.37 * row - 4
    share = np.clip(depth, 0, 1) if blended else 1.0 * (depth > 0)
    scored = ~np.isnan(hsad.detect(share[..., None] * (clean - fill) + fill).scores)
    assert not scored[share < 1].any() and scored[depth > (2 if blended else 0)].all()


@pytest.mark.parametrize("options", [{}, {"estimator": "sample"}, {"window": (3, 9)}])
def test_excluded_pixels_are_in_neither_the_fit_nor_the_scores(clean, options):
    image, cloud = clean[:30, :40, ::4].copy(), np.zeros((30, 40), bool)
    cloud[5:12, 20:29] = True
    expected = hsad.detect(np.where(cloud[..., None], np.nan, image), **options).scores
    image[cloud] = 9000
    found = hsad.detect(image, exclude=cloud, **options)
    assert_allclose(found.scores, expected)
    assert found.notes == ["Left out 63 pixel(s) that the exclusion mask covers."]


def test_a_products_own_masks_count_with_screening(clean):
    cloud, flags = np.zeros((60, 80), bool), np.zeros(clean.shape, np.uint8)
    cloud[:9, :9] = flags[30, 30, 4] = 1
    cube = replace(hsad.Cube(clean), obscured=cloud, suspect=flags)
    assert_array_equal(np.isnan(hsad.detect(cube).scores), cloud | flags.any(axis=2))
    plain = hsad.detect(cube, estimator="oas")
    assert not np.isnan(plain.scores).any() and "cloud" in plain.notes[0]


def test_bad_exclusion_masks(cli, scene):
    np.save("turned.npy", np.eye(34, 26))
    np.save("all.npy", np.ones((26, 34)))
    error = cli("detect scene.mat --exclude turned.npy", status=1).err
    assert "turned.npy" in error and "34x26" in error and "26x34" in error
    assert "--exclude" in cli("detect scene.mat --exclude all.npy", status=1).err
    assert "is an input" in cli("detect scene.mat --exclude all.npy -o all.npy", status=1).err
