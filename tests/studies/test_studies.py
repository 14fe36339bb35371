"""The quick modes of the scripts under evaluation/, against the paper's figures."""

import zipfile

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from evaluation.paper import ab_test, estimation_error, portfolio, radius_order
from evaluation.studies import auto as auto_study
from evaluation.studies import implants, scale
from hsad.engines.threads import single_threaded_blas


@pytest.fixture(autouse=True)
def small_matrices():
    with single_threaded_blas():
        yield


def test_the_best_radius_falls_as_the_inverse_square():
    for slope, fit, _ in radius_order.study(quick=True).values():
        assert -2.4 < slope < -1.6 and fit > 0.9


PAPER = {
    50: {"lw-linear": 796.62},
    70: {"lw-linear": 795.59},
    100: {"lw-linear": 794.37},
    120: {"lw-linear": 793.50},
    150: {"lw-linear": 792.35},
    200: {"lw-linear": 790.52, "lw-nonlinear": 784.86},
    300: {"lw-linear": 787.23, "lw-nonlinear": 777.04, "sample": 861.87},
}


@pytest.mark.parametrize("n", PAPER)
def test_losses_match_the_paper_and_cv_finds_the_radius(n):
    results = estimation_error.study(150, n, repeats=4)
    assert {name: results[name]["stein"] for name in PAPER[n]} == pytest.approx(PAPER[n], rel=0.01)
    for kind in ("stein", "combined") if n >= 100 else ():
        assert results["w-scope, cv"][kind] < 1.01 * results[f"w-scope, best for {kind}"][kind]
        assert n < 200 or results["w-scope, cv"][kind] < results["w-scope, asymptotic"][kind]
    if error := {50: 0.97, 100: 0.73, 200: 0.49, 300: 0.36}.get(n):
        assert results["sample"]["error"] == pytest.approx(error, abs=0.02)


def test_ab_metrics_detect_the_effect():
    large, small = (ab_test.study(120, effect, quick=True) for effect in (1, ab_test.SMALL_EFFECT))
    assert min(large.values()) > 0.99 and all(0.52 < auc < 0.9 for auc in small.values())


def test_minimum_variance_weights_equal_a_general_solver(rng):
    covariance = np.cov(rng.normal(size=(8, 12)) + rng.normal(size=12) * np.arange(8)[:, None])
    solved = minimize(
        lambda w: w @ covariance @ w,
        np.full(8, 1 / 8),
        bounds=[(0, 1)] * 8,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        tol=1e-14,
    )
    assert_allclose(
        portfolio.minimum_variance(*np.linalg.eigh(covariance)[::-1]), solved.x, atol=1e-6
    )


def test_portfolio_from_the_downloaded_zip(data, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(data / "finance/48_industry_portfolios_202412.csv", "a.csv")
    results = portfolio.study(tmp_path / "a.zip", quick=True)
    returns = [results[name]["Return, % a year"] for name in ("sample", "lw-linear")]
    assert_allclose(returns, [8.88, 9.20], atol=0.005)


def test_auto_keeps_up_with_rx_and_screening_spares_implants(data):
    results = implants.study(implants.QUICK_CASES, implants.QUICK_SCENES, [1])
    gains = {name: np.diff(aucs.mean(axis=0)) for name, aucs in results.items()}
    assert not {name: gain for name, gain in gains.items() if gain[0] < -0.01 or gain[1] > 0.005}


def test_ablations_change_auto_and_selection_never_sees_its_own_scene(data):
    results = auto_study.on_scenes(["abu-airport-2"], list(auto_study.ABLATIONS.values()))
    assert len(np.unique(results[0, :, 0])) == len(auto_study.ABLATIONS)
    table = np.array([[1.0, 0.0], [0.5, 0.6], [0.5, 0.6]])[..., None]
    assert auto_study.leave_one_out(table).ravel().tolist() == [0, 0.5, 0.5]


def test_auto_finds_simulated_boats_on_real_water(data):
    auc, before_five_false, *_ = scale.measure(*next(scale.boats([0])))
    assert auc > 0.997 and before_five_false >= 0.9
