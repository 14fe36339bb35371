"""The default detector's invariances, filters and fallback."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from skimage.morphology import diameter_opening

import hsad
from hsad.covariance.fit import Sample
from hsad.covariance.moments import Moments
from hsad.detectors.auto import filters, opening
from hsad.detectors.auto.recipe import Recipe
from hsad.detectors.auto.spectral import SpectralModel, Units


@pytest.fixture(scope="module")
def ground():
    return hsad.datasets.simulate().read()[:70, :95, ::3]


@pytest.fixture(scope="module")
def scores(ground):
    return hsad.detect(ground).scores


@pytest.mark.parametrize(
    "change",
    [lambda x: x[::-1], lambda x: x[:, ::-1], lambda x: x.swapaxes(0, 1)],
    ids=["flipped", "mirrored", "transposed"],
)
def test_geometry_does_not_matter(ground, scores, change):
    assert_allclose(hsad.detect(change(ground)).scores, change(scores), rtol=1e-8)


@pytest.mark.parametrize(("gain", "offset"), [(1e-12, 0), (1e-4, 0.5), (1e12, 0)])
def test_units_do_not_matter(ground, scores, gain, offset):
    assert_allclose(hsad.detect(gain * ground + offset).scores, scores, rtol=1e-8)


def test_a_fill_border_changes_no_score(ground, scores):
    padded = np.pad(ground, ((4, 30), (25, 1), (0, 0)), constant_values=-9999)
    assert_allclose(hsad.detect(padded).scores[4:-30, 25:-1], scores, rtol=1e-8)


def test_a_ragged_fill_border_attracts_no_detections():
    image = hsad.datasets.simulate().read()[..., ::3]
    row, column = np.mgrid[:150, :200]
    depth = 0.4 * column + row - 70
    image[depth < 0] = 0
    found = hsad.detect(image)
    assert found.mask(0.01)[(depth >= 0) & (depth < 3)].mean() < 0.03
    assert all(depth[top.row, top.column] >= 2 for top in found.objects()[:8])


@pytest.mark.parametrize("size", [3, 8])
def test_tiles_leave_no_seams(ground, monkeypatch, size):
    monkeypatch.setattr(hsad.Cube, "tiles", lambda cube, side=1: [cube.region])
    expected = hsad.detect(ground, max_size=size).scores
    monkeypatch.setattr(
        hsad.Cube, "tiles", lambda c, side=1: hsad.image.arrays.split(c.shape, (13, 17), 221)
    )
    monkeypatch.setattr("hsad.detectors.auto.view_maps._TILE_SIDE", 1)
    monkeypatch.setattr("hsad.detectors.auto.view_maps._TILE_REACHES", 1)
    assert_allclose(hsad.detect(ground, max_size=size).scores, expected, rtol=1e-8)


@pytest.mark.parametrize("size", [1, 4, 15])
@pytest.mark.parametrize(("dtype", "compiled"), [(float, False), (np.float32, True)])
def test_peak_filter_is_scikit_images_diameter_opening(rng, monkeypatch, size, dtype, compiled):
    monkeypatch.setattr(opening, "_worth_compiling", lambda image: compiled)
    image = rng.integers(0, 30, (40, 50)).astype(dtype)
    expected = image - diameter_opening(image, size + 1, connectivity=2)
    assert_allclose(filters.small_peaks(image, size, 0), expected)


@pytest.mark.parametrize("crop", ["3:4,:", ":,5:9", "0:16,0:16"])
def test_small_images_fall_back_and_say_so(ground, crop, tmp_path):
    found = hsad.detect(ground, crop=crop)
    rx = hsad.detect(ground, crop=crop, estimator="lw-linear").scores
    assert (np.diff(found.scores.ravel()[np.argsort(rx, axis=None)]) >= 0).all()
    assert_allclose(np.quantile(found.scores, [0.5, 0.9]), [1, 2], atol=0.1)
    found.save(model=tmp_path / "a.npz")
    assert_allclose(hsad.detect(ground, crop=crop, model=tmp_path / "a.npz").scores, found.scores)
    fallback = {"fallback_from": "auto", "detector": "rx", "estimator": "lw-linear"}
    assert found.settings == fallback | {"screen": True}
    assert "fell back" in found.notes[-1]


@pytest.mark.parametrize("bands", [1, 2, 3, 30, 600])
@pytest.mark.parametrize("noise", [0, 1])
def test_a_lone_pixel_comes_first_whatever_the_bands_and_noise(rng, bands, noise):
    image = 100 + noise * rng.normal(size=(22, 25, bands))
    image[8, 9] += 20
    scores = hsad.detect(image).scores
    assert np.isfinite(scores).all() and np.unravel_index(scores.argmax(), (22, 25)) == (8, 9)


def test_the_spectral_measures_by_their_definitions(ground):
    pixels = ground.reshape(-1, ground.shape[2])
    model = SpectralModel.of(Sample([Moments.of(pixels)]), Recipe())
    gain = np.linspace(1, 3, pixels.shape[1])
    gaps, precision = pixels[:50] - model.mean, model.precision
    bumps = [
        np.convolve(band, np.ones(width))[: len(band)]
        for width in (1, 2, 4)
        for band in np.eye(len(precision))[: len(precision) - width + 1]
    ]
    matched = np.array([gaps @ precision @ s / np.sqrt(s @ precision @ s) for s in bumps])
    for compiled, tolerance in ((False, 1e-9), (True, 1e-3)):
        measures = model.for_stored(Units(gain, 7 * gain), compiled).measures(
            pixels[:50] / gain - 7
        )
        assert_allclose(measures[:, 0], np.linalg.norm(matched, 4, axis=0), tolerance)
        assert_allclose(measures[:, 2] ** 2, np.vecdot(gaps @ precision, gaps), tolerance)


@pytest.mark.parametrize("bands", [3, 43])
@pytest.mark.platform
def test_the_kernels_give_numpys_scores_on_any_tiling(ground, monkeypatch, bands):
    image = ground[..., :bands].astype(np.int16)
    image[:9, :30] = -9999
    expected = hsad.detect(image).scores
    monkeypatch.setattr("hsad.detectors.auto.view_maps.COMPILED_PIXELS", 0)
    compiled = hsad.detect(image).scores
    assert_allclose(compiled, expected, rtol=1e-3)
    monkeypatch.setattr(
        hsad.Cube, "tiles", lambda c, side=1: hsad.image.arrays.split(c.shape, (70, 8), 560)
    )
    assert_allclose(hsad.detect(image).scores, compiled, rtol=1e-4)


@pytest.mark.parametrize("name", ["abu-beach-1", "abu-urban-2", "pavia"])
def test_single_precision_changes_no_ranking_that_matters(data, monkeypatch, name):
    double = hsad.detect(name)
    monkeypatch.setattr("hsad.detectors.auto.view_maps.COMPILED_PIXELS", 0)
    single = hsad.detect(name)
    assert abs(single.auc - double.auc) < 1e-5
    first, second = (
        [(o.row, o.column) for o in found.objects()[:10]] for found in (single, double)
    )
    assert first == second


def test_a_large_scene_is_learnt_from_a_sample_and_still_finds_its_targets():
    cube = hsad.datasets.simulate()
    image = np.tile(cube.stored()[..., ::4], (2, 2, 1))
    found = hsad.detect(image, truth=np.tile(cube.labels, (2, 2)))
    assert found.auc > 0.99 and 39_000 < found.summary()["pixels_used"] < 41_000


def test_a_cube_stored_by_columns_is_not_held_whole(rng, monkeypatch):
    monkeypatch.setattr("hsad.image.cube._CHUNK_BYTES", 2**20)
    image = rng.normal(size=(600, 900, 20)).astype(np.float32)
    peaks, maps = [], []
    hsad.detect(image[:300], screen=False)  # loads the kernels
    for stored in (image, np.asfortranarray(image)):
        tracemalloc.start()
        maps.append(hsad.detect(stored, screen=False, jobs=1).scores)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert_allclose(*maps, rtol=1e-4)
    assert peaks[1] < 1.2 * peaks[0]
