"""All detectors on one scene, which is read once and decomposed once."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from math import ceil, sqrt
from pathlib import Path
from typing import Any

import numpy as np

from .._types import Bools, Floats, Region
from ..covariance.estimators import Estimator
from ..datasets.catalogue import UnavailableError, locate
from ..detectors.base import Detector
from ..detectors.rx import Rx
from ..engines.threads import Engine
from ..errors import ClusterError, HsadError, InputError, prefix_errors_with
from ..findings.roc import Roc, objects_before_five_false
from ..image.cube import Cube, describe_region, describe_shape
from ..io.layers import images
from ..scene.request import OpenedCube
from ..detectors.fitting import needs_folds, rx_with_each
from ..scene.prepare import prepare
from ..scene.prepared import PreparedScene
from .suites import Entrant, SceneSpec

FALSE_ALARM_GRID = np.geomspace(1e-4, 1, 161)
_ONE_CLASS_LEFT = "Screening left pixels of only one class, so there is no AUC. Set screen = false."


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
    files: tuple[Path, ...] = ()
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
        opened = spec.reading.open(locate(spec.source))
        trial.files = (*opened.cube.files, *images.files_of(spec.reading.truth))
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
    opened: OpenedCube,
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
    whole = prepare(opened.cube, None, engine)
    cube = whole.cube
    trial.notes = _shared_notes(cube, entrants)
    regions = [cube.region]
    if spec.crop_objects:
        regions = object_crops(labels, len(cube.bands), spec.crop_objects)
    scorable = [r for r in regions if len(np.unique(labels[r][cube.usable[r]])) == 2]
    if not scorable:
        raise InputError("Its labels are all of one class, so there is no AUC. Check the labels.")
    if len(scorable) < len(regions):
        trial.notes.append(f"Skipped {len(regions) - len(scorable)} crop(s) of only one class.")
    trial.crops = scorable if spec.crop_objects else []
    trial.cube = replace(cube, labels=labels) if keep_maps else None
    trial.outcomes = {entrant.name: Outcome() for entrant in entrants}

    for region in scorable:
        scene = prepare(cube.tile(region), None, engine) if trial.crops else whole
        running = [entrant for entrant in entrants if not trial.outcomes[entrant.name].error]
        for name, scores, seconds in _score_all(scene, running, trial, opened, region):
            outcome = trial.outcomes[name]
            if isinstance(scores, str) or not (roc := Roc(scores, labels[region])).defined:
                error = scores if isinstance(scores, str) else _ONE_CLASS_LEFT
                outcome.error = f"crop {describe_region(region)}: {error}" if trial.crops else error
                continue
            early = objects_before_five_false(scores, labels[region])
            outcome.measures.append(
                roc.measures() | {"seconds": seconds, "objects_before_five_false": early}
            )
            outcome.curves.append(roc.detection_rate(FALSE_ALARM_GRID))
            outcome.maps += [scores] if keep_maps else []


def _shared_notes(cube: Cube, entrants: Sequence[Entrant]) -> list[str]:
    """Advice to screen is put in a line-up's terms, and left out if every entrant does."""
    if all(isinstance(e.method, Detector) and e.method.preparation.screen for e in entrants):
        return [note for note in cube.notes if "--screen" not in note]
    return [note.replace("--screen", "screen = true in a line-up") for note in cube.notes]


def _is_plain_rx(method: Any) -> bool:
    """Whether this is global RX with one of our estimators, and no other option."""
    if not (isinstance(method, Rx) and isinstance(method.shrinkage, Estimator)):
        return False
    return method.settings().keys() <= {"detector", "estimator", "radius", "tau", "nominal"}


def _score_all(
    scene: PreparedScene,
    entrants: Sequence[Entrant],
    trial: Trial,
    opened: OpenedCube,
    region: Region,
) -> Iterator[tuple[str, Floats | str, float]]:
    """Each entrant's name, its scores or its error, and its seconds."""
    shared: dict[str, Any] = {e.name: e.method for e in entrants if _is_plain_rx(e.method)}
    if len(shared) < 2:
        shared = {}
    else:
        yield from _score_together(scene, shared)
    for entrant in entrants:
        if entrant.name in shared:
            continue
        started, method = time.perf_counter(), entrant.method
        try:
            if isinstance(method, Detector):
                scores, notes = _detect(method, scene, opened.cube.tile(region))
                yield entrant.name, scores, time.perf_counter() - started
                own = (f"{entrant.name}: {note}" for note in notes)
                trial.notes += [note for note in own if note not in trial.notes]
            elif isinstance(method, str):
                stored = _stored_scores(method, trial, opened)[region]
                yield entrant.name, _checked(stored, scene), np.nan
            else:
                scores = _checked(_call(method, scene), scene)
                yield entrant.name, scores, time.perf_counter() - started
        except ClusterError:
            raise
        except HsadError as error:
            yield entrant.name, str(error), 0.0


def _detect(method: Detector, shared: PreparedScene, unsurveyed: Cube) -> tuple[Floats, list[str]]:
    """The scores that `detect` would give, and the notes that are this detector's alone."""
    wanted = method.preparation
    if not (wanted.screen or wanted.sample):
        return method.run(shared).scores, []
    scene = prepare(replace(unsurveyed, source=shared.cube.source), None, shared.engine, wanted)
    scores = method.run(scene).scores
    notes = [*scene.cube.notes, *(scene.screening.notes if scene.screening else ())]
    return scores, [note for note in notes if note not in shared.cube.notes]


def _score_together(
    scene: PreparedScene, methods: dict[str, Rx]
) -> Iterator[tuple[str, Floats | str, float]]:
    """Global RX from one decomposition. Each is charged the shared passes and its own fit."""
    started = time.perf_counter()
    sample = scene.sample(any(needs_folds(method.shrinkage) for method in methods.values()))
    fits, own = {}, {}
    for name, method in methods.items():
        began = time.perf_counter()
        try:
            fits[name] = sample.fit(method.shrinkage)
        except InputError as error:
            yield name, str(error), 0.0
        own[name] = time.perf_counter() - began
    results = rx_with_each(scene, list(fits.values())) if fits else []
    common = time.perf_counter() - started - sum(own.values())
    for name, result in zip(fits, results, strict=True):
        yield name, result.scores, common + own[name]


def _stored_scores(pattern: str, trial: Trial, opened: OpenedCube) -> Floats:
    path = pattern.replace("{scene}", trial.name)
    scores = opened.layer(path, "score map").values
    trial.files = tuple(dict.fromkeys((*trial.files, *images.files_of(path))))
    return scores


def _call(function: Any, scene: PreparedScene) -> Any:
    pixels = scene.cube.pixels()
    pixels[~scene.cube.usable] = np.nan
    try:
        result = function(pixels)
        return np.asarray(getattr(result, "scores", result), float)
    except Exception as error:
        raise InputError(f"The function raised {type(error).__name__}: {error}") from error


def _checked(scores: Any, scene: PreparedScene) -> Floats:
    """Scores from elsewhere must cover the same pixels as ours, or the AUCs would not compare."""
    valid = scene.cube.usable
    if scores.shape != valid.shape:
        raise InputError(
            f"The scores have shape {describe_shape(scores.shape)}, and the image "
            f"{describe_shape(valid.shape)}. Give one score for each pixel."
        )
    if not np.isfinite(scores[valid]).all():
        raise InputError("Some valid pixels have NaN or infinite scores. Score them all.")
    return np.where(valid, scores.astype(float), np.nan)
