"""How the constant of the `detection` radius fares, also on a scene that did not choose it."""

from dataclasses import replace

import numpy as np

import hsad
from evaluation.common import parser, print_table, scene_names
from hsad._types import Bools, Floats
from hsad.covariance.fit import Sample
from hsad.covariance.linear import lw_linear
from hsad.covariance.moments import Moments
from hsad.covariance.scope import scope
from hsad.covariance.task_radii import TASK_RADII, WASSERSTEIN
from hsad.evaluation.trial import object_crops
from hsad.findings.roc import Roc

STRENGTHS = (0.25, 0.5, 1.0, 2.0, 4.0, 8.0)
RULES = [replace(TASK_RADII["detection"], strength=strength) for strength in STRENGTHS]


def aucs(image: Floats, labels: Bools) -> list[float]:
    """Global RX with lw-linear, and then with W-SCOPE at each strength."""
    pixels = image.reshape(-1, image.shape[2])
    sample = Sample([Moments.of(pixels)])
    squares = ((pixels - sample.mean) @ sample.vectors) ** 2
    estimates = [lw_linear(sample.spectrum)]
    estimates += [scope(sample.spectrum, WASSERSTEIN, rule, None, False) for rule in RULES]
    return [Roc(squares @ shrunk.inverse, labels.ravel()).auc for shrunk in estimates]


def on_scene(name: str) -> Floats:
    """Shape (2, estimates): the mean over the scene's crops, and the whole scene."""
    cube = hsad.datasets.load(name)
    image, labels = cube.read(), cube.labels
    assert labels is not None
    crops = object_crops(labels, image.shape[2], 1.2)
    on_crops = np.mean([aucs(image[crop], labels[crop]) for crop in crops], axis=0)
    return np.array([on_crops, aucs(image, labels)])


def study(names: list[str]) -> dict[str, Floats]:
    """Each row's AUCs, shape (scenes, 2). One strength serves both crops and whole scenes."""
    results = np.array([on_scene(name) for name in names])
    rows, by_strength = {"lw-linear": results[..., 0]}, results[..., 1:]
    for k, strength in enumerate(STRENGTHS):
        rows[f"strength {strength:g}"] = by_strength[..., k]
    merit = by_strength.mean(axis=1)
    picks = (merit.sum(axis=0) - merit).argmax(axis=1)
    rows["chosen without the scene"] = by_strength[np.arange(len(names)), :, picks]
    return rows


def main() -> None:
    quick = parser(__doc__).parse_args().quick
    rows = study(["pavia", "hydice"] if quick else scene_names())
    table = [
        [name, *figures.mean(axis=0), *(figures > rows["lw-linear"]).sum(axis=0)]
        for name, figures in rows.items()
    ]
    print_table(["Mean AUC", "Crops", "Whole", "Wins on crops", "Wins whole"], table, ".4f")


if __name__ == "__main__":
    main()
