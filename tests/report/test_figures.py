"""Figures and pictures of scores."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import hsad
from hsad.report import pictures


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")]
)
@pytest.mark.parametrize("crop", [":,:", "3:4,:", "2:12,3:9"])
def test_figures(cli, scene, suffix, start, crop):
    Path(scene).rename(r"$\bad{$.mat")
    cli(rf"detect $\bad{{$.mat --estimator oas --crop {crop} --figure f.{suffix}")
    assert Path(f"f.{suffix}").read_bytes().startswith(start)


@pytest.mark.parametrize("crop", [None, "0:8,0:9"])
def test_a_hot_pixel_does_not_black_out_the_map(image, here, crop):
    image = image.astype(float)
    image[5, 7], image[0, 0] = 1e9, np.nan
    hsad.detect(image, estimator="sample", crop=crop, trim=0.02).save("a.png")
    colours = np.asarray(Image.open("a.png"))
    assert len(np.unique(colours.reshape(-1, 4), axis=0)) > 20 and colours[0, 0, 3] == 0


def test_a_coarse_overview_reads_few_rows_and_is_the_same(rng, monkeypatch):
    cube, windows = hsad.Cube(rng.normal(size=(400, 30, 4))), [np.s_[35:56, 3:24]]
    assert len(pictures._parts(cube, 20, windows)) == 21
    sparse = pictures.Overview.of(cube, 20, windows)
    monkeypatch.setattr(pictures, "_parts", lambda cube, *_: cube.tiles())
    whole = pictures.Overview.of(cube, 20, windows)
    assert (sparse.colours == whole.colours).all() and (sparse.chips[0] == whole.chips[0]).all()
