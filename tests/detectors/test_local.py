"""Local RX and CRD against per-pixel loops."""

import numpy as np
import pytest
import spectral
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.covariance import LedoitWolf

import hsad
from hsad.covariance.estimators import ESTIMATORS, choose
from hsad.covariance.spectrum import Spectrum
from hsad.detectors.local import ring_scores
from oracles import plain_rx, ring_mask, rx

pytestmark = pytest.mark.filterwarnings("ignore:A ring of")


def textured(rng, rows, columns, bands):
    mixing = rng.normal(size=(bands, bands)) * np.geomspace(1, 100, bands)[:, None]
    return rng.normal(size=(rows, columns, bands)) @ mixing + 5000


def loop(image, window, score, member=None):
    valid, scores = np.isfinite(image).all(axis=2), np.full(image.shape[:2], np.nan)
    member = valid if member is None else valid & member
    for row, column in np.argwhere(valid):
        ring = image[ring_mask(image.shape, row, column, window) & member]
        scores[row, column] = score(image[row, column], ring)
    return scores


def rx_with(estimator):
    """By the ring's SVD: its covariance loses ten digits when pixels barely outnumber bands."""

    def score(pixel, ring):
        centred = ring - ring.mean(axis=0)
        _, singular, axes = np.linalg.svd(centred)
        values = np.pad(singular, (0, len(axes) - len(singular)))[::-1] ** 2 / len(ring)
        fourth = np.mean(np.sum(centred**2, axis=1) ** 2)
        shrunk = estimator.shrink(Spectrum.of(values, len(ring), fourth))
        return (axes[::-1] @ (pixel - ring.mean(axis=0))) ** 2 @ shrunk.inverse

    return score


@pytest.mark.parametrize("name", ESTIMATORS)
@pytest.mark.parametrize("bands", [13, 39, 40, 56], ids="{}-bands-for-a-ring-of-40".format)
def test_every_estimator_equals_a_loop(rng, name, bands):
    image = textured(rng, 9, 12, bands)
    image[4, 4], image[0, 9, 1] = np.nan, np.inf
    image[6, 1:4] = image[6, 0]  # real scenes repeat pixels
    found = hsad.detect(image, estimator=name, window=(3, 7))
    settings = found.settings
    expected = loop(
        image, (3, 7), rx_with(choose(name, settings.get("radius"), None, settings.get("nominal")))
    )
    assert_allclose(found.scores, expected, rtol=1e-6)


@pytest.mark.parametrize("bands", [1, 2, 3, 7, 8, 9, 16, 17, 24, 25, 33])
@pytest.mark.parametrize("name", ["lw-linear", "w-scope"])
def test_band_counts_around_the_vector_width(rng, bands, name):
    image, member = textured(rng, 6, 8, bands), rng.random((6, 8)) < 0.9
    scores = hsad.detect(image, estimator=name, window=(1, 5), background=member).scores
    assert_allclose(scores, loop(image, (1, 5), rx_with(choose(name)), member), rtol=1e-6)


@pytest.mark.parametrize("name", ["sample", "lw-linear", "kl-scope", "ss-scope", "qis"])
@pytest.mark.parametrize("window", [(5, 21), (5, 11)])
def test_real_spectra_equal_a_loop(data, name, window):
    image = hsad.datasets.load("san-diego-2").read()[20:42, 30:56]
    scores, score = hsad.detect(image, estimator=name, window=window).scores, rx_with(choose(name))
    for row, column in ((0, 0), (11, 13), (12, 17), (21, 25), (5, 20)):
        ring = image[ring_mask(image.shape, row, column, window)]
        assert_allclose(scores[row, column], score(image[row, column], ring), rtol=1e-6)


def few_materials(rng, noise):
    """As real spectra are: a few large eigenvalues, and a floor of noise."""
    materials = rng.normal(size=(4, 40)) * np.geomspace(1, 0.02, 4)[:, None]
    return rng.normal(size=(11, 14, 4)) @ materials + noise * rng.normal(size=(11, 14, 40)) + 3


@pytest.fixture
def stopped_early(monkeypatch):
    """The number of rings in each batch that was scored from its large eigenvalues."""
    counts, original = [], ring_scores._by_leading_rows

    def counted(estimator, diagonal, *rest):
        counts.append(len(diagonal))
        return original(estimator, diagonal, *rest)

    monkeypatch.setattr(ring_scores, "_by_leading_rows", counted)
    return counts


@pytest.mark.parametrize("name", ["kl-scope", "ss-scope"])
@pytest.mark.parametrize(("noise", "early"), [(0.3, False), (0.02, True), (1e-3, True)])
def test_stopping_early_changes_no_score(rng, stopped_early, name, noise, early):
    image = few_materials(rng, noise)
    image[5, 5] = np.nan
    scores = hsad.detect(image, estimator=name, window=(3, 11)).scores
    assert_allclose(scores, loop(image, (3, 11), rx_with(choose(name))), rtol=1e-7)
    assert bool(stopped_early) == early


@pytest.mark.parametrize("unit", [1e-25, 1e25])
def test_stopping_early_does_not_depend_on_the_unit(rng, unit):
    image = few_materials(rng, 1e-2)
    scores = [hsad.detect(x, detector="rx", window=(3, 11)).scores for x in (image, unit * image)]
    assert_allclose(*scores, rtol=1e-7)


def test_singular_rings_are_not_stopped_early(rng, stopped_early):
    image = few_materials(rng, 1e-2)
    image[..., 1] = image[..., 0] + 1e-3 * image[..., -1]  # which the pivots hardly show
    scores = hsad.detect(image, estimator="kl-scope", window=(3, 11)).scores
    assert_allclose(scores, loop(image, (3, 11), rx_with(choose("kl-scope"))), rtol=1e-6)
    assert not stopped_early


@pytest.mark.platform
def test_spectral_python(rng):
    image = textured(rng, 15, 19, 10)
    spectral.settings.show_progress = False
    assert_allclose(rx(image, window=(3, 9)), spectral.rx(image, window=(3, 9)), rtol=3e-7)
    expected = spectral.rx(image, window=(3, 9), cov=np.cov(image.reshape(-1, 10).T))
    assert_allclose(rx(image, window=(3, 9), local_mean=True), expected, rtol=3e-7)


def test_scikit_learn_estimator_in_a_window(rng):
    image = textured(rng, 7, 8, 5)
    theirs = hsad.detect(image, estimator=LedoitWolf(), window=(1, 5)).scores
    assert_allclose(hsad.detect(image, estimator="lw-l", window=(1, 5)).scores, theirs, rtol=1e-8)


@pytest.mark.parametrize(
    "options",
    [{"estimator": "sample"}, {"estimator": "kl-scope"}, {"detector": "crd"}, {"local_mean": True}],
    ids=str,
)
def test_tiles_and_threads_do_not_matter(rng, monkeypatch, options):
    image = textured(rng, 23, 45, 12)
    expected = hsad.detect(image, window=(3, 7), **options).scores
    assert_array_equal(hsad.detect(image, window=(3, 7), jobs=1, **options).scores, expected)
    monkeypatch.setattr("hsad.detectors.local.windows.TILE_COLUMNS", 4)
    assert_allclose(hsad.detect(image, window=(3, 7), **options).scores, expected, rtol=1e-9)


@pytest.mark.parametrize("name", ["sample", "lw-linear", "kl-scope"])
@pytest.mark.parametrize("column", [0, 12])
def test_a_bright_pixel_leaves_no_trace(rng, name, column):
    image = textured(rng, 9, 40, 12)
    bright = image.copy()
    bright[4, column] *= 1e4
    scores = [hsad.detect(x, estimator=name, window=(3, 7)).scores for x in (image, bright)]
    assert_allclose(scores[1][:, column + 4 :], scores[0][:, column + 4 :], rtol=1e-9)


@pytest.mark.parametrize("bands", [5, 30])
def test_empty_and_uniform_rings_get_the_global_score(rng, bands):
    image = textured(rng, 20, 30, bands)
    image[:9, :9], image[4, 4] = np.nan, image[15, 15]
    image[:9, 20:] = image[0, 20]
    found = hsad.detect(image, estimator="lw-linear", window=(1, 5))
    overall = hsad.detect(image, estimator="lw-linear").scores
    assert_array_equal(np.isfinite(found.scores), np.isfinite(overall))
    assert_array_equal(found.scores[4, [4, 25]], overall[4, [4, 25]])
    assert "global RX score" in found.notes[-1] or "global RX score" in found.notes[-2]


def test_trim_keeps_outliers_out_of_the_rings(image):
    kept = plain_rx(image) <= np.sort(plain_rx(image).ravel())[-1 - 221]
    assert_allclose(rx(image, window=(1, 9), trim=0.25), rx(image, window=(1, 9), background=kept))


@pytest.mark.parametrize("bands", [8, 23, 24, 40])
@pytest.mark.parametrize("weight", [1e-6, 0.1])
def test_crd_equals_a_loop(rng, bands, weight):
    image = textured(rng, 8, 11, bands)
    image[3, 3], image[6, 9] = np.nan, image[6, 8]

    def score(pixel, ring):
        penalty = np.diag(weight**0.5 * np.linalg.norm(ring - pixel, axis=1))
        wanted = np.concatenate([pixel, np.zeros(len(ring))])
        return np.linalg.norm(
            pixel - np.linalg.lstsq(np.vstack([ring.T, penalty]), wanted)[0] @ ring
        )

    scores = hsad.detect(image, detector="crd", window=(1, 5), regularization=weight).scores
    assert_allclose(scores, loop(image, (1, 5), score), rtol=1e-6, atol=1e-9)


def test_crd_scores_systems_too_singular_to_factor(rng):
    image = np.repeat(textured(rng, 7, 1, 30), 9, axis=1) + 1e-9 * rng.normal(size=(7, 9, 30))
    scores = hsad.detect(image, detector="crd", window=(1, 5)).scores
    assert (scores < 1e-6).all()
