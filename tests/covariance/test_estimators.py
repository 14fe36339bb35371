"""Moments, the baselines, cross-validation and the scikit-learn classes."""

import mpmath as mp
import nonlinshrink
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.stats import multivariate_normal
from sklearn.covariance import ledoit_wolf, oas
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import GridSearchCV
from sklearn.utils.estimator_checks import parametrize_with_checks

from hsad.covariance import QIS, SCOPE, WDRCOE, WISE, LedoitWolfNonlinear
from hsad.covariance.cross_validation import fold_moments
from hsad.covariance.estimators import ESTIMATORS, choose
from hsad.covariance.fit import Sample
from hsad.covariance.moments import Moments, merge
from hsad.covariance.spectrum import Spectrum
from oracles import matrix_divergence

CLASSES = [SCOPE(), SCOPE("frobenius"), LedoitWolfNonlinear(), QIS(), WISE(), WDRCOE()]
every_estimator = pytest.mark.parametrize("name", ESTIMATORS)


def fit(samples, name, radius=None):
    return Sample(fold_moments(samples, 0)).fit(choose(name, radius))


def test_merged_moments_are_the_definitions_despite_a_large_offset(rng):
    gaps = rng.exponential(size=(300, 4))
    merged = merge(Moments.of(part) for part in np.split(gaps + 1e8, [0, 1, 7, 200]))
    gaps -= gaps.mean(axis=0)
    lengths = (gaps**2).sum(axis=1)
    assert merged.count == 300
    assert_allclose(merged.scatter, gaps.T @ gaps, atol=1e-5)
    assert_allclose(merged.third, lengths @ gaps, rtol=1e-6)
    assert_allclose(merged.fourth, lengths @ lengths, rtol=1e-6)


@pytest.mark.parametrize("n", [5, 20, 21, 200])
def test_linear_estimators_equal_scikit_learn(rng, n):
    samples = rng.normal(size=(n, 20)) * np.arange(1, 21) + 50
    assert_allclose(fit(samples, "lw-linear").covariance, ledoit_wolf(samples)[0], atol=1e-9)
    assert_allclose(fit(samples, "oas").covariance, oas(samples)[0], atol=1e-9)
    assert_allclose(fit(samples, "sample").covariance, np.cov(samples.T), atol=1e-9)


@pytest.mark.parametrize("n", [15, 25, 60, 400])
def test_lw_nonlinear_equals_the_package(rng, n):
    samples = rng.normal(size=(n, 30)) * np.linspace(1, 2, 30)
    expected = nonlinshrink.shrink_cov(samples)
    assert_allclose(LedoitWolfNonlinear().fit(samples).covariance_, expected, atol=1e-6)


def exact_lw_nonlinear(values, n, p):
    c, h, root = mp.mpf(p) / n, mp.mpf(n) ** (mp.mpf(-1) / 3), mp.sqrt(5)

    def density_and_hilbert(at):
        f = big_h = 0
        for other in values:
            x, weight = (at - other) / (h * other), 1 / (h * other * len(values))
            f += weight * 3 / (4 * root) * max(1 - x**2 / 5, 0)
            logarithm = mp.log(abs((root - x) / (root + x)))
            big_h += weight * (-3 * x / 10 + 3 / (4 * root) * (1 - x**2 / 5) * logarithm) / mp.pi
        return mp.pi * at * f, mp.pi * at * big_h, big_h

    parts = [(v, *density_and_hilbert(v)[:2]) for v in values]
    if p <= n:
        return [v / ((c * f) ** 2 + (1 - c - c * g) ** 2) for v, f, g in parts]
    null = 1 / (mp.pi * (c - 1) * density_and_hilbert(0)[2])
    return [null] * (p - n) + [v / (f**2 + g**2) for v, f, g in parts]


def exact_qis(values, n, p):
    c, inverse, shrunk = mp.mpf(p) / n, [1 / v for v in values], []
    h = min(c**2, c**-2) ** mp.mpf("0.35") / mp.mpf(p) ** mp.mpf("0.35")
    for own in inverse:
        spread = [(j, (j - own) ** 2 + h**2 * j**2) for j in inverse]
        theta = mp.fsum(j * (j - own) / d for j, d in spread) / len(values)
        big_a = theta**2 + (mp.fsum(h * j**2 / d for j, d in spread) / len(values)) ** 2
        factor = (1 - c) ** 2 + 2 * c * (1 - c) * theta + c**2 * big_a if p <= n else big_a
        shrunk.append(1 / (own * factor))
    shrunk = [len(values) / ((c - 1) * mp.fsum(inverse)) for _ in range(p - n)] + shrunk
    return [value * mp.fsum(values) / mp.fsum(shrunk) for value in shrunk]


@pytest.mark.parametrize("n", [14, 20, 90])
@pytest.mark.parametrize(
    ("name", "exact"), [("lw-nonlinear", exact_lw_nonlinear), ("qis", exact_qis)]
)
def test_nonlinear_estimators_over_twelve_decades(name, exact, n):
    values = np.geomspace(1e-6, 1e6, min(n, 20))
    spectrum = Spectrum.of(np.pad(values, (20 - len(values), 0)), n, 0.0, centred=False)
    with mp.workdps(80):
        expected = [float(value) for value in exact([mp.mpf(v) for v in values], n, 20)]
    assert_allclose(choose(name).shrink(spectrum).values, expected, rtol=1e-8)


@pytest.mark.parametrize(
    ("model", "objective"),
    [(WISE, lambda m: -np.linalg.slogdet(m)[1]), (WDRCOE, lambda m: np.sum(m**2))],
)
def test_wasserstein_baselines_solve_their_defining_problems(rng, model, objective):
    """By minimax, each estimate is the worst-case covariance in the ball for its own loss."""
    samples = rng.normal(size=(12, 3)) * [1, 2, 3]
    nominal = np.cov(samples.T, bias=True)

    def matrix(x):
        return x.reshape(3, 3) @ x.reshape(3, 3).T

    solved = minimize(
        lambda x: objective(matrix(x)),
        np.linalg.cholesky(nominal).ravel() + 0.01,
        constraints={
            "type": "ineq",
            "fun": lambda x: 0.3 - matrix_divergence("wasserstein", matrix(x), nominal),
        },
        method="SLSQP",
        options={"ftol": 1e-13, "maxiter": 1000},
    )
    assert_allclose(model(radius=0.3).fit(samples).covariance_, matrix(solved.x), atol=2e-4)


@pytest.mark.parametrize("name", ["wise", "w-drcoe"])
@pytest.mark.parametrize("radius", [1e-6, 1, 1e5])
def test_wasserstein_baselines_use_the_squared_distance(name, radius):
    values = np.array([0, 0, 1e-6, 1e-3, 1, 1e6])
    moved = choose(name, radius).shrink(Spectrum.of(values, 5, 0.0)).values
    assert_allclose(np.sum((moved**0.5 - values**0.5) ** 2), radius, rtol=1e-8)
    assert (moved[0] > 0) == (name == "wise")


@every_estimator
@pytest.mark.parametrize("n", [15, 20, 21, 22, 100])
def test_every_estimator_turns_and_scales_with_the_data(rng, name, n):
    samples = rng.normal(size=(n, 20)) * np.geomspace(0.1, 10, 20)
    turn = np.linalg.qr(rng.normal(size=(20, 20)))[0]
    expected = turn.T @ fit(samples, name).covariance @ turn
    for scale in (1e-6, 1e6):
        turned = fit(scale * samples @ turn, name).covariance
        assert_allclose(turned / scale**2, expected, atol=1e-6 * expected.max())


@every_estimator
def test_a_batch_equals_its_spectra_one_by_one(rng, name):
    spectra = [Sample([Moments.of(rng.normal(size=(n, 16)) ** 3)]).spectrum for n in (14, 17, 90)]
    estimator = choose(name, None if choose(name).radius != "cv" else 0.5)
    alone = [estimator.shrink(spectrum).values for spectrum in spectra]
    assert_allclose(estimator.shrink(Spectrum.stack(spectra)).values, alone, rtol=1e-12)


@every_estimator
def test_degenerate_samples_give_a_result_or_a_value_error(rng, name):
    wide = rng.normal(size=(30, 5))
    awkward = [wide[:2], wide[:3], wide[:, :1], np.tile(wide[:2], (9, 1)), np.tile(wide, 2)]
    for samples in [*awkward, wide * np.geomspace(1e-6, 1, 5), np.eye(20)]:
        try:
            result = fit(samples, name)
        except ValueError as error:
            assert "samples" in str(error) and len(np.unique(samples, axis=0)) <= 3
        else:
            assert np.isfinite(result.precision).all() and result.covariance.any()
    for samples, message in ((wide[:1], "1 sample"), (np.full((20, 3), 0.1), "identical")):
        with pytest.raises(ValueError, match=message):
            fit(samples, name)


def test_cv_is_seeded_and_reports_the_radius_that_it_used(rng):
    samples = rng.normal(size=(60, 20)) * np.arange(1, 21)
    models = [SCOPE("wasserstein", radius="cv", random_state=k).fit(samples) for k in (0, 0, 1, 2)]
    assert models[0].radius_ == models[1].radius_
    assert len({model.radius_ for model in models}) > 1
    fixed = SCOPE("wasserstein", radius=models[0].radius_).fit(samples)
    assert_allclose(fixed.covariance_, models[0].covariance_)


@pytest.mark.parametrize("name", [n for n in ESTIMATORS if choose(n).radius and n != "w-drcoe"])
@pytest.mark.parametrize("n", [20, 33, 60])
def test_cv_comes_near_the_best_radius_even_with_singular_folds(rng, name, n):
    truth = np.arange(1.0, 31)
    sample = Sample(fold_moments(rng.normal(size=(n, 30)) * truth**0.5, 0))

    def loss(radius):
        result = sample.fit(choose(name, radius))
        return np.log(result.shrunk.values).sum() + result.precision.diagonal() @ truth

    assert loss("cv") < 1.05 * min(map(loss, np.geomspace(1e-2, 1e6, 40)))


@parametrize_with_checks(CLASSES)
def test_scikit_learn_conventions(estimator, check):
    check(estimator)


@pytest.mark.parametrize("model", CLASSES, ids=repr)
def test_distances_and_likelihood(rng, model):
    train, test = rng.normal(size=(2, 50, 4)) * [1, 2, 3, 4] + 7
    model.fit(train)
    gaps = test - train.mean(axis=0)
    assert_allclose(model.mahalanobis(test), np.sum(gaps @ model.precision_ * gaps, axis=1))
    normal = multivariate_normal(model.location_, model.covariance_)
    assert_allclose(model.score(test), normal.logpdf(test).mean())


def test_assume_centered(rng):
    samples = rng.normal(size=(30, 3)) + 5
    model = SCOPE(radius=1e-30, assume_centered=True).fit(samples)
    assert_allclose(model.covariance_, samples.T @ samples / 30)
    assert not model.location_.any()


def test_grid_search_and_discriminant_analysis(rng):
    samples, classes = rng.normal(size=(60, 25)), np.arange(60) % 2
    search = GridSearchCV(SCOPE("wasserstein"), {"radius": [1e-6, 5.0]}).fit(samples)
    assert search.best_params_ == {"radius": 5.0}
    samples[classes == 1] += 2
    for model in CLASSES:
        lda = LinearDiscriminantAnalysis(solver="lsqr", covariance_estimator=model)
        assert lda.fit(samples[:40], classes[:40]).score(samples[40:], classes[40:]) >= 0.9
