"""A checked plan of a detection, which can be run on any number of cubes."""

import time
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from .._options import flag
from .._types import PathLike
from ..datasets.catalogue import locate
from ..detectors.auto.detector import score_with
from ..detectors.base import Detector
from ..detectors.registry import choose_detector, given_options
from ..engines.threads import Engine
from ..errors import OptionError, prefix_errors_with
from ..findings.record import RunRecord
from ..io.layers import images
from ..scene.request import OpenedCube, ReadOptions
from ..detectors.model import Model, read_model
from ..scene.prepare import prepare
from ..detectors.score_map import ScoreMap
from ..detectors.auto.fit import AutoFit
from ..scene.corrections import Corrections, collect_repairs


def choose_method(
    model: PathLike | None, detector: str | None, **options: object
) -> Detector | Model:
    """A saved model if one is named, and otherwise a detector with these options."""
    if model is None:
        return choose_detector(detector, **options)
    screen = options.pop("screen", None)
    if given := [name for name, value in given_options(**options).items() if value]:
        raise OptionError(f"A model is already fitted. Leave out {flag(given[0])}.")
    saved = read_model(Path(model))
    own = saved.facts.get("detector", "rx")
    if detector is not None and detector.lower() not in (own, saved.facts.get("fallback_from")):
        raise OptionError(f"The model {model} is one of {own}. Leave out --detector.")
    return saved if screen is None else replace(saved, facts=saved.facts | {"screen": bool(screen)})


@dataclass(frozen=True)
class DetectionPlan:
    """All that decides a detection but the cube."""

    reading: ReadOptions
    method: Detector | Model
    background: images.Image | None = None
    corrections: Corrections = field(default_factory=Corrections)

    @property
    def files(self) -> tuple[Path, ...]:
        """The inputs other than the cube."""
        masks_given = (*images.files_of(self.reading.truth), *images.files_of(self.background))
        return (*masks_given, *self.corrections.files, *self.method.files)

    def absolute(self) -> "DetectionPlan":
        """The plan with paths that mean the same in any working folder."""
        method = self.method
        if isinstance(method, Model) and method.path:
            method = replace(method, path=method.path.resolve())
        reading = replace(self.reading, truth=images.absolute(self.reading.truth))
        return DetectionPlan(
            reading, method, images.absolute(self.background), self.corrections.absolute()
        )

    def request(self) -> dict[str, object]:
        """The plan as a receipt states it, to tell whether work was done in the same way."""
        plan = self.absolute()
        method = plan.method
        return {
            "selection": vars(plan.reading),
            "method": method.path if isinstance(method, Model) else method.settings(),
            "screen": method.preparation.screen,
            "background": plan.background,
            "corrections": vars(plan.corrections),
        }

    def open(self, source: Any) -> OpenedCube:
        """Open a path, a catalogue name, a Cube or an array."""
        return self.reading.open(locate(source))

    def run(self, opened: OpenedCube, engine: Engine) -> RunRecord:
        started, method = time.perf_counter(), self.method
        opened, background = opened.with_mask(self.background, "background mask")
        opened, excluded = opened.with_mask(self.corrections.exclude, "exclusion mask")
        opened, dead_values = self.corrections.applied(opened)
        cube = opened.cube
        with prefix_errors_with(cube.name):
            if isinstance(method, Model):
                wanted = method.preparation
                scene = prepare(method.select_bands(cube), background, engine, wanted, excluded)
                method.select_bands(scene.cube)  # the survey may have found one of them empty
                fit = method.fit
                scores = (
                    score_with(fit, scene) if isinstance(fit, AutoFit) else scene.distances(fit)
                )
                result = ScoreMap(scores, pixels_used=0)
                settings = method.facts | {"model": str(method.path)}
            else:
                method, cube = method.bind_to_cube(cube)
                scene = prepare(cube, background, engine, method.preparation, excluded)
                result = method.run(scene)
                settings = method.final_settings(result)
            screened, repairs = collect_repairs(scene, dead_values)
        return RunRecord(
            whole=opened.whole,
            crop=opened.crop,
            cube=screened,
            labels=cube.labels,
            fit_on=scene.fit_on,
            score_map=result,
            settings=settings,
            inputs=(*cube.files, *self.files),
            seconds=time.perf_counter() - started,
            repairs=repairs,
            reading=self.reading,
            corrections=self.corrections.named,
            applied_model=method if isinstance(method, Model) else None,
        )
