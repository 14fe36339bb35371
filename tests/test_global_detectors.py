"""Global RX and its variants, on small cubes."""

import numpy as np
import pytest
import spectral
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.covariance import MinCovDet
from sklearn.decomposition import PCA

import hsad
from hsad.detectors.table import DETECTORS
from oracles import plain_rx, rx, write_envi


def test_sample_equals_spectral_python(image):
    assert_allclose(rx(image), spectral.rx(image.astype(float)), rtol=1e-9)


def test_background_mask_and_trim(image, labels):
    assert_allclose(rx(image, background=~labels), plain_rx(image, ~labels), rtol=1e-9)
    first = plain_rx(image)
    kept = first <= np.sort(first.ravel())[-1 - 221]
    found = hsad.detect(image, estimator="sample", trim=0.25)
    assert found.summary()["pixels_used"] == 663
    assert_allclose(found.scores, plain_rx(image, kept), rtol=1e-9)


@pytest.mark.parametrize("dtype", ["i1", "u1", "i2", ">i2", "u2", "i4", "u4", "i8", "u8"])
@pytest.mark.parametrize("large", [False, True])
def test_integers_over_their_whole_range(rng, monkeypatch, dtype, large):
    monkeypatch.setattr("hsad.passes.scene.LARGE_CUBE_VALUES", 0 if large else np.inf)
    native = np.dtype(dtype).newbyteorder("=")
    limits = np.iinfo(native)
    image = rng.integers(limits.min, limits.max, (30, 41, 5), native, endpoint=True)
    assert_allclose(rx(image.astype(dtype)), plain_rx(image), rtol=1e-9)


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
    monkeypatch.setattr("hsad.passes.scene.LARGE_CUBE_VALUES", 0)
    assert_allclose(hsad.detect(header, estimator=name).scores, expected, rtol=1e-9)


def test_nan_and_infinity_stay_out_and_come_back_nan(image):
    spoilt, valid = image.astype(float), np.ones(image.shape[:2], bool)
    spoilt[0, 0, 3], spoilt[4, 9], spoilt[8, 1, 0] = np.nan, np.inf, -np.inf
    valid[0, 0] = valid[4, 9] = valid[8, 1] = False
    assert_allclose(rx(spoilt), np.where(valid, plain_rx(image, valid), np.nan), rtol=1e-9)
    masked = np.ma.masked_array(image, np.repeat(~valid[..., None], 9, axis=2))
    assert_allclose(rx(masked), rx(spoilt), rtol=1e-9)


@pytest.mark.parametrize("fill", [0, -9999, -32768, -3.4028235e38, np.nan])
@pytest.mark.parametrize("dead", [0, -0.01, -9999, np.nan])
@pytest.mark.parametrize("border_last", [False, True])
def test_fill_borders_and_dead_bands_change_nothing(image, fill, dead, border_last):
    steps = [
        lambda x: np.pad(x, ((30, 2), (3, 40), (0, 0)), constant_values=fill),
        lambda x: np.insert(x, [0, 4, 4], dead, axis=2),
    ]
    padded = image.astype(np.float32)
    for step in steps[::-1] if border_last else steps:
        padded = step(padded)
    found = hsad.detect(padded, estimator="sample")
    assert_allclose(found.scores[30:-2, 3:-40], plain_rx(image), rtol=1e-9)
    assert np.isfinite(found.scores).sum() == 26 * 34
    assert "band(s): 0,5:7" in " ".join(found.notes)
    assert ("undeclared fill" in " ".join(found.notes)) != np.isnan(fill)


def test_a_band_that_only_looks_dead_at_first_is_kept(rng):
    image = rng.normal(size=(400, 120, 4))
    image[3:, :, 2] = 1
    assert_allclose(rx(image), plain_rx(image), rtol=1e-8)


def test_nodata(image):
    image[0, 0, 2], image[1, 1], image[2, 2, 4] = 77, 0, 0
    assert np.argwhere(np.isnan(rx(image, nodata=77))).tolist() == [[0, 0], [1, 1]]
    assert np.argwhere(np.isnan(rx(image, nodata=0))).tolist() == [[1, 1]]
    assert_allclose(rx(image, nodata="none"), plain_rx(image), rtol=1e-9)


def test_singular_sample_covariance_warns_and_uses_the_pseudo_inverse(image):
    with pytest.warns(UserWarning, match="lw-linear"):
        scores = rx(image, crop="0:2,0:3")
    assert_allclose(scores, 25 / 6)  # every one of n points in n − 1 dimensions has (n − 1)² / n


def test_any_scikit_learn_estimator(image):
    pixels, estimator = image.reshape(-1, 9), MinCovDet(random_state=0)
    found = hsad.detect(image, estimator=estimator)
    assert not hasattr(estimator, "covariance_") and found.settings["estimator"] == "MinCovDet"
    assert_allclose(found.scores.ravel(), estimator.fit(pixels).mahalanobis(pixels), rtol=1e-8)


def test_components(image):
    leading = PCA(4).fit_transform(image.reshape(-1, 9).astype(float)).reshape(26, 34, 4)
    assert_allclose(rx(image, components=4), plain_rx(leading), rtol=1e-8)
    rest = hsad.detect(image, detector="subspace-rx", subspace=4).scores
    assert_allclose(rest, plain_rx(image) - plain_rx(leading), rtol=1e-7)


def test_noise_whitened_components_equal_spectral_python(rng):
    image = rng.normal(size=(150, 70, 6)).cumsum(axis=0) * np.arange(6) + rng.normal(
        size=(150, 70, 6)
    )
    gaps = np.concatenate([np.diff(image, axis=axis).reshape(-1, 6) for axis in (0, 1)])
    noise = spectral.GaussianStats(np.zeros(6), gaps.T @ gaps / len(gaps) / 2)
    expected = spectral.mnf(spectral.calc_stats(image), noise).reduce(image, num=3)
    assert_allclose(
        rx(image, components=3, noise_whitened=True), plain_rx(expected.real), rtol=1e-6
    )


def test_utd_formulas(image):
    pixels = image.reshape(-1, 9).astype(float)
    mean = pixels.mean(axis=0)
    pulled = np.linalg.solve(np.cov(pixels.T), (pixels - mean).T).T
    for detector, left in (("utd", 1 - mean), ("rxd-utd", pixels - 1)):
        scores = hsad.detect(image, detector=detector).scores.ravel()
        assert_allclose(scores, (left * pulled).sum(axis=1), rtol=1e-7, atol=1e-7)


def test_cluster_rx_scores_each_material_against_itself(rng):
    image = rng.normal(size=(30, 40, 4))
    image[:, 15:] = 3 * image[:, 15:] + 100
    expected = np.hstack([plain_rx(image[:, :15]), plain_rx(image[:, 15:])])
    assert_allclose(hsad.detect(image, detector="cluster-rx", clusters=2).scores, expected)


@pytest.mark.parametrize("detector", DETECTORS)
@pytest.mark.parametrize("components", [None, 5])
def test_every_detector_ignores_labels_and_leaves_its_input(image, labels, detector, components):
    image = image.astype(float)
    image[:2] = np.nan
    before, options = image.copy(), {"detector": detector, "components": components}
    scores = hsad.detect(image, **options, truth=labels).scores
    assert_array_equal(scores, hsad.detect(image, **options, truth=~labels, jobs=1).scores)
    assert_array_equal(np.isfinite(scores), np.isfinite(image[..., 0]))
    assert_array_equal(image, before)


def test_bands_and_crop(image, labels):
    expected = plain_rx(image[2:20, 5:, [0, 1, 2, 7]])
    assert_allclose(rx(image, crop="2:20,5:", bands="0:3,7"), expected)
    found = hsad.detect(
        image, detector="rx", crop=np.s_[2:20, 5:], bands=[0, 1, 2, 7], truth=labels
    )
    assert_allclose(found.scores, expected)
    assert (found.objects()[0].row, found.objects()[0].column) == (5, 7)


def test_saved_model_scores_other_cubes(image, here):
    hsad.detect(image[:13], estimator="sample").save(model="model.npz")
    upper = np.arange(26)[:, None] + np.zeros(34) < 13
    assert_allclose(hsad.detect(image, model="model.npz").scores, plain_rx(image, upper), rtol=1e-9)
    flat = image.copy()
    flat[13:, :, 2] = 2000  # constant in the new cube, but the model still needs it
    assert_allclose(hsad.detect(flat[13:], model="model.npz").scores, plain_rx(flat, upper)[13:])


def test_saved_model_refuses_other_bands_and_versions(image, here):
    def cube(shift):
        centres = ",".join(str(400 + shift + 10 * k) for k in range(9))
        return write_envi(f"{shift}.img", image, extra=f"wavelength = {{{centres}}}")

    hsad.detect(cube(0), estimator="oas").save(model="model.npz")
    empty = np.where(np.arange(9) == 3, np.nan, image)
    for other, message in ((image[..., :8], "8 bands"), (cube(5), "405 nm"), (empty, "3 .empty")):
        with pytest.raises(ValueError, match=f"model.npz.*{message}"):
            hsad.detect(other, model="model.npz")
    np.savez("later.npz", **{**np.load("model.npz"), "version": 2})
    np.savez("other.npz", a=image)
    for name, message in (("later.npz", "version 2"), ("other.npz", "not a background model")):
        with pytest.raises(ValueError, match=message):
            hsad.detect(image, model=name)


def test_a_version_1_model_as_the_docs_describe_it(image, here):
    arrays = {"mean": [2000.0, 1990.0], "whitener": [[2.0, 1.0], [0.0, 3.0]], "bands": [1, 4]}
    arrays |= {"band_count": 9, "wavelengths": [], "settings": '{"detector": "rx"}'}
    np.savez("model.npz", kind="hsad background", version=1, **arrays)
    first, second = image[..., 1] - 2000.0, image[..., 4] - 1990.0
    expected = (2 * first + second) ** 2 + (3 * second) ** 2
    assert_allclose(hsad.detect(image, model="model.npz").scores, expected)
