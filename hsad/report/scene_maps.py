"""An evaluated scene's maps, saved in full."""

import re
from pathlib import Path

import numpy as np

from .._types import Floats
from ..evaluation.results import EvaluationRecord
from ..evaluation.trial import Trial
from ..image.colours import png
from ..image.cube import describe_region
from ..io.folders import safe_name
from ..io.writers.staging import Staging, check_targets, make_folder
from . import pictures


def map_targets(batch: EvaluationRecord, folder: Path) -> list[Path]:
    """All that `save_maps` may write or replace. A crop's place is not known before it is found."""
    targets = []
    for scene, stem in _file_names(list(batch.crop_objects)).items():
        targets.append(folder / f"{stem}.png")
        for base in _bases(batch, scene, folder).values():
            if batch.crop_objects[scene]:
                crops = re.compile(re.escape(base.name) + r"(_\d+-\d+){2}\.(npy|png)")
                targets += [path for path in base.parent.glob("*") if crops.fullmatch(path.name)]
            else:
                targets += _files(batch, base)
    return targets


def save_maps(trial: Trial, batch: EvaluationRecord, folder: Path) -> None:
    """Write FOLDER/SCENE.png, and FOLDER/SCENE/DETECTOR[_CROP] as .npy and .png."""
    from .figures import rendered, scene_figure

    stem, bases = (
        _file_names(list(batch.crop_objects))[trial.name],
        _bases(batch, trial.name, folder),
    )
    maps: dict[Path, Floats] = {}
    for name, outcome in trial.outcomes.items():
        for k, scores in enumerate([] if outcome.error else outcome.maps):
            crop = describe_region(trial.crops[k]) if trial.crops else ""
            suffix = "_" + crop.replace(":", "-").replace(",", "_") if crop else ""
            maps |= dict.fromkeys(_files(batch, Path(f"{bases[name]}{suffix}")), scores)
    make_folder(folder / stem)
    figure = folder / f"{stem}.png"
    check_targets([figure, *maps], batch.manifest)
    with Staging() as staging:
        staging.write(figure, rendered(scene_figure(batch.pictures[trial.name]), ".png"))
        for path, scores in maps.items():
            if path.suffix == ".png":
                staging.write(path, png(pictures.coloured(scores)))
            else:
                with staging.open(path) as file:
                    np.save(file, scores)


def _bases(batch: EvaluationRecord, scene: str, folder: Path) -> dict[str, Path]:
    """Each detector's path for a scene, without a suffix."""
    inner = folder / _file_names(list(batch.crop_objects))[scene]
    return {k: inner / v for k, v in _file_names([e.name for e in batch.entrants]).items()}


def _files(batch: EvaluationRecord, base: Path) -> list[Path]:
    """A map's files. One that was read from this very folder is already there."""
    read = {one.path for one in batch.manifest.inputs if one.role == "scores"}
    paths = Path(f"{base}.npy"), Path(f"{base}.png")
    return [path for path in paths if path.resolve() not in read]


def _file_names(names: list[str]) -> dict[str, str]:
    """Safe names that differ from each other even where letter case is ignored."""
    taken: dict[str, str] = {}
    for name in names:
        stem = safe_name(name)
        while stem.lower() in (other.lower() for other in taken.values()):
            stem += "_"
        taken[name] = stem
    return taken
