"""SCOPE against 50-digit reference values, the paper's theorems and a general solver."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.stats import ortho_group
from sklearn.covariance import ledoit_wolf

from hsad.covariance import SCOPE, scope_pair
from hsad.covariance.divergences import DIVERGENCES
from oracles import REFERENCE, matrix_divergence

every_divergence = pytest.mark.parametrize("divergence", DIVERGENCES)
every_scale = pytest.mark.parametrize("scale", [1e-12, 1e-5, 1, 1e6, 1e12])
DEGREE = {
    "kl": 0,
    "symmetrized-stein": 0,
    "wasserstein": 1,
    "weighted-frobenius": 1,
    "frobenius": 2,
}


def shrunk(values, divergence, radius, **options):
    return scope_pair(np.diag(values), divergence=divergence, radius=radius, **options)[
        0
    ].diagonal()


def spectra(divergence, scale):
    """Random spectra, each with its target and the radius that reaches it."""
    rng = np.random.default_rng(1)
    for decades in (0.5, 2, 5, 9):
        values = scale * np.sort(10 ** rng.uniform(-decades, 0, rng.integers(2, 30)))
        target = np.sqrt(np.mean(values**2))
        reach = matrix_divergence(divergence, target * np.eye(len(values)), np.diag(values))
        yield values, target, reach


@pytest.mark.parametrize("case", json.loads((REFERENCE / "scope-spectra.json").read_text()))
def test_reference_spectra(case):
    values = shrunk(case["eigenvalues"], case["divergence"], case["radius"], tau=case["tau"])
    assert_allclose(values, case["shrunk"], rtol=1e-12)


@every_divergence
@every_scale
def test_divergence_equals_radius(divergence, scale):
    for values, _, reach in spectra(divergence, scale):
        for share in (1e-4, 0.1, 0.9, 0.999999):
            moved = shrunk(values, divergence, share * reach)
            distance = matrix_divergence(divergence, np.diag(moved), np.diag(values))
            assert_allclose(distance, share * reach, rtol=1e-7)


@every_divergence
@every_scale
def test_order_direction_and_condition_number(divergence, scale):
    for values, target, reach in spectra(divergence, scale):
        path = np.array([shrunk(values, divergence, s * reach) for s in (1e-8, 1e-4, 0.1, 0.9)])
        assert (np.diff(path, axis=1) >= -1e-14 * path[:, 1:]).all()
        progress = (path - values) / (target - values)
        assert ((progress >= -1e-12) & (progress <= 1 + 1e-12)).all()
        assert (np.diff([values[-1] / values[0], *(path[:, -1] / path[:, 0])]) < 0).all()


@every_divergence
@every_scale
def test_both_limits(divergence, scale):
    for values, target, reach in spectra(divergence, scale):
        assert_allclose(shrunk(values, divergence, 1e-60 * reach), values, rtol=1e-12)
        assert_allclose(shrunk(values, divergence, 1.001 * reach), target, rtol=1e-12)


@every_divergence
@every_scale
def test_rotation_and_scale_equivariance(divergence, scale):
    values, turn = np.array([0.1, 0.5, 2, 3, 9]), ortho_group.rvs(5, random_state=0)
    radius = 0.3 * scale ** DEGREE[divergence]
    covariance, precision = scope_pair(
        scale * turn * values @ turn.T, divergence=divergence, radius=radius
    )
    expected = turn * shrunk(values, divergence, 0.3) @ turn.T
    assert_allclose(covariance / scale, expected, atol=1e-12)
    assert_allclose(covariance @ precision, np.eye(5), atol=1e-12)


@every_divergence
def test_matrix_problem_by_a_general_solver(divergence, rng):
    nominal, lower = np.cov(rng.normal(size=(3, 8))), np.tril_indices(3)
    tau, radius = 3 / np.sum(nominal**2), 0.04

    def matrix(x):
        factor = np.zeros((3, 3))
        factor[lower] = x
        return factor @ factor.T

    solved = minimize(
        lambda x: tau / 2 * np.sum(matrix(x) ** 2) - np.linalg.slogdet(matrix(x))[1],
        np.linalg.cholesky(nominal)[lower] + 0.01,
        constraints={
            "type": "ineq",
            "fun": lambda x: radius - matrix_divergence(divergence, matrix(x), nominal),
        },
        method="SLSQP",
        options={"ftol": 1e-14, "maxiter": 500},
    )
    ours = scope_pair(nominal, divergence=divergence, radius=radius)[0]
    assert_allclose(matrix_divergence(divergence, ours, nominal), radius)
    assert_allclose(ours, matrix(solved.x), atol=1e-5)


@every_scale
def test_asymptotic_radii_are_corollary_1(rng, scale):
    samples = rng.normal(size=(40, 6)) * np.arange(1, 7) * scale**0.5
    s, (n, p) = np.cov(samples.T, bias=True), samples.shape
    inverse, values, tau = np.linalg.inv(s), np.linalg.eigvalsh(s), p / np.sum(s**2)
    bias, norm = (1 - tau * values**2) ** 2, np.sum(inverse**2)
    kl = (p + 1) ** 2 * norm**2 / (16 * (norm - p * tau) ** 2) * bias.sum()
    w = (p + 1) ** 2 * p**2 / (256 * np.trace(inverse - tau * s) ** 2) * np.sum(bias / values)
    for divergence, constant in {"kl": kl, "wasserstein": w, "symmetrized-stein": kl / 2}.items():
        model = SCOPE(divergence).fit(samples)
        assert_allclose([model.radius_, model.tau_], [constant / n**2, tau], rtol=1e-10)
        pair = scope_pair(s, divergence=divergence, n_samples=n)
        assert_allclose(pair[0], model.covariance_, rtol=1e-9)


@pytest.mark.parametrize("repeats", [1, 10])
def test_singular_sample_starts_from_ledoit_wolf(rng, repeats):
    samples = np.tile(rng.normal(size=(6, 10)) * np.arange(1, 11), (repeats, 1))
    model = SCOPE(radius=0.2).fit(samples)
    assert model.nominal_ == "lw-linear"
    assert_allclose(
        model.covariance_, scope_pair(ledoit_wolf(samples)[0], radius=0.2)[0], atol=1e-10
    )
    assert SCOPE("wasserstein", radius=0.2).fit(samples).nominal_ == "sample"
    assert SCOPE("wasserstein").fit(samples).nominal_ == "lw-linear"


def test_a_multiple_of_the_identity_is_its_own_target():
    assert_allclose(scope_pair(4 * np.eye(3), n_samples=10)[0], 4 * np.eye(3))


@pytest.mark.parametrize(
    ("matrix", "options", "message"),
    [
        ([[1, 2], [0, 1]], {"radius": 1}, "not symmetric"),
        ([[1, 2], [2, 1]], {"radius": 1}, "semidefinite"),
        ([[0, 0], [0, 0]], {"radius": 1}, "not zero"),
        ([[1, 1], [1, 1]], {"radius": 1}, "singular"),
        ([[np.nan]], {"radius": 1}, "NaN"),
        ([1, 2], {"radius": 1}, "square"),
        ([[1]], {}, "n_samples"),
        ([[1]], {"radius": "cv"}, "needs the samples"),
        ([[1]], {"radius": -1}, "positive"),
        ([[1]], {"radius": 1, "tau": 0}, "tau"),
        ([[1]], {"divergence": "l2"}, "kl, wasserstein"),
    ],
)
def test_bad_matrices_and_options(matrix, options, message):
    with pytest.raises(ValueError, match=message):
        scope_pair(matrix, **options)
