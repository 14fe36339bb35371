"""The line scanner beside ERX and `auto`: accuracy, settling, speed and memory."""

import time
import tracemalloc
from collections.abc import Callable, Iterable, Iterator
from itertools import cycle, islice
from typing import Any

import numpy as np

import hsad
from evaluation.common import benchmark_arguments, parser, print_table, scene_names
from evaluation.studies.erx import Erx
from evaluation.studies.screening import BACKGROUNDS, real_file
from hsad._types import Floats, Numbers
from hsad.engines.threads import single_threaded_blas
from hsad.findings.roc import Roc
from hsad.workflows.stream import THRESHOLD


def scan(lines: Iterable[Numbers]) -> Floats:
    scanner = hsad.LineScanner()
    return np.vstack([*map(scanner.push, lines), scanner.finish()])


def accuracy(name: str) -> list[Any]:
    """The AUC of ERX (the mean of five projections), the scanner and `auto`; then two shares."""
    cube = hsad.datasets.load(name)
    image, labels = cube.read(), np.asarray(cube.labels)
    peers = [np.array(list(map(Erx(cube.shape[2], seed).push, image))) for seed in range(5)]
    scores = scan(image)
    aucs = [np.mean([Roc(peer, labels).auc for peer in peers]), Roc(scores, labels).auc]
    flagged = scores > THRESHOLD
    return [*aucs, hsad.detect(cube).auc, flagged[labels].mean(), flagged[~labels].mean()]


def settling(before: Floats, after: Floats) -> tuple[int, float]:
    """Lines until alarms are as on the new ground alone, and the share flagged there."""

    def long(image: Floats) -> Floats:
        return np.concatenate([image, image[::-1]] * 4)[:640]

    changed = scan(np.concatenate([long(before), long(after)]))[640:] > THRESHOLD
    steady = scan(np.concatenate([long(after)[::-1], long(after)]))[640:] > THRESHOLD
    # Counted in stretches of 16 lines, with an allowance of one pixel in 200.
    excess = (changed.reshape(40, -1).mean(axis=1) - steady.reshape(40, -1).mean(axis=1)) > 0.005
    return 16 * int(np.flatnonzero(excess).max(initial=-1) + 1), float(steady.mean())


def changes() -> Iterator[list[Any]]:
    grounds = {
        name.split(".")[0]: real_file(f"backgrounds/{name}").read()[:80, :80, 3:153]
        for name in BACKGROUNDS
    }
    for name, ground in grounds.items():
        others = [other for other in grounds.values() if other is not ground]
        starts = [[ground * step] for step in (1 / 1.2, 0.5, 2)] + [others]
        results = [[settling(start, ground) for start in group] for group in starts]
        yield [name, *(max(group)[0] for group in results), f"{results[0][0][1]:.2%}"]


def wide_lines(dtype: type) -> Numbers:
    """300 lines of 1024 × 200, from a real scene repeated with a little fresh noise."""
    image = np.tile(hsad.datasets.load("abu-airport-1").stored()[..., :200], (3, 11, 1))[:, :1024]
    noise = np.random.default_rng(0).integers(-3, 4, image.shape, np.int16)
    return (image.astype(np.int16) + noise).astype(dtype, order="C")


def line_times(push: Callable[[Numbers], Any], lines: Numbers) -> Floats:
    times = np.empty(len(lines))
    for k, line in enumerate(lines):
        started = time.perf_counter()
        push(line)
        times[k] = time.perf_counter() - started
    return times


def speed(dtype: type, rounds: int) -> list[Any]:
    lines = wide_lines(dtype)
    scan(lines[:60])  # loads the kernels
    peer, scanner = Erx(200), hsad.LineScanner()
    # In turns, so that both meet the same load. More BLAS threads only slow ERX down.
    with single_threaded_blas():
        turns = [[line_times(each.push, lines) for each in (peer, scanner)] for _ in range(rounds)]
    times = np.array(turns)
    erx, ours = times[:, 0].mean(), times[:, 1]
    rates = [f"{1 / seconds:,.0f}" for seconds in (erx, ours.mean())]
    slowest = f"{1e3 * ours.max():.0f}", ours.max() / ours.mean()
    return [np.dtype(dtype), *rates, ours.mean() / erx, *slowest]


def peak_megabytes(counts: Iterable[int]) -> Iterator[list[Any]]:
    """The most that was allocated at once, up to each number of lines of 100 × 33."""
    lines = cycle(hsad.datasets.simulate().stored()[:, :100, ::4])
    scanner, done = hsad.LineScanner(), 0
    tracemalloc.start()
    for count in counts:
        for line in islice(lines, count - done):
            scanner.push(line)
        done = count
        yield [f"{count:,}", tracemalloc.get_traced_memory()[1] / 1e6]
    tracemalloc.stop()


def main() -> None:
    quick = benchmark_arguments(parser(__doc__)).quick
    rows = [speed(dtype, 1 if quick else 14) for dtype in (np.int16, np.float32, np.float64)]
    header = ["Lines", "ERX, lines/s", "Scanner, lines/s", "Time over ERX's"]
    print_table(
        [*header, "Slowest line, ms", "In mean lines"],
        rows,
        ".1f",
    )
    figures = np.array([accuracy(name) for name in (["hydice"] if quick else scene_names())])
    header = ["", "ERX", "Scanner", "auto", f"Anomalies over {THRESHOLD:g}", "Other pixels"]
    print_table(header, [["Mean", *figures.mean(axis=0)], ["Lowest", *figures.min(axis=0)]], ".4f")
    if not quick:
        header = ["Ground", "Light × 1.2", "× 2", "× 0.5", "Other ground", "Flagged when steady"]
        print_table(header, changes())
    print_table(["Lines", "Peak, MB"], peak_megabytes([200] if quick else [10_000, 100_000]), ".1f")


if __name__ == "__main__":
    main()
