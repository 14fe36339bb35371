"""Each published detector beside a plain reading of its description, in CPU seconds on one thread.

    python -m evaluation.benchmarks.published [--detector NAME]

The scene is abu-airport-2. 2S-GLRT's plain reading takes minutes on all of it, so that detector is
timed on a corner, at each of its published windows. The last column is the search for fill and bad
bands that hsad makes before any detector, and that the plain readings have no counterpart to.
"""

import argparse
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.stats import spearmanr

import hsad
from evaluation.common import benchmark_arguments, print_table
from evaluation.plain_baselines import PLAIN
from hsad.datasets.catalogue import locate
from hsad.detectors.registry import choose_detector
from hsad.engines.threads import Engine, single_threaded_blas
from hsad.scene.opening import open_scene
from hsad.scene.prepare import prepare
from hsad.scene.request import SceneRequest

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
        checking, scene = timed(partial(prepare, open_scene(values, SceneRequest()), Engine()), 0.2)
        for options in settings:
            detector = choose_detector(name, **options)
            ours, found = timed(partial(detector.run, scene))
            plain, scores = timed(partial(PLAIN[name], values, **options))
            agreement = spearmanr(found.scores.ravel(), scores.ravel()).statistic
            label = " ".join([name, *("{},{}".format(*window) for window in options.values())])
            yield [label, ours, plain, f"{plain / ours:.1f}", agreement, checking]


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--detector", choices=list(PLAIN), action="append")
    chosen = benchmark_arguments(arguments)
    cube = hsad.read_cube(locate("abu-airport-2")).read()
    header = ["Detector", "hsad (s)", "Plain (s)", "Times faster", "Rank correlation", "Checks (s)"]
    with single_threaded_blas():
        print_table(header, rows(chosen.detector or list(PLAIN), cube))


if __name__ == "__main__":
    main()
