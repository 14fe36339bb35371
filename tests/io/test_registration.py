"""Masks are laid on a cube by their coordinates, whichever way each is stored."""

import numpy as np
import pytest
import rioxarray  # noqa: F401
import xarray as xr
from numpy.testing import assert_array_equal
from PIL import Image

import hsad
from hsad.scene.opening import open_scene
from hsad.scene.request import SceneRequest

BACKWARDS = slice(None, None, -1)


def on_grid(values, east=500_000.0):
    rows, columns = values.shape[:2]
    places = {"y": 4e6 - 30 * np.arange(rows), "x": east + 30 * np.arange(columns)}
    return xr.DataArray(values, places, ("y", "x", "band")[: values.ndim], "gt").rio.write_crs(
        32611
    )


def stored(mask, suffix):
    if suffix == "memory":
        return mask
    if suffix == "tif":
        mask.rio.to_raster("mask.tif")
    elif suffix == "zarr":
        mask.to_zarr("mask.zarr", consolidated=False)
    else:
        mask.to_netcdf("mask.nc")
    return f"mask.{suffix}"


@pytest.fixture
def cube(here, image):
    on_grid(image).transpose("band", "y", "x").rio.to_raster("cube.tif")
    return "cube.tif"


@pytest.fixture
def mask(labels):
    return on_grid(labels.astype(np.uint8))


@pytest.mark.parametrize("suffix", ["nc", "tif", "zarr", "memory"])
@pytest.mark.parametrize("axes", ["", "y", "x", "xy"])
def test_a_mask_that_runs_another_way(cube, mask, labels, suffix, axes):
    truth = stored(mask.isel(dict.fromkeys(axes, BACKWARDS)), suffix)
    opened = open_scene(cube, SceneRequest(truth=truth)).cube
    assert_array_equal(opened.labels, labels)
    assert ["reversed" in note for note in opened.notes] == ([True] if axes else [])


@pytest.mark.parametrize("part", [np.s_[:, :], np.s_[2:20, 4:30]])
def test_a_mask_of_the_whole_or_of_the_crop(cube, mask, labels, part):
    options = SceneRequest(crop="2:20,4:30", truth=stored(mask[part][::-1], "nc"))
    assert_array_equal(open_scene(cube, options).cube.labels, labels[2:20, 4:30])


def test_a_square_cube_with_x_first(here, image, mask, labels):
    turned = on_grid(image[:, :26]).transpose("x", "y", "band")
    options = SceneRequest(truth=stored(mask[::-1, :26], "nc"))
    assert_array_equal(open_scene(turned, options).cube.labels, labels[:, :26].T)


@pytest.mark.parametrize("option", ["exclude", "background"])
def test_every_kind_of_mask(cube, option):
    marked = np.zeros((26, 34), np.uint8)
    marked[:10] = 1
    path = stored(on_grid(marked)[::-1], "nc")
    found, wanted = (hsad.detect(cube, estimator="sample", **{option: m}) for m in (path, marked))
    assert_array_equal(found.scores, wanted.scores)
    assert "reversed" in found.notes[0]


@pytest.mark.parametrize("step", [1, -1])
def test_a_mask_of_another_place(cube, labels, step):
    elsewhere = on_grid(labels.astype(np.uint8), east=500_300.0)[::step]
    opened = open_scene(cube, SceneRequest(truth=stored(elsewhere, "nc"))).cube
    assert np.argwhere(opened.labels).tolist() == [[5, 17]]
    assert "does not cover 260" in opened.notes[0]


def test_a_cube_without_a_place_takes_a_mask_as_stored(here, image, mask, labels):
    options = SceneRequest(truth=stored(mask[::-1], "nc"))
    opened = open_scene(image, options).cube
    assert_array_equal(opened.labels, labels[::-1])
    assert "south to north" in opened.notes[0]


@pytest.mark.parametrize("axis", [0, 2])
def test_a_mask_with_an_axis_for_its_one_band(cube, mask, labels, axis):
    options = SceneRequest(truth=mask[::-1].expand_dims("band", axis))
    assert_array_equal(open_scene(cube, options).cube.labels, labels)


def test_the_ripples_of_a_jpeg_mark_nothing(cube, labels):
    Image.fromarray(labels.astype(np.uint8) * 255).save("mask.jpg")
    opened = open_scene(cube, SceneRequest(truth="mask.jpg")).cube
    assert_array_equal(opened.labels, labels)
    assert "JPEG" in opened.notes[0]
