"""What each part of `auto` is worth, and how its constants fare on a scene left out."""

from dataclasses import replace
from itertools import groupby, product

import numpy as np

import hsad
from evaluation.common import parser, print_table, scene_names
from evaluation.studies.implants import CASES, trials
from hsad._types import Bools, Floats
from hsad.detectors.auto.detector import Auto
from hsad.detectors.auto.fit import AutoFit
from hsad.detectors.auto.recipe import VIEWS, Recipe
from hsad.detectors.auto.scales import scales_up_to
from hsad.detectors.auto.spectral import SpectralModel
from hsad.detectors.auto.view_maps import view_maps
from hsad.engines.opening import open_engine
from hsad.findings.roc import Roc, objects_before_five_false
from hsad.scene.opening import open_scene
from hsad.scene.prepare import prepare

DEFAULT = Recipe()
ABLATIONS = {
    "nothing": DEFAULT,
    **{
        f"the {view} view": replace(
            DEFAULT, weights=tuple(w * (j != k) for j, w in enumerate(DEFAULT.weights))
        )
        for k, view in enumerate(VIEWS)
    },
    "W-SCOPE (plain whitening)": replace(DEFAULT, radius=1e-20),
    "the peak filter": replace(DEFAULT, peaks_only=False),
    "the blur": replace(DEFAULT, blur=0.0),
    "the clutter level": replace(DEFAULT, clutter=0.0),
}
GRID = [
    Recipe(
        count, radius, True, blur, clutter, (1.0, flat, *(share * w for w in DEFAULT.weights[2:]))
    )
    for count, radius, blur, clutter, flat, share in product(
        (10, 20, 40), (0.03, 0.1, 0.3), (0.4, 0.55, 0.8), (0, 0.5, 1), (0, 0.03), (0.5, 1, 2)
    )
]


def measure(image: Floats, labels: Bools, counted: Bools, recipes: list[Recipe]) -> Floats:
    """For each recipe: AUC, detection rate at 1 % false alarms, and objects before five false."""
    results = []
    with open_engine() as engine:
        scene = prepare(open_scene(image), engine, Auto().preparation)
        sample = scene.sample()
        scales = scales_up_to(scene.cube.usable, scene.fit_on, Auto().max_size)
        # Recipes that differ only in their weights share their maps.
        for shared, alike in groupby(recipes, lambda recipe: replace(recipe, weights=())):
            model = SpectralModel.of(sample, shared)
            with view_maps(scene, model, scales, shared) as maps:
                fit = AutoFit.of(model, maps)
                for recipe in alike:
                    scores = np.where(counted, fit.pooled(maps, recipe).scores, np.nan)
                    roc, objects = Roc(scores, labels), objects_before_five_false(scores, labels)
                    results.append((roc.auc, roc.detection_rate(0.01), objects))
    return np.array(results)


def on_scenes(scenes: list[str], recipes: list[Recipe]) -> Floats:
    """Shape (scenes, recipes, 3)."""
    results = []
    for cube in map(hsad.datasets.load, scenes):
        assert cube.labels is not None
        results.append(measure(cube.read(), cube.labels, np.ones_like(cube.labels), recipes))
    return np.array(results)


def leave_one_out(results: Floats, by: int = 0) -> Floats:
    """Each scene's figures under the recipe with the best mean of one figure on the others."""
    figures = results[..., by]
    picks = (figures.sum(axis=0) - figures).argmax(axis=1)
    return results[np.arange(len(results)), picks]


def main() -> None:
    quick = parser(__doc__).parse_args().quick
    scenes = ["pavia", "hydice"] if quick else scene_names()
    cases, recipes = list(CASES)[:: 8 if quick else 1], list(ABLATIONS.values())
    real = on_scenes(scenes, recipes).mean(axis=0)
    implanted = np.array(
        [
            np.mean([measure(*trial, recipes)[:, 0] for trial in trials(case, scenes, [1])], axis=0)
            for case in cases
        ]
    )
    rows = []
    for k, name in enumerate(ABLATIONS):
        loss = implanted[:, k] - implanted[:, 0]
        worst = f"{loss.min():+.3f} ({cases[loss.argmin()]})" if k else ""
        rows.append([name, f"{real[k, 0]:.4f}", *real[k, 1:], implanted[:, k].mean(), worst])
    print_table(
        ["Without", "AUC", "Found at 1 %", "Before five false", "Implants' AUC", "Worst change"],
        rows,
    )

    tried = [DEFAULT, *GRID[::243]] if quick else GRID
    one_varied = [replace(recipe, clutter=DEFAULT.clutter) == DEFAULT for recipe in tried]
    grid = on_scenes(scenes, tried)
    held_out, means = leave_one_out(grid), grid.mean(axis=0)
    rows = [
        [
            name,
            f"{figures[:, 0].mean():.4f}",
            f"{figures[:, 0].min():.4f}",
            *figures[:, 1:].mean(axis=0),
        ]
        for name, figures in (
            ("chosen without the scene, by AUC", held_out),
            ("the same, by objects", leave_one_out(grid, by=2)),
            ("the clutter level alone, by objects", leave_one_out(grid[:, one_varied], by=2)),
            (f"the worst of the {len(means)}", grid[:, means[:, 0].argmin()]),
            (f"the best of the {len(means)}", grid[:, means[:, 0].argmax()]),
        )
    ]
    print_table(["Constants", "Mean AUC", "Lowest AUC", "Found at 1 %", "Before five false"], rows)


if __name__ == "__main__":
    main()
