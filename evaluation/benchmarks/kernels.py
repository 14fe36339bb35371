"""Each compiled kernel against its twin in BLAS or LAPACK, on one core, with simulated pixels."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np
from scipy.linalg import blas, lapack

from evaluation.common import benchmark_arguments, best_time, parser, print_table
from hsad._types import Floats
from hsad.engines.threads import single_threaded_blas
from hsad.kernels import algebra, eigenvalues, simd, sums, tridiagonal, whitening
from hsad.kernels.target import TARGET

BANDS = 189
ENTERING = 52  # the pixels that enter or leave a ring of (5, 21) at each step
BLOCK = 512


class Contest(NamedTuple):
    step: str
    twin: str
    operations: float | None
    """What the step needs, without padding. None for one that is not made of multiply-adds."""
    ours: Callable[[], Any]
    theirs: Callable[[], Any]


@numba.njit
def _add_products(out: Floats, rows: Floats) -> None:
    algebra.add_products(out, BANDS, rows, rows, ENTERING)


@numba.njit
def _cholesky(matrix: Floats, b: Floats, factor: Floats) -> None:
    algebra.cholesky(matrix, BANDS, 0.0, b, factor)


@numba.njit
def _tridiagonalise(
    matrix: Floats, start: Floats, packed: Floats, v: Floats, diagonal: Floats, off: Floats
) -> None:
    tridiagonal.tridiagonalise(matrix, start, BANDS, 1.0, np.inf, packed, v, diagonal, off)


def padded(values: Floats) -> Floats:
    room = simd.workspace(*values.shape)
    room[: len(values), : values.shape[1]] = values
    return room


def ring_contests(pixels: Floats) -> list[Contest]:
    p, batch = BANDS, eigenvalues.BATCH
    scatter = np.asfortranarray(pixels.T @ pixels / np.sum(pixels**2))
    matrix, rows, entering = padded(scatter), padded(pixels[:ENTERING]), pixels[:ENTERING].T
    out, their_out, room = simd.workspace(p, p), scatter.copy("F"), tridiagonal.room(p)
    diagonal, off = np.zeros((2, p))
    _tridiagonalise(matrix, rows, *room, diagonal, off)
    lanes = np.repeat(np.stack([diagonal, off, np.eye(p)[0]])[..., None], batch, axis=2)
    state = np.zeros((5, batch))
    return [
        Contest(
            f"Adding {ENTERING} pixels to a scatter matrix",
            "dsyrk",
            ENTERING * p**2,
            lambda: _add_products(out, rows),
            lambda: blas.dsyrk(1.0, entering, 1.0, their_out, overwrite_c=True),
        ),
        Contest(
            "Cholesky factorisation",
            "dpotrf",
            p**3 / 3,
            lambda: _cholesky(matrix, rows, out),
            lambda: lapack.dpotrf(scatter, lower=True, clean=False),
        ),
        Contest(
            "Tridiagonal reduction",
            "dsytrd",
            4 * p**3 / 3,
            lambda: _tridiagonalise(matrix, rows, *room, diagonal, off),
            lambda: lapack.dsytrd(scatter, lower=True, lwork=64 * p),
        ),
        Contest(
            f"Eigenvalues of {batch} tridiagonal matrices",
            "dsterf",
            None,
            lambda: eigenvalues.diagonalise(*lanes.copy(), state),
            lambda: [lapack.dsterf(diagonal, off[1:]) for _ in range(batch)],
        ),
    ]


def block_contests(pixels: Floats) -> list[Contest]:
    p, origin = BANDS, np.zeros(BANDS)
    triangle = np.triu(pixels[:p])
    packed, scores = whitening.packed_triangle(triangle), np.empty(BLOCK)
    chunk = whitening.room(p)
    gaps, totals, scatter = (simd.workspace(rows, p) for rows in (sums.CHUNK, 4, p))
    their_scatter, columns, identity = np.zeros((p, p), order="F"), pixels.T.copy("F"), np.eye(p).T
    integers, pairs = pixels.astype(np.int16), sums.room_for_pairs(p)
    weights = padded(np.ones((1, p)))[0]

    def add_integers() -> None:
        sums.add_integers(integers, origin, weights, gaps, totals, scatter, pairs)

    def dsyrk() -> None:
        blas.dsyrk(1.0, pixels.T, 1.0, their_scatter, overwrite_c=True)

    contests = [
        Contest(
            f"Scoring {BLOCK} pixels",
            "dtrmm",
            BLOCK * p**2,
            lambda: whitening.whitened_squares(pixels, origin, packed, chunk, scores),
            lambda: blas.dtrmm(1.0, identity, columns, lower=True, trans_a=True, overwrite_b=True),
        ),
        Contest(
            f"Moments of {BLOCK} pixels",
            "dsyrk",
            BLOCK * p**2,
            lambda: sums.add_reals(pixels, origin, weights, gaps, totals, scatter),
            dsyrk,
        ),
    ]
    if TARGET.pair_lanes:
        contests.append(Contest("The same in 16 bits", "dsyrk", BLOCK * p**2, add_integers, dsyrk))
    return contests


def main() -> None:
    rounds = 1 if benchmark_arguments(parser(__doc__)).quick else 100
    rng = np.random.default_rng(0)
    pixels = rng.normal(size=(BLOCK, BANDS)) @ np.diag(np.geomspace(1000, 10, BANDS))
    square, other, product = rng.normal(size=(3, 384, 384))
    with single_threaded_blas():
        contests = ring_contests(pixels) + block_contests(pixels)
        runs = [run for contest in contests for run in (contest.ours, contest.theirs)]
        runs.append(lambda: np.matmul(square, other, out=product))
        # In turns, so that all meet the same load on the machine.
        times = [[best_time(run) for run in runs] for _ in range(rounds)]
    *best, dgemm = np.min(times, axis=0)
    rate = 2 * len(square) ** 3 / dgemm
    table = []
    for contest, ours, theirs in zip(contests, best[::2], best[1::2], strict=True):
        share = f"{contest.operations / ours / rate:.0%}" if contest.operations else ""
        microseconds = f"{1e6 * ours:.0f}", f"{1e6 * theirs:.0f}"
        table.append((contest.step, contest.twin, *microseconds, theirs / ours, share))
    header = [f"Step at {BANDS} bands", "Twin", "Ours, µs", "Twin, µs", "Speed-up", "Of dgemm"]
    print_table(header, table, ".2f")
    print(f"dgemm runs at {rate / 1e9:.0f} GFLOP/s.")


if __name__ == "__main__":
    main()
