"""Local RX on san-diego-2 against Spectral Python's, and where the time goes."""

import cProfile
import pstats
from functools import partial
from typing import Any

import numpy as np
import spectral
from scipy.linalg import blas, lapack

import hsad
from common import best_time, parser, print_table
from hsad._types import Floats
from hsad.engines.threads import single_threaded_blas
from hsad.kernels import algebra, simd

WIDE, SMALL = (5, 21), (5, 11)
RUNS: list[dict[str, Any]] = [
    *(
        {"estimator": name, "window": WIDE}
        for name in ("sample", "lw-linear", "kl-scope", "ss-scope")
    ),
    {"estimator": "kl-scope", "window": SMALL},
    {"detector": "crd", "window": (15, 17)},
    {"detector": "crd", "window": WIDE},
]
KERNELS = ("linear_scores", "reduce_rings", "diagonalise", "crd_scores")
LIBRARY = ("linalg", "matmul", "vecdot")


def shares(image: Floats, options: dict[str, Any]) -> list[str]:
    """On one core: the share of time in our dense kernels, and in calls to BLAS and LAPACK."""
    profile = cProfile.Profile()
    profile.runcall(hsad.detect, image, jobs=1, **options)
    stats: Any = pstats.Stats(profile)
    own = {f"{file} {name}": row[2] for (file, _, name), row in stats.stats.items()}
    spent = (sum(t for f, t in own.items() if any(w in f for w in ws)) for ws in (KERNELS, LIBRARY))
    return [f"{seconds / stats.total_tt:.0%}" for seconds in spent]


def kernels_against_lapack(p: int = 189) -> None:
    samples = np.random.default_rng(0).normal(size=(416, p))
    scatter, entering = np.asfortranarray(samples.T @ samples), np.asfortranarray(samples[:52].T)
    stored, work, rows = simd.workspace(p, p), simd.workspace(p, p), simd.workspace(52, p)
    stored[:p, :p], rows[:52, :p] = scatter, samples[:52]
    vectors, (diagonal, off) = simd.workspace(4, p), np.zeros((2, p))
    target = scatter.copy("F")

    def factor() -> None:
        np.copyto(work, stored)
        algebra.cholesky(work, p, 0.0)

    def reduce() -> None:
        np.copyto(work, stored)
        vectors[:] = 0
        vectors[0, :p] = samples[0]
        algebra.tridiagonalise(work, p, vectors, diagonal, off)

    contests = {
        "dsyrk, 52 pixels": (
            lambda: algebra.add_products(work, p, rows, rows, 52),
            lambda: blas.dsyrk(1.0, entering, 1.0, target, overwrite_c=True),
        ),
        "dpotrf": (factor, lambda: lapack.dpotrf(scatter, lower=True, clean=False)),
        "dsytrd": (reduce, lambda: lapack.dsytrd(scatter, lower=True, lwork=64 * p)),
    }
    with single_threaded_blas():
        table = [
            (name, *(1e6 * best_time(f, 200) for f in pair)) for name, pair in contests.items()
        ]
    print_table([f"Step at {p} bands", "Ours, µs", "OpenBLAS, µs"], table, ".0f")


def main() -> None:
    quick = parser(__doc__).parse_args().quick
    image = hsad.datasets.load("san-diego-2").read()[
        : 21 if quick else None, : 22 if quick else None
    ]
    spectral.settings.show_progress = False
    peer = best_time(lambda: spectral.rx(image, window=WIDE), 1)
    print(f"spectral.rx at window {WIDE} takes {peer:.1f} s.\n")
    larger, table = np.tile(image, (2, 5, 1)), []
    for options in RUNS[:1] if quick else RUNS:
        seconds = best_time(partial(hsad.detect, image, **options), 2 if quick else 5)
        tenfold = best_time(partial(hsad.detect, larger, **options), 1)
        name = " ".join(map(str, options.values()))
        table.append((name, seconds, f"{peer / seconds:.0f}", tenfold, *shares(image, options)))
    header = [
        "Detector",
        "Seconds",
        "Speed-up",
        "10 × the pixels, s",
        "In kernels",
        "In BLAS, LAPACK",
    ]
    print_table(header, table, ".2f")
    kernels_against_lapack()


if __name__ == "__main__":
    main()
