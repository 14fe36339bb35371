"""Defects are found and put right, and what is real is left alone."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hsad
from evaluation.studies import defects
from hsad.scene.prepare import check_pixels
from hsad.screening.faults.band_model import BandModel
from hsad.screening.faults.robust import robust_deviation

BOTH_WAYS = pytest.mark.parametrize("turn", [np.asarray, lambda x: x.swapaxes(0, 1)], ids="xy")


def error(mended, clean):
    """The root mean square, in band spreads, where the two differ."""
    gaps = (mended - clean) / clean.std(axis=(0, 1))
    return np.sqrt(np.mean(gaps[gaps != 0] ** 2))


def test_a_clean_cube_is_left_as_it_is(clean, screened):
    mended, summary = screened(clean)
    assert_array_equal(mended, clean)
    assert (summary["values_repaired"], summary["bands_dropped"], summary["notes"]) == (0, {}, [])
    assert_allclose(hsad.detect(clean).scores, hsad.detect(clean, screen=False).scores)


@pytest.mark.parametrize("count", [1, 2, 7, 40])
def test_robust_deviation_is_the_median_absolute_deviation(rng, count):
    values = rng.standard_t(2, (2 * count + 1, 5))
    expected = np.median(np.abs(values - np.median(values, axis=0)), axis=0)
    assert_allclose(robust_deviation(values), 1.4826 * expected)


@pytest.mark.parametrize("bands", [8, 33, 65])
@pytest.mark.parametrize("kernel", [None, check_pixels])
@pytest.mark.parametrize("dtype", [float, np.int16, ">u2"])
def test_suspects_are_the_pixels_with_a_large_residual(clean, bands, kernel, dtype):
    pixels = clean.reshape(-1, 65)[bands % 5 :, :bands].astype(dtype)
    model, limits = BandModel.fit(pixels), np.linspace(2.5, 4, bands)
    worst = (np.abs(model.residuals(pixels)) / limits).max(axis=1)
    sure = abs(worst - 1) > 1e-3
    assert_array_equal(model.suspects(pixels, limits, kernel)[sure], worst[sure] > 1)


@pytest.mark.parametrize("width", [1, 5, 20])
def test_gaps_are_filled_with_the_conditional_mean(clean, rng, width):
    pixels = clean.reshape(-1, 65)
    model = BandModel.fit(pixels)
    gap, covariance = (
        rng.permutation(65) < width,
        model.correlation * np.outer(model.spread, model.spread),
    )
    weights = np.linalg.solve(covariance[~gap][:, ~gap], covariance[~gap][:, gap])
    expected = model.mean[gap] + (pixels[:9] - model.mean)[:, ~gap] @ weights
    assert_allclose(model.filled(pixels[:9], np.tile(gap, (9, 1)))[:, gap], expected, rtol=1e-6)


@pytest.mark.parametrize("dtype", [np.int16, np.float32, ">u2"])
def test_exactly_the_spikes_are_repaired_and_the_input_is_not(clean, screened, rng, dtype):
    image = clean.clip(1).astype(dtype)
    good = image.astype(float)
    defects.spikes(image, rng)
    before = image.copy()
    mended, summary = screened(image)
    assert_array_equal(image, before)
    assert_array_equal(mended != image, image != good)
    assert summary["repairs"] == {"spikes": np.sum(image != good)} and error(mended, good) < 0.2
    assert "lone spikes" in summary["notes"][0]


@BOTH_WAYS
@pytest.mark.parametrize("value", [0, 9000, np.nan, "gain"])
def test_dead_and_hot_elements(clean, screened, turn, value):
    image = clean.copy()
    for column, band in ((0, 0), (30, 20), (30, 50), (61, 64)):
        image[:, column, band] = 1.8 * image[:, column, band] if value == "gain" else value
    mended, summary = screened(turn(image))
    assert summary["values_repaired"] == 4 * 60 and error(mended, turn(clean)) < 0.2


@pytest.mark.parametrize("bands", [slice(32, None), slice(0, 20), slice(25, 33)])
@pytest.mark.parametrize(("value", "length"), [(0, 80), (0, 15), (100, 80), (np.nan, 80)])
def test_lines_that_lost_bands(clean, screened, bands, value, length):
    image = clean.copy()
    image[[7, 8, 40], :length, bands] = value
    mended, summary = screened(image)
    assert summary["pixels_scored"] == 60 * 80 and error(mended, clean) < 0.35


@BOTH_WAYS
@pytest.mark.parametrize("defect", [defects.stripes, defects.offset_stripes, defects.broad_stripes])
def test_stripes_are_evened_out(clean, screened, rng, turn, defect):
    image = clean.copy()
    defect(image, rng)
    mended, summary = screened(turn(image))

    def roughness(values):
        return np.diff((values - clean).mean(axis=0), axis=0).std()

    assert roughness(turn(mended)) < 0.5 * roughness(image)
    assert any("stripes" in note for note in summary["notes"])


def test_stripes_are_the_same_when_learnt_in_batches(clean, screened, rng, monkeypatch):
    image = clean.copy()
    defects.stripes(image, rng)
    whole, _ = screened(image)
    monkeypatch.setattr("hsad.screening.faults.stripes._MOST_VALUES", 9000)
    monkeypatch.setattr("hsad.screening.mending._BATCH_PIXELS", 700)
    assert (whole != image).mean() > 0.9
    assert_allclose(screened(image)[0], whole, rtol=1e-8)


@pytest.mark.parametrize("defect", defects.DEFECTS)
def test_integers_are_screened_as_floats_are(clean, screened, rng, defect):
    image = clean.copy()
    defects.DEFECTS[defect](image, rng)
    image = image.clip(0, 2**15 - 1).round()
    expected, facts = screened(image)
    for dtype in (np.int16, ">u2"):
        mended, summary = screened(image.astype(dtype))
        assert summary["bands_dropped"] == facts["bands_dropped"]
        assert len(summary["notes"]) == len(facts["notes"])
        gaps = np.abs(mended - expected) / clean.std(axis=(0, 1))
        assert np.quantile(gaps, 0.999) < 0.02  # repairs are rounded to the stored type


def test_a_loss_that_begins_in_dark_bands(clean, screened, rng):
    good = clean.copy()
    good[..., 28:40] = rng.normal(0, 3, (60, 80, 12))
    image = good.copy()
    image[20, :, 34:] = 0
    assert error(screened(image)[0][..., 40:], good[..., 40:]) < 0.5


def test_streaks_and_dimmed_lines(clean, screened, rng):
    image = clean.copy()
    image[3:5, 9, 20] = image[30, 40:43, 50] = 9000
    image[rng.random(60) < 0.15, 70, 30] = 0
    image[45, :, 40:] *= 0.4
    mended, _ = screened(image)
    assert (mended != image)[abs(image - clean) > 500].all() and error(mended, clean) < 0.35


@pytest.mark.parametrize("run", [False, True])
def test_noisy_bands_are_dropped_and_other_detectors_name_them(clean, screened, rng, run):
    image = clean.copy()
    defects.noisy_bands(image, rng, run=run)
    spoilt = np.flatnonzero((image != clean).any(axis=(0, 1))).tolist()
    assert screened(image)[1]["bands_dropped"] == {"noisy": spoilt}
    plain = hsad.detect(image, estimator="oas")
    assert plain.summary()["bands_used"] == 65
    assert "screen=True" in plain.notes[0] and f"bands {spoilt[0]}" in plain.notes[0]


@pytest.mark.parametrize("defect", [defects.spikes, defects.elements, defects.lost_lines])
def test_other_detectors_point_to_screening_for_plain_faults(clean, rng, defect):
    image = clean.copy()
    defect(image, rng)
    assert "dead values in bands" in hsad.detect(image, estimator="oas").notes[0]


@pytest.mark.parametrize("unit", [1e-60, 1e-4, 1e50])
def test_units_do_not_matter(clean, screened, rng, unit):
    image = clean.copy()
    defects.all_five(image, rng)
    assert_allclose(screened(unit * image)[0], unit * screened(image)[0], rtol=1e-5)


@pytest.mark.parametrize("width", [2, 3, 4])
@pytest.mark.parametrize("depth", [-0.5, 3])
def test_narrow_features_survive(clean, screened, rng, width, depth):
    image = clean.copy()
    for k in range(12):
        band = rng.integers(65 - width)
        image[5 * k, 3 + 6 * k, band : band + width] *= 1 + depth
    assert_array_equal(screened(image)[0], image)


def test_small_and_saturated_targets_and_a_straight_road_survive(clean, screened):
    image = clean.copy()
    paint = 2500 + 1200 * np.sin(np.arange(65) / 5)
    image[10, 10] += 0.2 * (paint - image[10, 10])
    image[20, 30] = np.minimum(3 * image[20, 30], 6000)
    image[30:32, 40:42] = 6000
    image[:, 55] = paint + clean[:, 55] - clean[:, 55].mean(axis=0)
    assert_array_equal(screened(image)[0], image)


def test_a_quiet_band_that_alone_shows_a_target_is_kept(clean, rng):
    image = clean.copy()
    image[..., 30] = 500 + 10 * rng.normal(size=(60, 80))
    image[20:22, 33:35, 30] += 400
    image[40, 50, 30] += 400
    found = hsad.detect(image)
    assert found.summary()["bands_dropped"] == {} and found.summary()["values_repaired"] == 0
    assert found.mask(0.01)[20:22, 33:35].all() and found.mask(0.01)[40, 50]


@pytest.mark.parametrize(
    ("shape", "why"), [((30, 30, 4), "too few"), ((5, 6, 50), "too few"), ((30, 30, 40), "noise")]
)
def test_screening_says_when_it_cannot_work(rng, screened, shape, why):
    image = rng.normal(size=shape)
    image[2, 3, 1] = 50
    mended, summary = screened(image)
    assert_array_equal(mended, image)
    assert summary["bands_dropped"] == {} and why in summary["notes"][0]


def test_fewer_pixels_than_bands(screened):
    image = hsad.datasets.simulate().read()[:10, :12].copy()
    image[4, 5, 60] = 30000
    mended, summary = screened(image)
    assert summary["repairs"] == {"spikes": 1} and mended[4, 5, 60] < 6000


@pytest.mark.parametrize("sampled", [40_000, 2400])
def test_any_tiling_and_any_detector_count_and_repair_alike(clean, rng, monkeypatch, sampled):
    monkeypatch.setattr("hsad.screening.sample.LEARNING_PIXELS", sampled)
    monkeypatch.setattr("hsad.scene.prepared._LEAST_SAMPLE", 0)
    image = clean.copy()
    defects.all_five(image, rng)
    image[12:14, 16:18, 40] += 3000  # an object in one band, across the corner of four tiles
    runs = [
        {},
        {"estimator": "oas", "screen": True},
        {"detector": "crd", "window": (1, 3), "screen": True},
    ]
    expected = [hsad.detect(image, **run) for run in runs]
    monkeypatch.setattr("hsad.scene.prepare.KEEP_BYTES", 0)
    monkeypatch.setattr(
        hsad.Cube, "tiles", lambda c, side=1: hsad.image.arrays.split(c.shape, (13, 17), 221)
    )
    for run, whole in zip(runs, expected, strict=True):
        tiled = hsad.detect(image, **run)
        assert_allclose(tiled.scores, whole.scores, rtol=1e-7)
        assert tiled.notes == whole.notes and tiled.summary()["values_repaired"] > 0
