"""All detectors on one scene, which is read once and decomposed once."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from math import ceil, sqrt
from typing import Any

import numpy as np

from .._types import Bools, Floats, Region
from ..covariance.estimators import Estimator
from ..datasets.catalogue import UnavailableError
from ..detectors.base import Detector
from ..detectors.fitting import needs_folds, rx_with_each
from ..detectors.rx import Rx
from ..engines.threads import Engine
from ..errors import ClusterError, HsadError, InputError, PluginError, prefix_errors_with
from ..findings.roc import Roc, objects_before_five_false
from ..findings.scoring import score_scene
from ..image.cube import Cube, describe_region
from ..io.layers import images
from ..io.manifest import Manifest
from ..plugin.running import checked_scores
from ..scene.opening import OpenedScene, open_scene
from ..scene.prepare import Preparation, prepare
from ..scene.prepared import KEEP_BYTES, PreparedScene
from .suites import Entrant, SceneSpec

FALSE_ALARM_GRID = np.geomspace(1e-4, 1, 161)


@dataclass
class Outcome:
    """One detector on one scene, with an item in each list for each crop."""

    measures: list[dict[str, float]] = field(default_factory=list)
    curves: list[Floats] = field(default_factory=list)
    """Detection rates on `FALSE_ALARM_GRID`."""
    maps: list[Floats] = field(default_factory=list)
    error: str | None = None


@dataclass
class Trial:
    """A scene's outcomes by detector, or why it has none."""

    name: str
    outcomes: dict[str, Outcome] = field(default_factory=dict)
    error: str | None = None
    missing: bool = False
    manifest: Manifest = field(default_factory=Manifest)
    crops: list[Region] = field(default_factory=list)
    """Empty for a whole scene."""
    notes: list[str] = field(default_factory=list)
    cube: Cube | None = None
    """Kept only when maps are."""


def object_crops(labels: Bools, bands: int, ratio: float) -> list[Region]:
    """A square of about ``ratio`` × ``bands`` pixels around each 8-connected object."""
    from skimage.measure import label, regionprops

    side = ceil(sqrt(ratio * bands))

    def span(centre: float, size: int) -> slice:
        start = max(min(int(np.floor(centre + 0.5)) - side // 2, size - side), 0)
        return slice(start, min(start + side, size))

    centres = (found.centroid for found in regionprops(label(labels, connectivity=2)))
    return [(span(row, labels.shape[0]), span(column, labels.shape[1])) for row, column in centres]


def run_trial(
    spec: SceneSpec, entrants: Sequence[Entrant], keep_maps: bool, engine: Engine | None
) -> Trial:
    """Never raises for a bad scene or a failing detector: that goes into the result."""
    trial = Trial(spec.name)
    try:
        opened = open_scene(spec.source, spec.request)
        trial.manifest = opened.manifest
        with prefix_errors_with(opened.cube.name):
            _fill(trial, spec, opened, entrants, keep_maps, engine or Engine())
    except ClusterError:
        raise
    except HsadError as error:
        trial.outcomes, trial.error = {}, str(error)
        trial.missing = isinstance(error, UnavailableError)
    return trial


def _fill(
    trial: Trial,
    spec: SceneSpec,
    opened: OpenedScene,
    entrants: Sequence[Entrant],
    keep_maps: bool,
    engine: Engine,
) -> None:
    labels = opened.cube.labels
    if labels is None:
        raise InputError(
            "It has no labels. Put them in the file, beside it in a folder as NAME_gt, or under "
            "'truth' in a suite file."
        )
    if opened.cube.stored_bytes <= KEEP_BYTES and not engine.remote:
        opened = replace(opened, cube=opened.cube.in_memory())
    whole = _Part(opened, opened.cube.region, engine)
    parts = _crops(whole, trial, spec.crop_objects) if spec.crop_objects else [whole]
    if not (parts and _has_both_classes(labels)):
        raise InputError("Its labels are all of one class, so there is no AUC. Check the labels.")
    trial.outcomes = {entrant.name: Outcome() for entrant in entrants}
    notes: dict[str, list[str]] = {entrant.name: [] for entrant in entrants}
    for part in parts:
        running = [entrant for entrant in entrants if not trial.outcomes[entrant.name].error]
        for name, scored in _score_all(part, running, trial.name):
            outcome = trial.outcomes[name]
            if error := scored if isinstance(scored, str) else _measure(scored, part, outcome):
                where = f"crop {describe_region(part.region)}: " if trial.crops else ""
                outcome.error = where + error
            elif isinstance(scored, _Scored):
                notes[name] += scored.notes
                outcome.maps += [scored.scores] if keep_maps else []
    if all(outcome.error for outcome in trial.outcomes.values()):
        whole.scene()  # if the scene itself is at fault, that is said once
    trial.notes[:0] = _attributed({k: v for k, v in notes.items() if not trial.outcomes[k].error})
    trial.cube = replace(whole.any_scene().cube, labels=labels) if keep_maps else None


@dataclass
class _Part:
    """A scene or one of its crops, prepared once for each way in which detectors want it."""

    opened: OpenedScene
    region: Region
    engine: Engine
    whole: "_Part | None" = None
    _scenes: dict[Preparation, PreparedScene] = field(default_factory=dict)

    def scene(self, wanted: Preparation = Preparation()) -> PreparedScene:
        wanted = replace(wanted, moments=False)
        if wanted not in self._scenes:
            opened = self.opened
            if self.whole and wanted == Preparation():  # a crop takes the whole scene's survey
                surveyed = self.whole.scene().cube.tile(self.region)
                opened = replace(opened, cube=surveyed, excluded=None, flat_field=None)
            self._scenes[wanted] = prepare(opened, self.engine, wanted)
        return self._scenes[wanted]

    def any_scene(self) -> PreparedScene:
        return next(iter(self._scenes.values()), None) or self.scene()


@dataclass(frozen=True)
class _Scored:
    scores: Floats
    seconds: float
    notes: Sequence[str]


def _crops(whole: _Part, trial: Trial, ratio: float) -> list[_Part]:
    cube, labels = whole.scene().cube, whole.opened.cube.labels
    assert labels is not None
    regions = object_crops(labels, len(cube.bands), ratio)
    trial.crops = [r for r in regions if _has_both_classes(labels[r][cube.usable[r]])]
    if skipped := len(regions) - len(trial.crops):
        trial.notes.append(f"Skipped {skipped} crop(s) of only one class.")
    return [_Part(whole.opened.part(r), r, whole.engine, whole) for r in trial.crops]


def _has_both_classes(labels: Bools) -> bool:
    return bool(labels.any() and not labels.all())


def _measure(scored: _Scored, part: _Part, outcome: Outcome) -> str | None:
    """Add the measures to the outcome, or say why there are none."""
    labels = part.opened.cube.labels
    assert labels is not None
    if not (roc := Roc(scored.scores, labels)).defined:
        return "The pixels that were scored are all of one class, so there is no AUC."
    early = objects_before_five_false(scored.scores, labels)
    outcome.measures.append(
        roc.measures() | {"seconds": scored.seconds, "objects_before_five_false": early}
    )
    outcome.curves.append(roc.detection_rate(FALSE_ALARM_GRID))
    return None


def _attributed(notes: dict[str, list[str]]) -> list[str]:
    """Each note once, after the names of the detectors that gave it, unless all of them did."""
    listed = []
    for note in dict.fromkeys(note for own in notes.values() for note in own):
        names = [name for name, own in notes.items() if note in own]
        listed.append(note if len(names) == len(notes) else f"{', '.join(names)}: {note}")
    return listed


def _is_plain_rx(method: Any) -> bool:
    """Whether this is global RX with one of our estimators, and no other option."""
    if not (isinstance(method, Rx) and isinstance(method.shrinkage, Estimator)):
        return False
    return method.settings().keys() <= {"detector", "estimator", "radius", "tau", "nominal"}


def _score_all(
    part: _Part, entrants: Sequence[Entrant], scene_name: str
) -> Iterator[tuple[str, _Scored | str]]:
    """Each entrant's name, and its scores or its error."""
    methods = {entrant.name: entrant.method_for(scene_name) for entrant in entrants}
    shared: dict[str, Any] = {name: one for name, one in methods.items() if _is_plain_rx(one)}
    if len(shared) < 2:
        shared = {}
    else:
        yield from _score_together(part.scene(), shared)
    for entrant in entrants:
        if entrant.name not in shared:
            try:
                yield entrant.name, _score(entrant, part, scene_name)
            except ClusterError:
                raise
            except HsadError as error:
                yield entrant.name, str(error)


def _score(entrant: Entrant, part: _Part, scene_name: str) -> _Scored:
    method = entrant.method_for(scene_name)
    if isinstance(method, PluginError):
        raise method
    if isinstance(method, Detector):
        method.bind_to_scene(part.opened)  # a cube that it cannot hold is refused unread
        started = time.perf_counter()
        scene = part.scene(method.preparation)
        screening = time.perf_counter() - started if method.screens else 0
        run = score_scene(part.opened, method, part.engine, scene)
        return _Scored(run.scores, screening + run.seconds, run.notes)
    scene = part.scene()
    path = entrant.stored_map(scene_name)
    assert path is not None
    stored = images.laid_on(part.opened.whole, part.opened.crop, path, "score map")
    scores = checked_scores(stored.values[part.region], scene.cube.usable, path)
    return _Scored(scores, np.nan, (*scene.cube.notes, *stored.notes))


def _score_together(
    scene: PreparedScene, methods: dict[str, Rx]
) -> Iterator[tuple[str, _Scored | str]]:
    """Global RX from one decomposition. Each is charged the shared passes and its own fit."""
    started = time.perf_counter()
    sample = scene.sample(any(needs_folds(method.shrinkage) for method in methods.values()))
    fits, own = {}, {}
    for name, method in methods.items():
        began = time.perf_counter()
        try:
            fits[name] = sample.fit(method.shrinkage)
        except InputError as error:
            yield name, str(error)
        own[name] = time.perf_counter() - began
    results = rx_with_each(scene, list(fits.values())) if fits else []
    common = time.perf_counter() - started - sum(own.values())
    for name, result in zip(fits, results, strict=True):
        notes = (*scene.cube.notes, *result.notes, *result.warnings)
        yield name, _Scored(result.scores, common + own[name], notes)
