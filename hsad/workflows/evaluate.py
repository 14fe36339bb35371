"""`hsad.evaluate`: detectors on labelled scenes."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._types import PathLike, Progress
from ..engines.opening import open_engine
from ..engines.threads import Engine
from ..evaluation.results import EvaluationRecord
from ..evaluation.suites import Entrant, SceneSpec, gather_entrants, gather_scenes
from ..evaluation.trial import Trial, run_trial
from ..io.manifest import Manifest
from ..io.writers.staging import make_folder
from ..report.scene_maps import map_targets, save_maps
from ..report.scene_picture import ScenePicture
from .evaluation import Evaluation


def evaluate(
    scenes: Any,
    detectors: Any = None,
    *,
    estimators: Iterable[str] | str | None = None,
    crop_objects: float | None = None,
    maps: PathLike | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Evaluation:
    """Measure detectors on labelled scenes. A scene that fails does not stop the rest.

    Parameters
    ----------
    scenes : one or a list of files, folders, catalogue names, suite files and Cubes
        Or a dict from names to those, or to (cube, labels) pairs.
    detectors : line-up file, detector, dict, or a list of them, optional
        A detector is a name, a `hsad.plugin.Detector` or a function, as in `hsad.detect`. A dict
        maps each column's name to a detector, to `hsad.detect`'s detector options, or to
        {'scores': 'maps/{scene}.npy'} for maps computed elsewhere. Among options, 'scenes' maps
        a scene's name to options for it alone, and the column is then marked as tuned.
    estimators : names, optional
        Global RX with each. With no ``detectors`` either, the SCOPE paper's eight.
    crop_objects : float, optional
        Average over square crops around the labelled objects, of this many pixels to a band.
    maps : folder, optional
        Where to save every map, and a figure for each scene.
    jobs, scheduler, progress : optional
        As in `hsad.detect`.

    Returns
    -------
    Evaluation
        A row of measures for each scene and detector, their means, and the failures.

    Examples
    --------
    >>> import hsad
    >>> table = evaluate({"simulated": hsad.datasets.simulate()}, ["rx", "aed"])
    >>> [row["name"] for row in table.results]
    ['rx', 'aed']
    """
    specs, batch = plan(scenes, detectors, estimators, crop_objects)
    with open_engine(jobs, scheduler, progress) as engine:
        run_batch(specs, batch, engine, None if maps is None else Path(maps), pictures=True)
    return Evaluation(batch)


def plan(
    scenes: Any, detectors: Any, estimators: Any, crop_objects: float | None
) -> tuple[list[SceneSpec], EvaluationRecord]:
    """Check all that can be checked before any scene is read."""
    if isinstance(scenes, Iterator):
        scenes = list(scenes)
    entrants, specs = gather_entrants(detectors, estimators), gather_scenes(scenes, crop_objects)
    named = [
        item
        for group in (scenes, detectors)
        for item in (group if isinstance(group, list | tuple) else [group])
        if isinstance(item, str | os.PathLike)
    ]
    documents = [Path(item) for item in named if Path(item).suffix.lower() == ".toml"]
    ratios = {spec.name: spec.crop_objects for spec in specs}
    inputs = Manifest.joined(
        [Manifest.of("settings", documents), *(s.manifest(entrants) for s in specs)]
    )
    return specs, EvaluationRecord(entrants, inputs, crop_objects=ratios)


def run_batch(
    specs: Sequence[SceneSpec],
    batch: EvaluationRecord,
    engine: Engine,
    maps: Path | None,
    pictures: bool,
) -> None:
    """Add each scene's trial to the batch. Full-size maps are kept for one scene at a time."""
    if maps:
        batch.manifest.guard(map_targets(batch, maps))
        make_folder(maps)
    for trial in _trials(specs, batch.entrants, engine, pictures or maps is not None):
        batch.trials.append(trial)
        batch.manifest += trial.manifest  # a scene of the catalogue may only now be here
        if trial.cube is not None:
            batch.pictures[trial.name] = ScenePicture.of(trial)
            if maps:
                save_maps(trial, batch, maps)
            trial.cube = None
            for outcome in trial.outcomes.values():
                outcome.maps = []


def _trials(
    specs: Sequence[SceneSpec], entrants: Sequence[Entrant], engine: Engine, keep_maps: bool
) -> Iterator[Trial]:
    """On a cluster each scene is a task. On one machine, each in turn gets all the cores."""
    if engine.remote and len(specs) > 1:
        specs = [_absolute(spec) for spec in specs]
        engine.require(spec.source for spec in specs if isinstance(spec.source, Path))
        entrants = [
            replace(e, method=os.path.abspath(e.method)) if isinstance(e.method, str) else e
            for e in entrants
        ]
        tasks = [(spec, entrants, keep_maps, None) for spec in specs]
        yield from engine.map("Scenes", run_trial, tasks, len(tasks))
        return
    for done, spec in enumerate(specs):
        engine.report("Scenes", done, len(specs))
        yield run_trial(spec, entrants, keep_maps, engine)
    engine.report("Scenes", len(specs), len(specs))


def _absolute(spec: SceneSpec) -> SceneSpec:
    source = spec.source
    if isinstance(source, str | os.PathLike) and os.path.isfile(source):
        source = Path(source).resolve()
    return replace(spec, source=source, request=spec.request.with_paths())
