"""The kernels that large cubes use in place of BLAS."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hsad
from hsad.detectors.background import Background
from oracles import plain_rx, rx, write_envi


@pytest.mark.parametrize("dtype", ["i1", "u1", "i2", ">i2", "u2", "i4", "u4", "i8", "u8"])
@pytest.mark.parametrize("large", [False, True])
def test_integers_over_their_whole_range(rng, monkeypatch, dtype, large):
    monkeypatch.setattr("hsad.scene.prepared.LARGE_CUBE_VALUES", 0 if large else np.inf)
    native = np.dtype(dtype).newbyteorder("=")
    limits = np.iinfo(native)
    image = rng.integers(limits.min, limits.max, (30, 41, 5), native, endpoint=True)
    assert_allclose(rx(image.astype(dtype)), plain_rx(image), rtol=1e-9)


@pytest.mark.parametrize("dtype", ["f2", ">f4", "f8", np.longdouble])
def test_floats_of_every_kind(rng, monkeypatch, dtype):
    monkeypatch.setattr("hsad.scene.prepared.LARGE_CUBE_VALUES", 0)
    image = rng.normal(3, 1, (30, 41, 11)).astype(dtype)
    assert_allclose(rx(image), plain_rx(image.astype(float)), rtol=1e-9)


@pytest.mark.parametrize("bands", [1, 7, 16, 37])
@pytest.mark.parametrize("spread", [3, 3000, 11000, 12000])
@pytest.mark.parametrize("name", ["lw-linear", "wise"])
def test_kernels_for_large_cubes_equal_blas(rng, tmp_path, monkeypatch, bands, spread, name):
    image = (rng.choice([-spread, spread], (33, 47, bands)) + 9).astype(np.int16)
    image[:3] = -9999
    gains = ", ".join(map(str, rng.uniform(0.5, 2, bands)))
    extra = f"data gain values = {{{gains}}}\ndata offset values = 5\ndata ignore value = -9999"
    header = write_envi(tmp_path / "a.img", image, extra=extra)
    expected = hsad.detect(header, estimator=name).scores
    monkeypatch.setattr("hsad.scene.prepared.LARGE_CUBE_VALUES", 0)
    assert_allclose(hsad.detect(header, estimator=name).scores, expected, rtol=1e-9)


def test_nothing_laid_out_for_this_processor_goes_to_a_worker():
    background = Background(np.zeros(3), np.eye(3))
    background.score_compiled(np.ones((1, 3)))
    assert vars(pickle.loads(pickle.dumps(background))).keys() == {"mean", "triangle"}
