"""The paper's second experiment, on simulated data: loss and eigenvalue error at p = 150 and 200.

As in the paper, the tuned radii come from separate draws with the truth known. `cv` and the
asymptotic radius see only their own sample.
"""

import numpy as np

from evaluation.common import parser, print_table
from evaluation.paper.synthetic import Draws

SIZES = {150: (50, 70, 100, 120, 150, 200, 300), 200: (50, 100, 120, 150, 170, 200, 300, 400)}
RADII = np.geomspace(1e-5, 2e4, 94)  # the paper's grid stops at 2e3, which binds for n < p
TUNED_FOR = {"w-drcoe": "frobenius", "wise": "stein", "w-scope": "combined"}
FIGURES = {"stein": "Stein's loss", "combined": "Combined loss", "error": "Eigenvalue error"}


def study(p: int, n: int, repeats: int) -> dict[str, dict[str, float]]:
    """Each of the `FIGURES` for each estimator."""
    rng = np.random.default_rng([p, n])
    tuning, draws = Draws(p, n, max(repeats // 5, 3), rng), Draws(p, n, repeats, rng)
    estimates = {name: draws.estimate(name) for name in ("sample", "lw-linear", "lw-nonlinear")}
    for name, kind in TUNED_FOR.items():
        estimates[f"{name}, tuned"] = draws.estimate(name, tuning.best_radius(name, kind, RADII))
    for rule in ("cv", "asymptotic"):
        estimates[f"w-scope, {rule}"] = draws.estimate("w-scope", rule)
    for kind in ("stein", "combined"):
        oracle = draws.best_radius("w-scope", kind, RADII)
        estimates[f"w-scope, best for {kind}"] = draws.estimate("w-scope", oracle)
    return {
        name: {kind: draws.loss(values, kind) for kind in ("stein", "combined")}
        | {"error": draws.eigenvalue_error(values)}
        for name, values in estimates.items()
    }


def main() -> None:
    quick = parser(__doc__).parse_args().quick
    for p, sizes in ({150: (100, 300)} if quick else SIZES).items():
        results = [study(p, n, 4 if quick else 50) for n in sizes]
        for kind, title in FIGURES.items():
            rows = ([name, *(result[name][kind] for result in results)] for name in results[0])
            header = [f"{title}, p = {p}", *(f"n = {n}" for n in sizes)]
            print_table(header, rows, ".2f" if kind == "error" else ".5g")


if __name__ == "__main__":
    main()
