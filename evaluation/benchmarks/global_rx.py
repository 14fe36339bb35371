"""Global RX, `auto`, batches and start-up, each against its peer in the same run."""

import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
import spectral

import hsad
from evaluation.common import (
    ALL_SCENES,
    benchmark_arguments,
    best_time,
    in_turn,
    parser,
    print_table,
)


def main() -> None:
    chosen = benchmark_arguments(parser(__doc__))
    repeats, rows = (1, 100) if chosen.quick else (7, 1000)
    scene = hsad.datasets.load("san-diego-2").read()
    rng = np.random.default_rng(0)
    big = np.tile(scene.astype(np.int16), (rows // 100, 5, 1))
    big += rng.integers(-8, 9, big.shape, np.int16)
    real = big.astype(np.float32)
    small = hsad.datasets.load("abu-airport-1").read()[..., :200]
    script, python = Path(sys.executable).with_name("hsad"), sys.executable
    pixels, bands = rows * 500, big.shape[2]

    def launch(*command: object) -> None:
        subprocess.run([str(word) for word in command], check=True, capture_output=True)

    contests: dict[str, tuple[Callable[[], object], ...]] = {
        f"kl-scope on {pixels:,} int16 pixels / spectral.rx": (
            lambda: hsad.detect(big, estimator="kl-scope"),
            lambda: spectral.rx(big),
        ),
        "the same as float32 / spectral.rx": (
            lambda: hsad.detect(real, estimator="kl-scope"),
            lambda: spectral.rx(real),
        ),
        "auto on 100 × 100 × 200 / spectral.rx": (
            lambda: hsad.detect(small),
            lambda: spectral.rx(small),
        ),
    }
    commands = {
        "eight estimators on 11 scenes / one": (
            lambda: launch(script, "evaluate", ALL_SCENES),
            lambda: launch(script, "evaluate", ALL_SCENES, "--estimator", "kl-scope"),
        ),
        "the same inside Python": (
            lambda: hsad.evaluate(ALL_SCENES),
            lambda: hsad.evaluate(ALL_SCENES, estimators="kl-scope"),
        ),
        "hsad --help / import numpy": (
            lambda: launch(script, "--help"),
            lambda: launch(python, "-c", "import numpy"),
        ),
    }
    if not chosen.target:  # these say little about the processor
        contests |= commands
    table = []
    for name, pair in contests.items():
        ours, theirs = in_turn(pair, repeats)
        table.append((name, ours, theirs, ours / theirs, theirs / ours))
    print_table(["Contest", "Ours, s", "Peer, s", "Cost ratio", "Speed-up"], table)

    square = rng.normal(size=(2000, 2000))
    dgemm = 2 * 2000**3 / best_time(lambda: square @ square, repeats)
    work = 2 * pixels * bands**2  # a symmetric and a triangular product
    shares = " and ".join(f"{work / row[1] / dgemm:.0%}" for row in table[:2])
    print(f"dgemm runs at {dgemm / 1e9:.0f} GFLOP/s. The first two rows reach {shares} of that.")


if __name__ == "__main__":
    main()
