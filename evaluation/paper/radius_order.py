"""The paper's first experiment, on simulated data: the best radius falls as n⁻²."""

import numpy as np

from evaluation.common import parser, print_table
from evaluation.paper.synthetic import Draws
from hsad.covariance.divergences import DIVERGENCES
from hsad.covariance.estimators import scope_name
from hsad.covariance.scope import asymptotic_radius

P = 5
RADII = np.geomspace(1e-5, 2e3, 84)


def study(quick: bool) -> dict[str, tuple[float, float, float]]:
    """For each estimator: the log-log slope, R², and the best radius over Corollary 1's."""
    rng = np.random.default_rng(0)
    sizes = np.arange(10, 151, 10 if quick else 1)
    draws = [Draws(P, n, 100 if quick else 50, rng) for n in sizes.tolist()]
    results = {}
    for divergence in ("kl", "wasserstein", "symmetrized-stein"):
        name = scope_name(divergence)
        best = np.array([draw.best_radius(name, "combined", RADII) for draw in draws])
        x, y = np.log(sizes), np.log(best)
        constant = asymptotic_radius(draws[0].truth, np.ones(1), DIVERGENCES[divergence])
        ratio = np.median(best * sizes**2 / constant)
        results[name] = np.polyfit(x, y, 1)[0], np.corrcoef(x, y)[0, 1] ** 2, float(ratio)
    return results


def main() -> None:
    results = study(parser(__doc__).parse_args().quick)
    header = ["Estimator", "Slope", "R²", "Best radius / asymptotic"]
    print_table(header, ([name, *figures] for name, figures in results.items()), ".2f")


if __name__ == "__main__":
    main()
