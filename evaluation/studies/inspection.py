"""Inspection against clean references: simulated belts, SCOPE, drift, HACARUS, and the stream.

    python -m evaluation.studies.inspection [PART ...] [--scenes NAME,NAME]

The belts are simulated from the spectra of the 11 labelled scenes, which must be at hand. The
HACARUS scans are real, and are looked for under HSAD_DATA/unlabelled.
"""

import os
import time
import warnings
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage

import hsad
from hsad._types import Bools, Floats, Numbers
from hsad.covariance.estimators import choose
from hsad.covariance.fit import Sample
from hsad.covariance.moments import Moments
from hsad.detectors.inspection.mixture import Gaussians, fit_mixture
from hsad.detectors.inspection.pooling import pool_in_place
from hsad.detectors.inspection.references import ReferenceReader
from hsad.detectors.inspection.subspace import Subspace
from hsad.engines.threads import Engine, single_threaded_blas
from hsad.findings.roc import Roc
from hsad.scene.request import SceneRequest

from .. import trials
from ..common import parser, print_table, scene_names
from .erx import Erx

FOREIGN = 6
ERASER = 112, 118  # model-labelled
ESTIMATORS = ("sample", "kl-scope", "w-scope")


class Belts:
    """Belts of one scene's spectra. Seeds 1 and 2 of each ten are clean references."""

    def __init__(self, name: str) -> None:
        self._name = name

    @cached_property
    def materials(self) -> Any:
        scene = hsad.datasets.load(self._name)
        return trials.belt_materials(scene.read(), np.asarray(scene.labels))

    def __call__(self, seed: int, foreign: int = 0) -> tuple[Floats, Bools]:
        return trials.belt(self.materials, foreign, seed)

    def references(self, first: int = 0) -> list[Floats]:
        return [self(first + seed)[0] for seed in (1, 2)]


def quality(scores: Floats, truth: Bools) -> tuple[float, float]:
    """The AUC, and the share of pieces that outscore all that is over 2 pixels from any."""
    pieces, count = ndimage.label(truth, np.ones((3, 3)))
    first_false = scores[~ndimage.binary_dilation(truth, iterations=2)].max()
    peaks = ndimage.maximum(scores, pieces, np.arange(count) + 1)
    return Roc(scores, truth).auc, float(np.mean(peaks > first_false))


def found_and_false(flagged: Bools, truth: Bools) -> tuple[float, int]:
    """The share of pieces that are flagged, and the number of objects that touch none."""
    (pieces, count), (objects, total) = (
        ndimage.label(m, np.ones((3, 3))) for m in (truth, flagged)
    )
    both = flagged & truth
    return len(np.unique(pieces[both])) / count, total - len(np.unique(objects[both]))


def accuracy(scenes: dict[str, Belts], quick: bool) -> None:
    """For each scene two models, each with three contaminated belts and two clean ones."""
    rows: list[list[Any]] = []
    for name, belts in scenes.items():
        figures: list[list[Any]] = []
        for first in (0,) if quick else (0, 10):
            model = hsad.learn(belts.references(first))
            samples = []
            for cube, truth in (belts(first + seed, FOREIGN) for seed in (3, 4, 5)):
                found = hsad.detect(cube, model=model)
                samples.append(
                    [*quality(found.scores, truth), found_and_false(found.mask(), truth)[0]]
                )
            clean = [len(hsad.detect(belts(first + s)[0], model=model).objects()) for s in (6, 7)]
            named = sum("contamination" in note for note in model.notes)
            figures.append([*np.mean(samples, axis=0), np.mean(clean), named])
        rows.append([name, *np.mean(figures, axis=0)])
    rows.append(["Mean", *np.mean([row[1:] for row in rows], axis=0)])
    header = ["Spectra", "AUC", "Before a false peak", "Over the threshold"]
    print_table([*header, "Objects on a clean belt", "Clean places named"], rows, ".4f")


def shrunk(name: str, deviations: Floats) -> Floats:
    return Sample([Moments.of(deviations)], centred=False).fit(choose(name)).covariance


def scope(scenes: dict[str, Belts], quick: bool) -> None:
    """Each estimator in the model as it is, and in plain Gaussians on all bands of its clusters."""
    names = ["sample", "kl-scope"] if quick else ESTIMATORS
    figures: dict[str, list[list[float]]] = {name: [] for name in names}
    for belts in scenes.values():
        sample = ReferenceReader(belts.references(), SceneRequest(), False, Engine()).sampled()[2]
        subspace, tests = Subspace.of(sample.spectra), [belts(seed, FOREIGN) for seed in (3, 4)]
        for name in names:
            estimator = partial(shrunk, name)
            mixture = fit_mixture(subspace, sample.spectra, sample.grains, estimator)
            labels = mixture.gaussians.likeliest(subspace.split(sample.spectra)[0])
            scorers = mixture.scores, _on_all_bands(sample.spectra, labels, subspace, estimator)
            for cube, truth in tests:
                maps = [
                    score(cube.reshape(truth.size, -1)).reshape(truth.shape) for score in scorers
                ]
                for scores in maps:
                    pool_in_place(scores, speck_weight=0)
                figures[name].append([x for scores in maps for x in quality(scores, truth)])
    header = ["Covariance", "Model: AUC", "Before a false peak", "All bands: AUC"]
    rows = ([name, *np.mean(own, axis=0)] for name, own in figures.items())
    print_table([*header, "Before a false peak"], rows, ".4f")


def _on_all_bands(
    spectra: Floats, labels: Any, subspace: Subspace, estimator: Callable[[Floats], Floats]
) -> Callable[[Floats], Floats]:
    def scaled(values: Floats) -> Floats:
        return (values - subspace.centre) / subspace.noise

    parts = [scaled(spectra[labels == k]) for k in np.flatnonzero(np.bincount(labels) > 20)]
    gaussians = Gaussians.of(
        np.array([part.mean(axis=0) for part in parts]),
        np.array([estimator(part - part.mean(axis=0)) for part in parts]),
        np.array([len(part) for part in parts]),
    )
    return lambda values: (gaussians.distances(scaled(values)) + gaussians.costs).min(axis=1)


def drifts(shape: tuple[int, ...]) -> Iterator[tuple[str, Any]]:
    """Gains by column and band."""
    rng, (_, columns, bands) = np.random.default_rng(0), shape
    tilt = 1 + 0.1 * np.linspace(-1, 1, bands)
    fall_off = 1 - 0.25 * np.linspace(-1, 1, columns)[:, None] ** 2
    elements = rng.normal(1, 0.03, (columns, 1)) * rng.normal(1, 0.01, (columns, bands))
    yield "None", 1.0
    yield "Exposure × 1.3", 1.3
    yield "Exposure × 0.5", 0.5
    yield "Lamp tilted by ± 10 %", tilt
    yield "Ends of the line 25 % darker", fall_off
    yield "Columns 3 %, elements 1 %", elements
    yield "× 1.3 with the last three", 1.3 * tilt * fall_off * elements


def streamed(cube: Numbers, model: hsad.Model) -> Floats:
    scanner = hsad.LineScanner(model=model)
    return np.vstack([scanner.push(cube), scanner.finish()])


def drift(scenes: dict[str, Belts], quick: bool) -> None:
    """The light changes and the sensor's noise does not. Then samples that are foreign all over."""
    figures: dict[str, list[list[float]]] = {}
    failures: dict[str, list[list[float]]] = {}
    for belts in scenes.values():
        model, (*materials, noise) = hsad.learn(belts.references()), belts.materials
        light, truth = trials.belt((*materials, 0 * noise), FOREIGN, 3)
        hiss = noise * np.random.default_rng(0).standard_normal(light.shape, np.float32)
        for name, gain in list(drifts(light.shape))[-1 if quick else 0 :]:
            cube = (light * gain + hiss).astype(np.float32)
            found = hsad.detect(cube, model=model)
            said = any("drift" in note for note in found.notes)
            figures.setdefault(name, []).append(
                [
                    Roc(found.scores, truth).auc,
                    *found_and_false(found.mask(), truth),
                    float(said),
                    *found_and_false(streamed(cube, model) > found.threshold(), truth),
                ]
            )
        matter = materials[2].mean(axis=0)
        foreign = {
            "A sheet of the foreign matter": matter + hiss,
            "30 % of it in every pixel": 0.7 * light + 0.3 * matter + hiss,
            "Other materials (the bands reversed)": light[..., ::-1] + hiss,
            "Values × 10,000": 1e4 * (light + hiss),
        }
        for name, cube in foreign.items():
            found = hsad.detect(cube, model=model)
            said, count = any("all over" in note for note in found.notes), len(found.objects())
            failures.setdefault(name, []).append([float(count > 0), float(said), count])
    header = ["Drift", "AUC", "Found", "False objects", "Drift noted", "Stream: found", "False"]
    print_table(header, ([name, *np.mean(own, axis=0)] for name, own in figures.items()))
    header = ["Foreign all over", "Failed", "With that reason", "Objects"]
    print_table(header, ([name, *np.mean(own, axis=0)] for name, own in failures.items()), ".2f")


def hacarus(scenes: dict[str, Belts], quick: bool) -> None:
    clean = Path(os.environ.get("HSAD_DATA", ""), "unlabelled", "hacarus-sugar-salt-flour")
    if quick or not clean.is_dir():
        print(f"Left out the HACARUS pair, {clean}.\n")
        return
    found = hsad.detect(f"{clean}-contamination", model=hsad.learn(clean))
    print(f"The eraser appears to be at {ERASER}. Threshold {found.threshold():.0f}.", *found.notes)
    rows = ([it.rank, it.row, it.column, it.area, it.peak_score] for it in found.objects())
    print_table(["Object", "Row", "Column", "Area", "Peak"], rows, ".0f")


def speed(scenes: dict[str, Belts], quick: bool) -> None:
    """Processor time for whole scans of 1024 × 200, with the measuring of drift at their start."""
    belts = Belts("abu-airport-1")
    model = hsad.learn([cube[..., :200] for cube in belts.references()])
    wide = np.hstack([belts(seed, FOREIGN)[0][..., :200] for seed in range(3, 10)])[:, :1024]
    rows = []
    for dtype, exposure in ((np.int16, 1), (np.float32, 1), (np.float64, 1), (np.int16, 1.3)):
        lines, times = (wide * exposure).astype(dtype), np.zeros(2)
        pushes = Erx(200).push, hsad.LineScanner(model=model).push
        for _ in range(rounds := 1 if quick else 4):  # in turns, so that both meet the same load
            for index, push in enumerate(pushes):
                started = time.process_time()
                for line in lines:
                    push(line)
                times[index] += time.process_time() - started
        rates = (f"{rounds * len(lines) / seconds:,.0f}" for seconds in times)
        rows.append([np.dtype(dtype), f"{exposure:g}", *rates, times[1] / times[0]])
    header = ["Lines", "Exposure", "ERX, lines/s", "Inspection, lines/s", "Time over ERX's"]
    print_table(header, rows, ".2f")


PARTS = {part.__name__: part for part in (accuracy, scope, drift, hacarus, speed)}


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)} (default: all)")
    arguments.add_argument("--scenes", help="whose spectra make the belts (default: all)")
    given = arguments.parse_args()
    parts = given.parts or (["drift"] if given.quick else list(PARTS))
    names = given.scenes.split(",") if given.scenes else ["pavia"] if given.quick else scene_names()
    scenes = {name: Belts(name) for name in names}
    with warnings.catch_warnings(), single_threaded_blas():
        warnings.simplefilter("ignore", UserWarning)  # samples that are foreign all over
        for part in parts:
            PARTS[part](scenes, given.quick)


if __name__ == "__main__":
    main()
