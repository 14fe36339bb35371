"""Local RX on san-diego-2 against Spectral Python's, and the wait for the first run."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from typing import Any

import numpy as np
import spectral

import hsad
from evaluation.common import benchmark_arguments, best_time, parser, print_table
from hsad.engines.threads import single_threaded_blas

WIDE, SMALL = (5, 21), (5, 11)
RUNS: list[dict[str, Any]] = [
    *(
        {"estimator": name, "window": WIDE}
        for name in ("sample", "kl-scope", "lw-linear", "ss-scope")
    ),
    {"estimator": "kl-scope", "window": SMALL},
    {"detector": "crd", "window": (15, 17)},
    {"detector": "crd", "window": WIDE},
]
FIRST_RUN = """
import numpy, hsad
hsad.detect(numpy.random.default_rng(0).normal(size=(9, 9, 9)), estimator="kl-scope", window=(1, 5))
"""


def compiling_time() -> float:
    """How much longer a first local run takes than the second, in a cache of their own."""
    with tempfile.TemporaryDirectory() as cache:
        command, variables = [sys.executable, "-c", FIRST_RUN], {"NUMBA_CACHE_DIR": cache}
        run = partial(subprocess.run, command, check=True, env=os.environ | variables)
        return best_time(run, 1) - best_time(run, 1)


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument(
        "--peer-rows",
        type=int,
        default=21,
        choices=range(WIDE[1], 101),
        metavar="21..100",
        help="time the peer on so many rows, and scale up: all its pixels cost alike (default: 21)",
    )
    chosen = benchmark_arguments(arguments)
    image = hsad.datasets.load("san-diego-2").read()
    if chosen.quick:
        image = image[:21, :22]
    spectral.settings.show_progress = False
    part = image[: chosen.peer_rows]

    def time_peer() -> float:
        return best_time(lambda: spectral.rx(part, window=WIDE), 1) * len(image) / len(part)

    # BLAS's threads can hinder it on matrices this small, so it is also timed without them.
    peer = time_peer()
    with single_threaded_blas():
        unthreaded = time_peer()
    print(
        f"spectral.rx at {WIDE} takes {peer:.1f} s, and {unthreaded:.1f} s with one BLAS thread, "
        f"scaled from {len(part)} of {len(image)} rows.\n"
    )

    table = []
    for options in RUNS[:1] if chosen.quick else RUNS:
        seconds = best_time(partial(hsad.detect, image, **options), 4)
        gains = f"{peer / seconds:.0f}", f"{unthreaded / seconds:.0f}"
        table.append((" ".join(map(str, options.values())), seconds, *gains))
    print_table(["Detector", "Seconds", "Speed-up", "Over one BLAS thread"], table, ".2f")
    larger = np.tile(image, (2, 5, 1))
    for options, (name, seconds, *_) in zip(RUNS[:2], table, strict=False):
        growth = best_time(partial(hsad.detect, larger, **options), 1) / seconds
        print(f"{name} takes {growth:.1f} times as long on ten times the pixels.")
    if not chosen.quick:
        print(f"A first run of local kl-scope compiles for {compiling_time():.1f} s.")


if __name__ == "__main__":
    main()
