"""When a lone value is a spike: on dark ground too, but never between bands that do not overlap."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import hsad
from hsad.screening.faults.overlap import isolated_bands

SENTINEL_2 = np.array([443, 492, 560, 665, 704, 740, 783, 833, 865, 945, 1614, 2202.0])
SENTINEL_2_WIDTHS = np.array([21, 66, 36, 31, 15, 15, 20, 106, 21, 20, 91, 175.0])
INTERLEAVED = np.r_[np.arange(420, 1000, 6.5), np.arange(902, 2450, 10)]


@pytest.fixture
def water(rng):
    """A spectrum that fades to nothing, a gentle slope of brightness, and more noise than slope."""
    slope = np.linspace(0.98, 1.02, 60)[:, None, None]
    return slope * 300 * np.exp(-np.arange(80) / 20) + rng.normal(0, 8, (60, 70, 80))


def test_on_dark_ground_spikes_go_and_faint_boats_stay(water, screened):
    water[20:22, 30:32] += 12
    water[40, 50] += 40
    image = water.copy()
    image[5:55:7, 9, 33] += 100
    image[12, 60, 79] -= 3000
    mended, summary = screened(image)
    assert_array_equal(mended != image, water != image)
    assert abs(mended - water).max() < 35 and summary["bands_dropped"] == {}


def test_on_dark_ground_wild_bands_go_and_bright_ones_stay(water, screened, rng):
    water[..., :10] *= 6
    water[..., 50] = 8 * rng.standard_t(1.5, (60, 70))
    water[..., 60] = rng.normal(0, 300, (60, 70))
    assert screened(water)[1]["bands_dropped"] == {"noisy": [50, 60]}


def test_principal_components_are_no_dark_ground(clean, screened):
    pixels = clean.reshape(-1, 65) - clean.mean(axis=(0, 1))
    image = np.linalg.svd(pixels, full_matrices=False)[0].reshape(clean.shape)
    image[9, 9, 20] = 0.4
    assert_array_equal(screened(image)[0], image)


@pytest.mark.parametrize(
    ("wavelengths", "widths", "dropped", "expected"),
    [
        (SENTINEL_2, None, [], range(12)),
        (SENTINEL_2, SENTINEL_2_WIDTHS, [], [0, 2, 3, 4, 5, 6, 8, 9, 10, 11]),
        (np.arange(700, 820, 10.0), None, [], []),
        (INTERLEAVED, None, [], []),
        (INTERLEAVED[::-1], None, [30, 31, 33, 34], []),
        (INTERLEAVED, None, [10, 11, 12, 14, 15, 16], [13]),
        (np.r_[np.arange(400, 1000, 10.0), 1600, 11000], None, [], [60, 61]),
        (np.arange(400, 1600, 50.0), np.full(24, 10.0), [], range(24)),
    ],
)
def test_which_bands_overlap_no_other(wavelengths, widths, dropped, expected):
    cube = hsad.Cube(np.ones((2, 2, len(wavelengths))), wavelengths=wavelengths, widths=widths)
    cube = cube.without(dropped, "bad")
    assert cube.bands[isolated_bands(cube)].tolist() == list(expected)


@pytest.mark.parametrize("wavelengths", [None, SENTINEL_2])
def test_a_fire_in_one_band_of_a_multispectral_cube_is_the_first_object(clean, wavelengths):
    image = clean[..., 5::5].copy()
    image[21, 35, -1] += 3000
    image[:, 50, 4] = 0  # a dead element is a fault in any sensor
    found = hsad.detect(hsad.Cube(image, wavelengths=wavelengths))
    best = found.objects()[0]
    assert (best.row, best.column) == (21, 35) and found.summary()["repairs"] == {"lines": 60}


def test_a_band_between_gaps_keeps_its_lone_values(clean, screened):
    image = clean.copy()
    image[10, 10, 30] = image[20, 20, 35] = image[30, 30, 50] = 9000
    cube = replace(hsad.Cube(image), dropped=dict.fromkeys([*range(26, 30), *range(31, 35)], "bad"))
    assert np.argwhere(screened(cube)[0] != image).tolist() == [[20, 20, 35], [30, 30, 50]]
