"""How short the list of kinds is, whether a saved threshold carries over, and how both scale.

The halves of real backgrounds are read from `backgrounds/` under HSAD_DATA.
"""

import os
import tempfile
import time
import tracemalloc
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage

import hsad
from evaluation.common import parser, print_table, scene_names
from hsad._types import Floats, Numbers
from hsad.findings.contrast import Contrast
from hsad.findings.kinds import assign_kinds

KINDS_RATE = 0.02
BACKGROUNDS = ("indian-pines.npy", "salinas-a.hdr", "samson.mat")
METHODS: dict[str, dict[str, Any]] = {"RX": {"estimator": "kl-scope"}, "auto": {"detector": "auto"}}


def count_kinds(name: str) -> tuple[int, int, int]:
    """Objects, kinds, and the objects that agree with their kind's majority on being labelled."""
    cube = hsad.datasets.load(name)
    found = hsad.detect(cube)
    numbers, _ = ndimage.label(found.mask(KINDS_RATE), np.ones((3, 3)))
    labelled = set(numbers[cube.labels].tolist())
    kinds, agreeing = found.kinds(KINDS_RATE), 0
    for kind in kinds:
        hits = sum(numbers[one.row, one.column] in labelled for one in kind.objects)
        agreeing += max(hits, kind.count - hits)
    return sum(kind.count for kind in kinds), len(kinds), agreeing


def clean_scene(seed: int, rows: int = 150, columns: int = 200, bands: int = 60) -> Floats:
    """Simulated ground without targets. Seeds share the materials, but not their layout."""
    curves = ndimage.gaussian_filter1d(np.random.default_rng(0).normal(size=(6, bands)), bands / 12)
    materials = 0.3 + 0.1 * curves / curves.std()
    rng = np.random.default_rng(seed)
    fields = ndimage.gaussian_filter(rng.normal(size=(rows, columns, 6)), (3, 3, 0), mode="wrap")
    shares = np.exp(fields / fields.std())
    image = shares / shares.sum(axis=2, keepdims=True) @ materials
    image *= 1 + 0.03 * rng.normal(size=(rows, columns, 1))
    return image + 0.006 * np.sqrt(np.abs(image)) * rng.normal(size=image.shape)


def carried_rates(method: str, reference: Any, others: Sequence[Any], rate: float) -> list[float]:
    """The share of each other cube that a reference's threshold flags, over the rate asked for."""
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder, "reference.npz")
        hsad.detect(reference, **METHODS[method]).save(model=model, false_alarm_rate=rate)
        results = [hsad.detect(other, model=model) for other in others]
    return [
        found.mask(threshold="saved").sum() / np.isfinite(found.scores).sum() / rate
        for found in results
    ]


def simulated_rates(method: str, rate: float, references: int) -> list[float]:
    pairs = ((clean_scene(2 * k + 1), clean_scene(2 * k + 2)) for k in range(references))
    return [carried_rates(method, first, [second], rate)[0] for first, second in pairs]


def rates_between_halves(method: str, name: str, rate: float) -> Iterator[float]:
    """Top to bottom, bottom to top, left to right, and right to left."""
    image = hsad.read_cube(Path(os.environ["HSAD_DATA"], "backgrounds", name)).read()
    for axis in (0, 1):
        first, second = np.array_split(image, 2, axis)
        yield from carried_rates(method, first, [second], rate)
        yield from carried_rates(method, second, [first], rate)


def grouping_cost(count: int, bands: int = 200) -> tuple[int, float, float]:
    """Kinds, seconds of CPU and peak megabytes at worst, when no two objects are alike."""
    rng = np.random.default_rng(0)
    contrast = Contrast.of(rng.normal(size=(5000, bands)), np.arange(bands))
    spectra = rng.normal(size=(count, bands))
    tracemalloc.start()
    started = time.process_time()
    kinds = int(assign_kinds(spectra, contrast).max())
    seconds, peak = time.process_time() - started, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return kinds, seconds, peak / 1e6


def report_megabytes(image: Numbers) -> float:
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "report.html")
        hsad.detect(image, estimator="kl-scope").save(report)
        return report.stat().st_size / 1e6


def flightlines(rows: int) -> Iterator[tuple[str, Numbers]]:
    """1,000 pixels wide. Bands add little to a report, so there are few."""
    strip = hsad.datasets.simulate().stored()[..., ::8]
    ground = np.tile(strip, (-(-rows // len(strip)), 5, 1))[:rows]
    rng = np.random.default_rng(0)
    ground += rng.integers(-20, 21, ground.shape, np.int16)
    yield "simulated ground", ground
    yield "noise, which compresses worst", rng.standard_normal((rows, 1000, 4), np.float32)


def main() -> None:
    quick = parser(__doc__).parse_args().quick
    counts = {name: count_kinds(name) for name in scene_names()[: 2 if quick else None]}
    objects, kinds, agreeing = np.sum(list(counts.values()), axis=0).tolist()
    rows = [(name, n, k, k / n, a / n) for name, (n, k, a) in counts.items()]
    rows.append(("All", objects, kinds, kinds / objects, agreeing / objects))
    print_table(["Scene", "Objects", "Kinds", "Kinds per object", "Agreeing"], rows)

    carried = []
    for method in METHODS:
        for rate in (0.01, 0.001):
            ratios = {"simulated": simulated_rates(method, rate, 1 if quick else 10)}
            for name in BACKGROUNDS[: 1 if quick else None]:
                ratios[name] = list(rates_between_halves(method, name, rate))
            carried += [
                (method, str(rate), n, *np.quantile(r, (0, 0.5, 1))) for n, r in ratios.items()
            ]
    print_table(["Method", "Rate", "Scenes", "Lowest ratio", "Median", "Highest"], carried, ".2f")

    sizes = (2500, 5000) if quick else (25_000, 50_000, 100_000)
    costs = ((count, *grouping_cost(count)) for count in sizes)
    print_table(["Objects", "Kinds", "Seconds of CPU", "Peak MB"], costs, ".1f")
    reports = (
        (name, report_megabytes(line)) for name, line in flightlines(150 if quick else 20_000)
    )
    print_table(["Flightline", "Report, MB"], reports, ".1f")


if __name__ == "__main__":
    main()
