"""An evaluated scene's maps, saved in full."""

from pathlib import Path

import numpy as np

from ..evaluation.results import EvaluationRecord
from ..evaluation.trial import Trial
from ..image.cube import describe_region
from ..io.folders import safe_name
from ..io.writers.staging import Staging, check_targets, make_folder
from . import pictures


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
