"""How well search finds a material, what its radius is worth, and how often naming is right.

The field spectra are DLR's HySU, looked for in the folder targets/ of HSAD_DATA.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from scipy.io import loadmat
from skimage.measure import label

import hsad
from evaluation.common import parser, print_table, scene_names
from hsad._types import Bools, Floats
from hsad.covariance.fit import Sample
from hsad.covariance.moments import Moments
from hsad.covariance.scope import scope
from hsad.covariance.task_radii import TASK_RADII, WASSERSTEIN, TaskRadius
from hsad.findings.naming import Namer
from hsad.findings.roc import Roc
from hsad.io.spectra.reading import read_library

MOST_OBJECTS = 8
UNSCREENED = partial(hsad.search, screen=False)  # these scenes are clean, and it saves minutes
SEARCHES: dict[str, Callable[..., hsad.Detection]] = {
    "ACE, the defaults": hsad.search,
    "ACE, sample": partial(UNSCREENED, estimator="sample"),
    "ACE, no screening": UNSCREENED,
    "ACE, lw-linear": partial(UNSCREENED, estimator="lw-linear"),
    "ACE, detection radius": partial(UNSCREENED, radius="detection"),
    "ACE, trim 0.02": partial(UNSCREENED, trim=0.02),
    "matched filter": partial(UNSCREENED, method="matched-filter"),
    "CEM": partial(UNSCREENED, method="cem"),
    "SAM": partial(UNSCREENED, method="sam"),
}
GRID = [
    replace(TASK_RADII["search"], strength=strength, lowering=lowering)
    for strength, lowering in product((0.01, 0.05, 0.15, 0.35), (0.01, 0.03, 0.1, 1.0))
]


@dataclass(frozen=True)
class Task:
    """A spectrum, the pixels that it should find, and the pixels that count."""

    target: Floats
    wanted: Bools
    counted: Bools

    def measure(self, scores: Floats) -> tuple[float, float]:
        roc = Roc(scores[self.counted], self.wanted[self.counted])
        return roc.auc, float(roc.detection_rate(0.01))


Case = tuple[Floats, list[Task]]


def object_cases(names: Sequence[str]) -> Iterator[Case]:
    """Each labelled object's mean is to find the other objects. It does not count itself."""
    for cube in map(hsad.datasets.load, names):
        image, labels = cube.read(), cube.labels
        assert labels is not None
        numbers, count = label(labels, connectivity=2, return_num=True)
        if count > 1:
            masks = [numbers == k + 1 for k in range(min(count, MOST_OBJECTS))]
            yield image, [Task(image[own].mean(axis=0), labels, ~own) for own in masks]


def field_case(folder: Path) -> Case:
    """Each material's field spectrum is to find its panels among the unlabelled pixels."""
    image = hsad.read_cube(folder / "hysu.tif").stored().astype(float)
    masks = np.moveaxis(loadmat(folder / "hysu-masks.mat")["materials"] > 0, 2, 0)
    spectra = read_library(folder / "hysu-field-spectra.txt").spectra[: len(masks)]
    pairs = zip(spectra, masks, strict=True)
    return image, [Task(one.values, own, own | ~masks.any(axis=0)) for one, own in pairs]


def measured(name: str, cases: Sequence[Case]) -> Floats:
    """AUC and detection rate at 1 % false alarms: the mean over cases of each one's mean."""
    means = [
        np.mean([task.measure(SEARCHES[name](image, task.target).scores) for task in tasks], axis=0)
        for image, tasks in cases
    ]
    return np.mean(means, axis=0)


def over_grid(case: Case, rules: Sequence[TaskRadius]) -> Floats:
    """Mean AUC of ACE under each rule, without screening."""
    image, tasks = case
    sample = Sample([Moments.of(image.reshape(-1, image.shape[2]))])
    rotated = (image - sample.mean) @ sample.vectors
    aucs = []
    for rule in rules:
        inverse = scope(sample.spectrum, WASSERSTEIN, rule, None, False).inverse
        lengths = np.sqrt(rotated**2 @ inverse)
        weights = [(task.target - sample.mean) @ sample.vectors * inverse for task in tasks]
        pairs = zip(tasks, weights, strict=True)
        aucs.append(np.mean([task.measure(rotated @ w / lengths)[0] for task, w in pairs]))
    return np.array(aucs)


def held_out(cases: Sequence[Case]) -> Floats:
    """Each case's AUC under the constants that are best on the others."""
    aucs = np.array([over_grid(case, GRID) for case in cases])
    return aucs[np.arange(len(aucs)), (aucs.sum(axis=0) - aucs).argmax(axis=1)]


def naming_rates(case: Case) -> tuple[float, float]:
    """With labelled objects as the library: the shares named of those, and of the rest."""
    image, tasks = case
    library, mean = np.array([task.target for task in tasks]), image.mean(axis=(0, 1))

    def named(spectrum: Floats, spectra: Floats) -> bool:
        return Namer(("known",) * len(spectra), spectra).closest(spectrum, mean).close

    right = [named(own, np.delete(library, k, axis=0)) for k, own in enumerate(library)]
    numbers, count = label(hsad.detect(image).mask(0.02), connectivity=2, return_num=True)
    found = (numbers == k + 1 for k in range(count))
    others = [image[own].mean(axis=0) for own in found if not tasks[0].wanted[own].any()]
    wrong = [named(spectrum, library) for spectrum in others]
    return float(np.mean(right)), float(np.mean(wrong)) if wrong else np.nan


def main() -> None:
    quick = parser(__doc__).parse_args().quick
    objects = list(object_cases(["san-diego-1", "pavia"] if quick else scene_names()))
    folder = Path(os.environ.get("HSAD_DATA", ".")) / "targets"
    field = [field_case(folder)] if folder.is_dir() else []

    rows = [
        [name, *measured(name, objects), *(measured(name, field) if field else ["", ""])]
        for name in list(SEARCHES)[: 2 if quick else None]
    ]
    print_table(["Search", "Objects: AUC", "Found at 1 %", "HySU: AUC", "Found at 1 %"], rows)
    aucs = held_out(objects + field)
    rows = [["objects", aucs[: len(objects)].mean()], *(["HySU", a] for a in aucs[len(objects) :])]
    print_table(["Constants chosen without the scene", "AUC"], rows)
    rates = np.nanmean([naming_rates(case) for case in objects], axis=0)
    print_table(["Named", "Labelled objects", "Unlabelled objects"], [["share", *rates]], ".2f")


if __name__ == "__main__":
    main()
