"""Global RX and its variants, on small cubes."""

import numpy as np
import pytest
import spectral
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.covariance import MinCovDet
from sklearn.decomposition import PCA

import hsad
from hsad.detectors.registry import DETECTORS
from oracles import plain_rx, rx


def test_sample_equals_spectral_python(image):
    assert_allclose(rx(image), spectral.rx(image.astype(float)), rtol=1e-9)


def test_background_mask_and_trim(image, labels):
    assert_allclose(rx(image, background=~labels), plain_rx(image, ~labels), rtol=1e-9)
    first = plain_rx(image)
    kept = first <= np.sort(first.ravel())[-1 - 221]
    found = hsad.detect(image, estimator="sample", trim=0.25)
    assert found.summary()["pixels_used"] == 663
    assert_allclose(found.scores, plain_rx(image, kept), rtol=1e-9)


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
