"""`auto` with its one setting, at other pixel sizes, object sizes and levels of noise.

Only the first row is real throughout. The others are simulated from real ground: see trials.py.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from scipy import ndimage

import hsad
from evaluation import trials
from evaluation.common import parser, print_table, scene_names
from evaluation.studies.screening import real_file
from hsad._types import Bools, Floats
from hsad.findings.roc import objects_before_five_false

Trial = tuple[Floats, Bools]
WATER = "unlabelled/enmap-water-1.tif"


def scenes(names: Iterable[str]) -> Iterator[Trial]:
    for cube in map(hsad.datasets.load, names):
        yield cube.read(), np.asarray(cube.labels)


def boats(seeds: Iterable[int], strength: float = 1.5) -> Iterator[Trial]:
    water = real_file(WATER).read()
    water = water[..., ~np.isnan(water).all(axis=(0, 1))]
    return (trials.boats(water, strength, seed) for seed in seeds)


def measure(image: Floats, truth: Bools) -> list[float]:
    """AUC, objects before five false, objects listed whole, and the finest scale's weight."""
    found = hsad.detect(image, truth=truth)
    assert found.auc is not None
    before_five = objects_before_five_false(found.scores, truth)
    return [found.auc, before_five, listed_whole(found, truth), found.settings["scale_weights"][0]]


def listed_whole(found: hsad.Detection, truth: Bools) -> float:
    """The share of labelled objects whose box shares half its area with a listed object's."""
    listed = [(o.row_start, o.row_stop, o.column_start, o.column_stop) for o in found.objects()]
    starts, stops = np.array(listed)[:, ::2], np.array(listed)[:, 1::2]
    matched = []
    for box in ndimage.find_objects(ndimage.label(truth, np.ones((3, 3)))[0]):
        start, stop = np.array([(part.start, part.stop) for part in box]).T
        shared = (np.minimum(stops, stop) - np.maximum(starts, start)).clip(0).prod(axis=1)
        joint = (stops - starts).prod(axis=1) + (stop - start).prod() - shared
        matched.append((shared / joint).max() >= 0.5)
    return float(np.mean(matched))


def study(quick: bool) -> Iterator[list[Any]]:
    names = ["hydice"] if quick else scene_names()

    def row(name: str, made: Iterable[Trial]) -> list[Any]:
        auc, *others = np.mean([measure(*trial) for trial in made], axis=0)
        return [name, f"{auc:.5f}", *others]

    yield row("The scenes as they are", scenes(names))
    yield row("Boats on open water", boats(range(1 if quick else 3)))
    for width in (40,) if quick else (40, 70):
        made = (trials.large_objects(*scene, width) for scene in scenes(names))
        yield row(f"Objects of {width} pixels", made)
    for factor in (3,) if quick else (5, 3, 8):
        made = (trials.finer(*scene, factor) for scene in scenes(names))
        yield row(f"Pixels {factor} times finer", made)


def main() -> None:
    header = ["Trial", "AUC", "Before five false", "Listed whole", "Finest scale's weight"]
    print_table(header, study(parser(__doc__).parse_args().quick), ".2f")


if __name__ == "__main__":
    main()
