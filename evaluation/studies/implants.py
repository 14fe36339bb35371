"""Simulated targets implanted in the real scenes: `auto` against plain RX.

A target mixes linearly into its pixels and brings noise of its own, so that it is no cleaner than
the ground. Its material is one of the scene's labelled objects, or the scene's mean spectrum bent
by a smooth random curve. The scene's own anomalies, and two pixels around them, are not scored.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import ndimage

import hsad
from evaluation.common import parser, print_table, scene_names
from hsad._types import Bools, Floats
from hsad.findings.roc import Roc


@dataclass(frozen=True)
class Case:
    side: int = 1
    count: int = 12
    share: float = 1.0
    """Of each pixel, filled by the material."""
    dense: bool = False
    """A 5 × 5 lattice of targets, two pixels apart."""
    bands: str | None = None
    """Instead of a material, a change in 4 'adjacent' or 5 'scattered' bands, a 'broad' bump, or
    a change along one 'minor' principal component, from the 21st to the 40th."""
    strength: float = 0.0
    """That change's Mahalanobis length."""
    spoil: str | None = None


COMPARED = (partial(hsad.detect, detector="rx"), hsad.detect, partial(hsad.detect, screen=False))
QUICK_SCENES = ["abu-urban-1", "hydice", "san-diego-2"]
QUICK_CASES = [
    "sub-pixel, 25 %",
    "single pixel",
    "15 × 15",
    "4 adjacent bands, faint",
    "5 scattered bands, faint",
    "striping",
]
CASES = {
    "sub-pixel, 10 %": Case(share=0.1),
    "sub-pixel, 25 %": Case(share=0.25),
    "sub-pixel, 50 %": Case(share=0.5),
    "single pixel": Case(),
    "3 × 3, 25 %": Case(side=3, share=0.25),
    "3 × 3": Case(side=3),
    "15 × 15, 50 %": Case(side=15, count=1, share=0.5),
    "15 × 15": Case(side=15, count=1),
    "dense group, 50 %": Case(side=2, count=1, share=0.5, dense=True),
    "dense group": Case(side=2, count=1, dense=True),
    "4 adjacent bands, faint": Case(bands="adjacent", strength=8),
    "4 adjacent bands": Case(bands="adjacent", strength=16),
    "4 adjacent bands, 3 × 3": Case(side=3, bands="adjacent", strength=30),
    "4 adjacent bands, 15 × 15": Case(side=15, count=1, bands="adjacent", strength=30),
    "5 scattered bands, faint": Case(bands="scattered", strength=8),
    "5 scattered bands": Case(bands="scattered", strength=16),
    "broad weak feature": Case(bands="broad", strength=20),
    "minor component": Case(bands="minor", strength=20),
    "added noise": Case(side=2, share=0.5, spoil="noise"),
    "striping": Case(side=2, share=0.5, spoil="stripes"),
    "30 to 70 bands": Case(side=2, share=0.5, spoil="bands"),
}


def implant(cube: hsad.Cube, case: Case, rng: np.random.Generator) -> tuple[Floats, Bools, Bools]:
    """The changed image, its targets, and the pixels that count."""
    image = cube.read()
    labels = np.zeros(cube.shape[:2], bool) if cube.labels is None else cube.labels
    bands, real = image.shape[2], image[labels]
    free = ~ndimage.binary_dilation(labels, iterations=2)
    mean, spread = image.mean(axis=(0, 1)), image.std(axis=(0, 1))
    covariance = np.cov(image.reshape(-1, bands).T)
    minor = np.linalg.eigh(covariance)[1][:, :-10]
    noise = (image[free] - mean) @ minor @ minor.T

    targets = np.zeros_like(free)
    for _ in range(case.count):
        spot = _place(case, free & ~ndimage.binary_dilation(targets, iterations=3), rng)
        targets |= spot
        if case.bands:
            change = _feature(case.bands, minor, rng)
            length = np.sqrt(change @ np.linalg.solve(covariance, change))
            image[spot] += case.strength / length * change
            continue
        curve = ndimage.gaussian_filter1d(rng.normal(size=bands), bands / 12)
        material = mean * np.exp(0.3 * curve / curve.std())
        if len(real):
            material = (rng.choice(real, 4).mean(axis=0), material)[rng.integers(2)]
        image[spot] += case.share * (material - image[spot])
        image[spot] += np.sqrt(1 - (1 - case.share) ** 2) * rng.choice(noise, spot.sum())

    if case.spoil == "noise":
        image += 0.1 * spread.mean() * rng.normal(size=image.shape)
    elif case.spoil == "stripes":
        image *= 1 + 0.02 * rng.normal(size=(image.shape[1], 1))
        image += 0.05 * spread * rng.normal(size=image.shape[1:])
    elif case.spoil == "bands":
        image = image[..., np.linspace(0, bands - 1, rng.integers(30, 71)).astype(int)]
    return image, targets, free


def _place(case: Case, free: Bools, rng: np.random.Generator) -> Bools:
    span = 18 if case.dense else case.side
    room = np.lib.stride_tricks.sliding_window_view(free, (span, span)).all(axis=(2, 3))
    row, column = rng.choice(np.argwhere(room))
    filled = np.arange(span) % 4 < 2 if case.dense else np.ones(span, bool)
    spot = np.zeros_like(free)
    spot[row : row + span, column : column + span] = np.outer(filled, filled)
    return spot


def _feature(kind: str, minor: Floats, rng: np.random.Generator) -> Floats:
    bands = len(minor)
    if kind == "minor":
        return minor[:, -rng.integers(11, 31)]
    offsets = np.arange(bands) - rng.integers(bands - 4)
    if kind == "scattered":
        return rng.choice((-1.0, 1.0), bands) * (rng.permutation(bands) < 5)
    return np.exp(-0.5 * (offsets / 4) ** 2) if kind == "broad" else 1.0 * (offsets // 4 == 0)


def trials(
    name: str, scenes: Sequence[str], seeds: Sequence[int]
) -> Iterator[tuple[Floats, Bools, Bools]]:
    for k, scene in enumerate(scenes):
        cube = hsad.datasets.load(scene)
        for seed in seeds:
            yield implant(cube, CASES[name], np.random.default_rng([seed, k, *name.encode()]))


def study(cases: Sequence[str], scenes: Sequence[str], seeds: Sequence[int]) -> dict[str, Floats]:
    """For each case, the AUC of each of `COMPARED` in each trial: shape (trials, 3)."""
    return {
        name: np.array(
            [
                [Roc(run(image).scores[free], targets[free]).auc for run in COMPARED]
                for image, targets, free in trials(name, scenes, seeds)
            ]
        )
        for name in cases
    }


def main() -> None:
    quick = parser(__doc__).parse_args().quick
    if quick:
        results = study(QUICK_CASES, QUICK_SCENES, [1])
    else:
        results = study(list(CASES), scene_names(), [1, 2, 3])
    rows = []
    for name, aucs in results.items():
        rx, auto, unscreened = aucs.T
        behind = f"{(auto - rx < -0.01).sum()} of {len(rx)}"
        rows.append([name, rx.mean(), auto.mean(), f"{(auto - unscreened).mean():+.3f}", behind])
    print_table(["Targets", "RX", "auto", "Owed to screening", "Trials over 0.01 behind RX"], rows)


if __name__ == "__main__":
    main()
