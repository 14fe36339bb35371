"""The paper's A/B experiment, on simulated data: learn a sensitive mix of 50 metrics.

The paper gives neither the effect's size nor its radii. Drawn as it says, the effect is so large
that every estimator's AUC is nearly 1, so it is also run at a smaller size. Radii are each
estimator's default; cross-validated ones are chosen on a round's first group.
"""

import numpy as np

from evaluation.common import parser, print_table
from hsad._types import Floats
from hsad.covariance.cross_validation import fold_moments
from hsad.covariance.estimators import choose
from hsad.covariance.fit import Sample
from hsad.engines.threads import single_threaded_blas
from hsad.findings.roc import Roc

ESTIMATORS = ("sample", "lw-linear", "lw-nonlinear", "w-scope", "kl-scope", "ss-scope", "w-drcoe")
FEATURES, TEST_PAIRS, TEST_SIZE = 50, 200, 200
SMALL_EFFECT = 0.15


def one_round(n: int, effect: float, experiments: int, rng: np.random.Generator) -> list[float]:
    """Each estimator's AUC at telling A/B pairs from A/A pairs."""
    shift = effect * rng.normal(size=FEATURES)
    factors = rng.normal(size=(2, 100, FEATURES))  # each covariance is a sum of 100 outer products

    def group(size: int, treated: bool) -> Floats:
        return rng.normal(size=(size, 100)) @ factors[int(treated)] + treated * shift

    training = [
        [Sample(fold_moments(group(n, treated), 0)) for treated in (False, True)]
        for _ in range(experiments)
    ]
    differs = np.arange(TEST_PAIRS) < 0.6 * TEST_PAIRS
    tests = np.array([[group(TEST_SIZE, False), group(TEST_SIZE, b)] for b in differs])
    aucs = []
    for name in ESTIMATORS:
        estimator = choose(name)
        if estimator.radius == "cv":
            estimator = choose(name, training[0][0].fit(estimator).chosen["radius"])
        weights = np.zeros(FEATURES)
        for a, b in training:
            both = a.fit(estimator).covariance + b.fit(estimator).covariance
            direction = np.linalg.solve(both, b.mean - a.mean)
            weights += direction / np.linalg.norm(direction)
        metric = tests @ weights
        z = np.diff(metric.mean(axis=2))[:, 0] / np.sqrt(metric.var(axis=2, ddof=1).sum(axis=1))
        aucs.append(Roc(z, differs).auc)
    return aucs


def study(n: int, effect: float, quick: bool) -> dict[str, float]:
    rng = np.random.default_rng(n)
    with single_threaded_blas():
        rounds = [
            one_round(n, effect, 30 if quick else 100, rng) for _ in range(1 if quick else 20)
        ]
    return dict(zip(ESTIMATORS, np.mean(rounds, axis=0), strict=True))


def main() -> None:
    quick = parser(__doc__).parse_args().quick
    sizes = (50, 120) if quick else (50, 60, 70, 100, 120)
    for effect in (1.0, SMALL_EFFECT):
        results = [study(n, effect, quick) for n in sizes]
        rows = ([name, *(result[name] for result in results)] for name in ESTIMATORS)
        print_table([f"AUC, effect × {effect:g}", *(f"n = {n}" for n in sizes)], rows, ".4f")


if __name__ == "__main__":
    main()
