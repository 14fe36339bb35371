"""An evaluated scene's maps: reduced for a figure, and saved in full."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .._types import Bools, Floats, Numbers
from ..evaluation.results import EvaluationRecord
from ..evaluation.trial import Trial
from ..image.cube import describe_region
from ..io.folders import safe_name
from ..io.writers.staging import Staging, check_targets, make_folder
from . import pictures

_MOST_CELLS = 180  # fewer than a panel has dots


@dataclass(frozen=True)
class ScenePicture:
    """What a scene's figure shows. Crops are laid where they lie, each with its own stretch."""

    title: str
    colours: Numbers
    labels: Bools
    maps: dict[str, Floats]
    curves: dict[str, Floats]
    aucs: dict[str, float]

    @staticmethod
    def of(trial: Trial) -> "ScenePicture":
        cube = trial.cube
        assert cube is not None and cube.labels is not None
        step = pictures.step_for(cube.shape, _MOST_CELLS)
        finished = {name: outcome for name, outcome in trial.outcomes.items() if not outcome.error}
        maps = {}
        for name, outcome in finished.items():
            if trial.crops:
                laid = np.full(cube.shape[:2], np.nan)
                for region, scores in zip(trial.crops, outcome.maps, strict=True):
                    laid[region] = np.fmax(laid[region], pictures.stretched(scores))
                maps[name] = pictures.pooled(laid, step)
            else:
                maps[name] = pictures.stretched(pictures.pooled(outcome.maps[0], step))
        return ScenePicture(
            trial.name + (f": mean of {len(trial.crops)} crop(s)" if trial.crops else ""),
            pictures.Overview.of(cube, step).colours,
            pictures.pooled(cube.labels, step),
            maps,
            {name: np.mean(outcome.curves, axis=0) for name, outcome in finished.items()},
            {n: float(np.mean([m["auc"] for m in o.measures])) for n, o in finished.items()},
        )


def save_maps(trial: Trial, batch: EvaluationRecord, folder: Path) -> None:
    """Write FOLDER/SCENE.png, and FOLDER/SCENE/DETECTOR[_CROP] as .npy and .png."""
    from .figures import rendered, scene_figure

    stem = _file_names([other.name for other in batch.trials])[trial.name]
    stems, maps = _file_names(list(trial.outcomes)), {}
    for name, outcome in trial.outcomes.items():
        for k, scores in enumerate([] if outcome.error else outcome.maps):
            crop = describe_region(trial.crops[k]) if trial.crops else ""
            suffix = "_" + crop.replace(":", "-").replace(",", "_") if crop else ""
            maps[stems[name] + suffix] = scores
    make_folder(folder / stem)
    figure = folder / f"{stem}.png"
    files = [folder / stem / f"{name}{suffix}" for name in maps for suffix in (".npy", ".png")]
    # Maps that were read from this very folder are already there.
    present = {path.resolve() for path in batch.inputs}
    check_targets([figure, *(p for p in files if p.resolve() not in present)], batch.inputs)
    with Staging() as staging:
        staging.write(figure, rendered(scene_figure(batch.pictures[trial.name]), ".png"))
        for path in (path for path in files if path.resolve() not in present):
            if path.suffix == ".png":
                staging.write(path, pictures.png(pictures.coloured(maps[path.stem])))
            else:
                with staging.open(path) as file:
                    np.save(file, maps[path.stem])


def _file_names(names: list[str]) -> dict[str, str]:
    """Safe names that differ from each other even where letter case is ignored."""
    taken: dict[str, str] = {}
    for name in names:
        stem = safe_name(name)
        while stem.lower() in (other.lower() for other in taken.values()):
            stem += "_"
        taken[name] = stem
    return taken
