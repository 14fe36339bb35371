"""Dark and white references."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hsad
from oracles import plain_rx, write_envi


@pytest.fixture
def camera(clean, rng):
    """A scan, and its dark and white references."""
    response = rng.uniform(2000, 4000, (80, 65))
    response[27, 11] = 0
    level = rng.uniform(150, 250, (80, 65))
    light = (clean / 1e4, np.zeros((8, 80, 65)), np.ones((8, 80, 65)))
    return [(level + response * x + rng.normal(0, 3, x.shape)).astype(np.uint16) for x in light]


@pytest.mark.parametrize("crop", [np.s_[:, :], np.s_[5:50, 20:70]])
def test_the_formula_and_a_dead_element(camera, crop):
    scan, dark, white = camera
    with np.errstate(all="ignore"):
        expected = (scan - dark.mean(axis=0)) / (white.mean(axis=0) - dark.mean(axis=0))
    expected[:, 27, 11] = expected[:, 27, [10, 12]].mean(axis=1)
    found = hsad.detect(scan, estimator="sample", dark=dark, white=white, crop=crop)
    assert_allclose(found.scores, plain_rx(expected[crop]), rtol=1e-4)
    assert found.summary()["values_repaired"] == len(found.scores)
    assert any("column 27 band 11" in note for note in found.notes)


def test_one_reference_alone(camera):
    scan, dark, white = (part[..., 12:] for part in camera)
    found = hsad.detect(scan, estimator="sample", dark=dark.mean(axis=0))
    assert_allclose(found.scores, plain_rx(scan - dark.mean(axis=0)), rtol=1e-4)
    found = hsad.detect(scan, estimator="sample", white=white)
    assert_allclose(found.scores, plain_rx(scan / white.mean(axis=0)), rtol=1e-4)


def test_dead_bands_and_columns(camera):
    scan, dark, white = camera
    white[:, 5], white[..., 60] = dark[:, 5], dark[..., 60]
    found = hsad.detect(scan, dark=dark, white=white)
    assert found.summary()["bands_dropped"] == {"dead": [60]}
    assert np.flatnonzero(np.isnan(found.scores).any(axis=0)).tolist() == [5]


def test_references_on_the_command_line(camera, cli, here):
    for name, image in zip(("scan", "dark", "white"), camera, strict=True):
        write_envi(f"{name}.img", image, "bil")
    write_envi("narrow.img", camera[1][:, :70])
    line = "detect scan.hdr --dark dark.hdr --white white.hdr --output-dir out --json"
    assert [cli(line).json["results"][0]["status"] for _ in range(2)] == ["done", "skipped"]
    write_envi("dark.img", camera[1] - 1, "bil")
    assert cli(line).json["results"][0]["status"] == "done"
    assert cli(f"{line} --no-screen").json["results"][0]["settings"]["screen"] is False

    error = cli("detect scan.hdr --dark narrow.hdr", status=1).err
    assert "narrow" in error and "8x70x65" in error and "60x80x65" in error
    assert "swapped" in cli("detect scan.hdr --white dark.hdr --dark white.hdr", status=1).err
    assert "is an input" in cli("detect scan.hdr --dark dark.hdr -o dark.hdr", status=1).err
