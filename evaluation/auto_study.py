"""What each part of `auto` is worth, and how its constants fare on a scene left out."""

from dataclasses import replace
from itertools import product

import numpy as np

import hsad
from common import parser, print_table, scene_names
from hsad._types import Bools, Floats
from hsad.engines.opening import open_engine
from hsad.findings.roc import Roc
from hsad.io.in_memory import from_array
from hsad.passes.prepare import prepare
from hsad.passes.views import VIEWS, Recipe, pooled, views
from implants import CASES, trials

SIZE = 15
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
}
GRID = [
    Recipe(components, radius, True, blur, (1.0, *(share * w for w in DEFAULT.weights[1:])), power)
    for components, radius, blur, share, power in product(
        (10, 20, 40), (0.03, 0.1, 0.3), (0.4, 0.55, 0.8), (0.5, 1, 2), (2.0, 3.0)
    )
]


def measure(image: Floats, labels: Bools, counted: Bools, recipes: list[Recipe]) -> Floats:
    """AUC and detection rate at 1 % false alarms for each recipe, shape (recipes, 2)."""
    results, cache = [], {}
    with open_engine() as engine:
        scene = prepare(from_array(image), None, engine)
        for recipe in recipes:
            key = replace(recipe, weights=(), power=0)
            if key not in cache:
                cache[key] = views(scene, SIZE, recipe)
            roc = Roc(pooled(cache[key], recipe)[counted], labels[counted])
            results.append((roc.auc, roc.detection_rate(0.01)))
    return np.array(results)


def on_scenes(scenes: list[str], recipes: list[Recipe]) -> Floats:
    """Shape (scenes, recipes, 2)."""
    results = []
    for cube in map(hsad.datasets.load, scenes):
        assert cube.labels is not None
        results.append(measure(cube.read(), cube.labels, np.ones_like(cube.labels), recipes))
    return np.array(results)


def leave_one_out(results: Floats) -> Floats:
    """Each scene's figures under the recipe with the best mean AUC on the other scenes."""
    aucs = results[..., 0]
    picks = (aucs.sum(axis=0) - aucs).argmax(axis=1)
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
        rows.append([name, f"{real[k, 0]:.4f}", real[k, 1], implanted[:, k].mean(), worst])
    print_table(["Without", "AUC", "Found at 1 %", "Implants' AUC", "Worst change"], rows)

    grid = on_scenes(scenes, GRID[::54] if quick else GRID)
    held_out, means = leave_one_out(grid), grid.mean(axis=0)
    rows = [
        [name, f"{figures[:, 0].mean():.4f}", f"{figures[:, 0].min():.4f}", figures[:, 1].mean()]
        for name, figures in (
            ("chosen without the scene", held_out),
            (f"the worst of the {len(means)}", grid[:, means[:, 0].argmin()]),
            (f"the best of the {len(means)}", grid[:, means[:, 0].argmax()]),
        )
    ]
    print_table(["Constants", "Mean AUC", "Lowest AUC", "Found at 1 %"], rows)


if __name__ == "__main__":
    main()
