"""The `detection` and `search` radii."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hsad
from evaluation.studies import detection_radius
from hsad.covariance import SCOPE, WDRCOE, WISE, scope_pair
from hsad.covariance.estimators import ESTIMATORS, choose
from hsad.covariance.fit import Sample
from hsad.covariance.moments import Moments
from hsad.covariance.spectrum import Spectrum
from oracles import matrix_divergence

WITH_RADIUS = [name for name in ESTIMATORS if choose(name).radius]
every_rule = pytest.mark.parametrize("rule", ["detection", "search"])


def fit(samples, name, rule):
    return Sample([Moments.of(samples)]).fit(choose(name, rule))


@pytest.fixture
def samples(rng):
    return rng.normal(size=(200, 20)) * np.geomspace(0.01, 10, 20)


def test_the_radii_are_the_documented_formulas(samples):
    values = np.linalg.eigvalsh(np.cov(samples.T, bias=True))
    target = np.sqrt(np.mean(values**2))

    def whole_way(to):
        return np.sum((np.sqrt(values) - np.sqrt(to)) ** 2)

    model = SCOPE("wasserstein", radius="detection").fit(samples)
    expected = 2 * 20 / 200 * np.sqrt(whole_way(target) * values[:-8].sum())
    assert_allclose([model.radius_, model.tau_], [expected, target**-2])
    model = SCOPE("wasserstein", radius="search").fit(samples)
    assert_allclose(model.radius_, 0.15 * whole_way(0.03 * target))
    assert_allclose(model.tau_, (0.03 * target) ** -2)
    model = SCOPE("wasserstein", radius="search", tau=4).fit(samples)
    assert_allclose([model.radius_, model.tau_], [0.15 * whole_way(0.5), 4])


@pytest.mark.parametrize(
    "model",
    [*map(SCOPE, ["kl", "symmetrized-stein", "frobenius", "weighted-frobenius"]), WISE(), WDRCOE()],
    ids=repr,
)
def test_every_estimator_moves_equally_far(rng, model):
    samples = rng.normal(size=(2000, 20)) * np.geomspace(0.1, 10, 20)
    moved = model.set_params(radius="detection").fit(samples).covariance_
    distance = matrix_divergence("wasserstein", moved, np.cov(samples.T, bias=True))
    assert_allclose(distance, SCOPE("wasserstein", radius="detection").fit(samples).radius_, 1e-5)
    assert_allclose(model.set_params(radius=model.radius_).fit(samples).covariance_, moved)


def test_kl_never_shrinks_less_than_the_paper_does(samples):
    few = samples[:22]
    assert SCOPE(radius="detection").fit(few).radius_ == SCOPE().fit(few).radius_


@every_rule
@pytest.mark.parametrize("name", WITH_RADIUS)
def test_the_rules_scale_with_the_data_and_take_batches(samples, name, rule):
    parts = [samples[:n] for n in (4, 15, 21, 200)]
    alone = [fit(part, name, rule).shrunk.values for part in parts]
    for scale in (1e-6, 1e6):
        batch = Spectrum.stack([Sample([Moments.of(scale * part)]).spectrum for part in parts])
        assert_allclose(choose(name, rule).shrink(batch).values / scale**2, alone, rtol=1e-5)


@every_rule
@pytest.mark.parametrize("name", ["w-scope", "wise", "frobenius-scope"])
def test_degenerate_samples_get_full_rank(samples, name, rule):
    for awkward in (samples[:2], samples[:, :1], np.tile(samples, 2), np.eye(20)):
        assert fit(awkward, name, rule).shrunk.values.min() > 0


@every_rule
def test_a_matrix_needs_its_sample_count(samples, rule):
    nominal = np.cov(samples[:12].T, bias=True)
    pair = scope_pair(nominal, divergence="wasserstein", radius=rule, n_samples=12)
    expected = SCOPE("wasserstein", radius=rule).fit(samples[:12]).covariance_
    assert_allclose(pair[0], expected, atol=1e-8)
    with pytest.raises(ValueError, match=f"{rule} radius needs n_samples"):
        scope_pair(nominal, divergence="wasserstein", radius=rule)


@pytest.mark.parametrize("window", [(1, 3), (3, 7)])
@pytest.mark.parametrize("name", ["w-scope", "wise", "kl-scope"])
def test_each_ring_has_its_own_radius(image, name, window):
    image = image[:12, :12].astype(float)
    image[:4, :4] = 2000  # rings without any variance
    found = hsad.detect(image, estimator=name, radius="detection", window=window)
    ring = np.zeros((12, 12), bool)
    for width, inside in zip(window[::-1], (True, False), strict=True):
        square = slice(8 - width // 2, 9 + width // 2)
        ring[square, square] = inside
    fitted = fit(image[ring], name, "detection")
    gap = image[8, 8] - fitted.mean
    assert_allclose(found.scores[8, 8], gap @ fitted.precision @ gap, rtol=1e-6)
    assert np.isfinite(found.scores).all() and found.settings["radius_rule"] == "detection"


@pytest.mark.parametrize(("crops", "least"), [(1.2, 0.955), (None, 0.966)])
def test_w_scope_beats_ledoit_wolf_on_the_real_scenes(data, crops, least):
    lineup = {"ours": {"estimator": "w-scope", "radius": "detection"}}
    found = hsad.evaluate(data / "scenes", lineup, estimators="lw-linear", crop_objects=crops)
    means = {row["name"]: row["auc"] for row in found.means}
    assert means["ours"] > least > means["lw-linear"]


def test_the_study_holds_a_scene_out(data):
    rows = detection_radius.study(["pavia", "hydice"])
    strengths = np.array([figures for name, figures in rows.items() if "strength" in name])
    best_for_pavia = strengths[:, 0].mean(axis=1).argmax()
    assert_allclose(rows["chosen without the scene"][1], strengths[best_for_pavia, 1])
    found = hsad.detect("hydice", estimator="w-scope", radius="detection")
    assert_allclose(rows["strength 2"][1, 1], found.auc, atol=1e-5)
