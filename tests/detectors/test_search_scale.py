"""A target on another scale than the cube."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hsad
from hsad.errors import InputError
from hsad.image.cube import Cube

SHAPE = np.linspace(0.6, 1.4, 9)


@pytest.fixture
def reflectance(image):
    return image / 1e4


def search(cube, target):
    return hsad.search(cube, target, "matched-filter", screen=False)


@pytest.mark.parametrize("brightness", [0.045, 0.2, 0.9])
@pytest.mark.parametrize("ours", [1, 100, 10_000])
@pytest.mark.parametrize("theirs", [1, 100, 10_000])
def test_the_scales_of_reflectance_are_reconciled(reflectance, brightness, ours, theirs):
    found = search(reflectance * ours, brightness * SHAPE * theirs)
    assert_allclose(found.scores, search(reflectance, brightness * SHAPE).scores, atol=1e-9)
    assert len(found.notes) == (ours != theirs)


def test_the_cubes_own_gain_is_tried_first(reflectance):
    cube = replace(Cube(reflectance * 255), gain=np.full(9, 1 / 255))
    assert "Divided it by 255" in search(cube, 0.3 * SHAPE * 255).notes[0]


@pytest.mark.parametrize("scale", [1, 10_000])
def test_a_white_panel_on_dark_water_stays_as_it_is(reflectance, scale):
    (note,) = search(reflectance / 10 * scale, 0.9 * SHAPE * scale).notes
    assert "a very bright material" in note


@pytest.mark.parametrize("brightness", [1e-3, 1e3])
def test_what_the_scene_holds_stays_as_it_is(reflectance, brightness):
    reflectance[3, 4] = brightness * SHAPE
    found = search(reflectance, brightness * SHAPE)
    assert not found.notes
    assert_allclose(found.scores[3, 4], 1)


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_any_other_scale_is_refused_with_both_ranges(reflectance, factor):
    ranges = f"{0.6 * factor:.4g} to {1.4 * factor:.4g}.* {reflectance.min():.4g} to "
    with pytest.raises(InputError, match=ranges.replace("+", r"\+")):
        search(reflectance, SHAPE * factor)


def test_radiance_is_not_taken_for_percent(reflectance):
    with pytest.raises(InputError, match="no usual scale"):
        search(reflectance * 30, 0.4 * SHAPE)
