"""Each published detector beside a plain reading of its description, in CPU seconds on one thread.

    python -m evaluation.benchmarks.published [--detector NAME]

The scene is abu-airport-2. 2S-GLRT's plain reading takes minutes on all of it, so that detector is
timed on a corner, at each of its published windows.
"""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.stats import spearmanr

import hsad
from evaluation.common import benchmark_arguments, parser, print_table
from evaluation.plain_baselines import PLAIN
from hsad.datasets.catalogue import locate
from hsad.engines.threads import single_threaded_blas

WINDOWS = (7, 9), (5, 9), (11, 13), (15, 19), (3, 25)
CORNER = 28


def timed(function: Callable[[], Any], seconds: float = 1) -> tuple[float, Any]:
    """The least CPU time of as many runs as fill so many seconds, and the result."""
    times: list[float] = []
    while sum(times) < seconds:
        started = time.process_time()
        result = function()
        times.append(time.process_time() - started)
    return min(times), result


def rows(names: list[str], cube: np.ndarray) -> Iterator[list[Any]]:
    for name in names:
        windowed = name == "2s-glrt"
        values = cube[:CORNER, :CORNER] if windowed else cube
        settings: list[dict[str, Any]] = [{"window": w} for w in WINDOWS] if windowed else [{}]
        for options in settings:
            ours, found = timed(partial(hsad.detect, values, detector=name, jobs=1, **options))
            plain, scores = timed(partial(PLAIN[name], values, **options))
            agreement = spearmanr(found.scores.ravel(), scores.ravel()).statistic
            label = " ".join([name, *("{},{}".format(*window) for window in options.values())])
            yield [label, ours, plain, f"{plain / ours:.1f}", agreement]


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--detector", choices=list(PLAIN), action="append")
    chosen = benchmark_arguments(arguments)
    cube = hsad.read_cube(locate("abu-airport-2")).read()
    header = ["Detector", "hsad (s)", "Plain (s)", "Times faster", "Rank correlation"]
    with single_threaded_blas():
        values = cube[:30, :30, ::8] if chosen.quick else cube
        print_table(header, rows(chosen.detector or list(PLAIN), values))


if __name__ == "__main__":
    main()
