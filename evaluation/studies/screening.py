"""What screening mends and what it costs: `auto` on real scenes with simulated defects.

The 11 labelled scenes keep their own anomalies. The three backgrounds and NEON's subset have none,
and get simulated 2 × 2 targets. HSAD_DATA names the folder of real files.
"""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

import hsad
from evaluation.common import parser, print_table, scene_names
from evaluation.studies.defects import DEFECTS
from evaluation.studies.implants import Case, implant
from hsad._types import Bools, Floats
from hsad.findings.roc import Roc, objects_before_five_false

BACKGROUNDS = ("indian-pines.npy", "salinas-a.hdr", "samson.mat")
NEON_GOOD_BANDS = "400-1340nm,1450-1790nm,1960-2400nm"
Labelled = tuple[Floats, Bools]


def real_file(name: str) -> hsad.Cube:
    return hsad.read_cube(Path(os.environ["HSAD_DATA"], name))


def labelled_scenes(names: Sequence[str]) -> list[Labelled]:
    cubes = map(hsad.datasets.load, names)
    return [(cube.read(), np.asarray(cube.labels)) for cube in cubes]


def implanted_backgrounds() -> list[Labelled]:
    cubes = [replace(real_file(f"backgrounds/{name}"), labels=None) for name in BACKGROUNDS]
    rng = np.random.default_rng(0)
    return [implant(cube, Case(side=2, share=0.5), rng)[:2] for cube in cubes]


def under(defect: str, scenes: Sequence[Labelled], screen: bool, seed: int = 0) -> Floats:
    """Each scene's AUC and objects before five false, shape (scenes, 2)."""
    results = []
    for k, (image, labels) in enumerate(scenes):
        spoilt = image.copy()
        DEFECTS[defect](spoilt, np.random.default_rng([seed, k]))
        scores = hsad.detect(spoilt, screen=screen).scores
        results.append((Roc(scores, labels).auc, objects_before_five_false(scores, labels)))
    return np.array(results)


def on_neon(seeds: Sequence[int]) -> Floats:
    """The mean AUC of implants: unscreened, screened, and on bands chosen by wavelength."""
    cube, results = real_file("formats/hdf5-neon-sjer.h5"), []
    assert cube.wavelengths is not None
    for seed in seeds:
        rng, image = np.random.default_rng(seed), cube.read()
        targets = np.zeros(cube.shape[:2], bool)
        for top, left in rng.integers(2, 11, (4, 2)) + np.array(
            [[0, 0], [0, 15], [15, 0], [15, 15]]
        ):
            targets[top : top + 2, left : left + 2] = True
            paint = rng.uniform(0.1, 0.3) + 0.05 * np.sin(cube.wavelengths / rng.uniform(80, 300))
            image[top : top + 2, left : left + 2] += 0.3 * (paint - np.median(image, axis=(0, 1)))
        planted = hsad.Cube(image, wavelengths=cube.wavelengths, labels=targets)
        runs = (
            hsad.detect(planted, screen=False),
            hsad.detect(planted),
            hsad.detect(planted, screen=False, bands=NEON_GOOD_BANDS),
        )
        results.append([run.auc for run in runs])
    return np.array(results).mean(axis=0)


def main() -> None:
    quick = parser(__doc__).parse_args().quick
    names = ["hydice", "pavia"] if quick else scene_names()
    scenes, backgrounds = labelled_scenes(names), implanted_backgrounds()
    rows = []
    for defect in list(DEFECTS)[: 2 if quick else None]:
        off, on = (under(defect, scenes, screen).mean(axis=0) for screen in (False, True))
        implants = (under(defect, backgrounds, screen).mean(axis=0)[0] for screen in (False, True))
        rows.append(
            [defect, f"{off[0]:.4f}", f"{on[0]:.4f}", f"{off[1]:.2f}", f"{on[1]:.2f}", *implants]
        )
    header = ["AUC, off", "on", "Before five false, off", "on", "Backgrounds' AUC, off", "on"]
    print_table(["Defect", *header], rows)

    changes = under("none", scenes, True)[:, 0] - under("none", scenes, False)[:, 0]
    print(
        f"The worst change on a clean scene is {changes.min():+.4f} ({names[changes.argmin()]}).\n"
    )
    print_table(["NEON", "Off", "On", "Bands by wavelength"], [["AUC", *on_neon(range(10))]])


if __name__ == "__main__":
    main()
