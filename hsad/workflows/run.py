"""Check, score and write: the one route that a detection or a search takes, for each cube."""

import warnings
from dataclasses import dataclass, field, replace
from typing import Any

from .._types import Progress
from ..detectors.base import Method
from ..detectors.model import Model
from ..engines.opening import open_engine
from ..engines.threads import Engine
from ..findings.listing import Findings
from ..findings.marks.given import GivenMarks
from ..findings.scoring import score_scene
from ..io.in_memory import is_labelled, labelled_scores
from ..io.manifest import Manifest
from ..scene.opening import OpenedScene, open_scene
from ..scene.request import SceneRequest
from .detection import Detection
from .outputs import Outputs


@dataclass(frozen=True)
class Plan:
    """All that decides a run but the cube."""

    request: SceneRequest
    method: Method
    outputs: Outputs = field(default_factory=Outputs)

    def __post_init__(self) -> None:
        # A saved threshold that is not there fails now, before any cube is opened.
        self.outputs.decision.fixed_level(self.method if isinstance(self.method, Model) else None)

    @property
    def manifest(self) -> Manifest:
        """The inputs that are not part of the scene."""
        return self.method.manifest + self.outputs.manifest

    def absolute(self) -> "Plan":
        """The plan with paths that mean the same in any working folder."""
        method = self.method
        if isinstance(method, Model) and method.path:
            method = replace(method, path=method.path.resolve())
        return Plan(self.request.with_paths(), method, self.outputs.absolute())

    def open(self, source: Any) -> OpenedScene:
        """Open a cube, and fail now on any output that would fail after the work."""
        opened = open_scene(source, self.request)
        self.outputs.check(opened.cube, opened.manifest + self.manifest)
        return opened

    def run(self, opened: OpenedScene, engine: Engine, one_of_many: bool = False) -> Findings:
        """Score the scene, and write the outputs."""
        namer, files = self.outputs.namer(opened.cube), self.outputs.marks
        marks = GivenMarks.read(files, opened, one_of_many) if files else None
        record = score_scene(opened, self.method, engine)
        findings = Findings(record, self.outputs.decision, engine, namer, marks)
        self.outputs.write(findings)
        return findings


def carry_out(
    plan: Plan, cube: Any, jobs: int | None, scheduler: str | None, progress: Progress | None
) -> Detection:
    """Run a plan for a public function, whose caller gets the warnings."""
    opened = plan.open(cube)
    with open_engine(jobs, scheduler, progress) as engine:
        findings = plan.run(opened, engine)
    run = findings.run
    for warning in run.score_map.warnings:
        warnings.warn(warning, stacklevel=3)
    labelled = labelled_scores(cube, run.scores, run.cube.origin) if is_labelled(cube) else None
    return Detection(run, labelled, findings.marks)
