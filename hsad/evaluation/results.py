"""The record of an evaluation, and its rows as the JSON output has them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any, TypedDict

import numpy as np

from .._version import __version__
from ..findings.roc import MEASURES
from ..image.cube import describe_region
from ..io.manifest import Manifest
from .suites import Entrant
from .trial import Trial

RESULTS_VERSION = 1
Measured = dict[str, Any]
"""A row of results: a key for each of the `MEASURES`, beside those that say what was measured."""


class Failure(TypedDict):
    scene: str
    name: str | None
    """The detector, or None if the scene itself failed."""
    error: str


class Missing(TypedDict):
    scene: str
    reason: str


class ResultsDocument(TypedDict):
    version: int
    hsad_version: str
    settings: dict[str, object]
    inputs: list[dict[str, str]]
    results: list[Measured]
    means: list[Measured]
    failures: list[Failure]
    missing: list[Missing]
    notes: dict[str, list[str]]


@dataclass
class EvaluationRecord:
    """The trials so far, for the tables and the report."""

    entrants: Sequence[Entrant]
    manifest: Manifest
    """The suite and line-up files, and those of every scene."""
    trials: list[Trial] = field(default_factory=list)
    crop_objects: dict[str, float | None] = field(default_factory=dict)
    pictures: dict[str, Any] = field(default_factory=dict)
    """A `ScenePicture` for each scene, where maps were kept."""

    @property
    def complete(self) -> list[str]:
        """The scenes that every detector finished, which are the ones that means cover."""
        return [
            trial.name
            for trial in self.trials
            if trial.outcomes and not any(outcome.error for outcome in trial.outcomes.values())
        ]

    @property
    def results(self) -> list[Measured]:
        rows = []
        for trial in self.trials:
            for entrant in self.entrants:
                outcome = trial.outcomes.get(entrant.name)
                if outcome and not outcome.error:
                    row = {"scene": trial.name, **_identity(entrant), **_mean(outcome.measures)}
                    crops = [
                        {"crop": describe_region(region), **measures}
                        for region, measures in zip(trial.crops, outcome.measures, strict=False)
                    ]
                    rows.append(row | {"crops": crops})
        return rows

    @property
    def means(self) -> list[Measured]:
        scenes, rows = self.complete, self.results
        return [
            {
                **_identity(entrant),
                **_mean([r for r in rows if r["name"] == entrant.name and r["scene"] in scenes]),
                "scenes": scenes,
            }
            for entrant in (self.entrants if scenes else ())
        ]

    @property
    def failures(self) -> list[Failure]:
        failures: list[Failure] = []
        for trial in self.trials:
            errors = {name: outcome.error for name, outcome in trial.outcomes.items()}
            for name, error in ({None: trial.error} | errors).items():
                if error and not trial.missing:
                    failures.append({"scene": trial.name, "name": name, "error": error})
        return failures

    @property
    def failure_lines(self) -> list[str]:
        """Each failure as 'scene: detector: error'."""
        parts = ((f["scene"], f["name"], f["error"]) for f in self.failures)
        return [": ".join(filter(None, line)) for line in parts]

    @property
    def tuning_remarks(self) -> list[str]:
        """What a reader of a table must know of each column that has a setting for each scene."""
        remarks = []
        for entrant in filter(attrgetter("tuned"), self.entrants):
            remark = f"{entrant.name} has a setting for each scene"
            if others := [trial.name for trial in self.trials if trial.name not in entrant.tuned]:
                remark += f", except {', '.join(others)}"
            remarks.append(f"{remark}.")
        return remarks

    @property
    def missing(self) -> list[Missing]:
        return [{"scene": t.name, "reason": str(t.error)} for t in self.trials if t.missing]

    def document(self) -> ResultsDocument:
        """Everything, as the JSON output has it."""
        return {
            "version": RESULTS_VERSION,
            "hsad_version": __version__,
            "settings": {
                "detectors": {entrant.name: entrant.describe() for entrant in self.entrants},
                "crop_objects": self.crop_objects,
            },
            "inputs": [{"file": str(f), "sha256": s} for f, s in self.manifest.checksums().items()],
            "results": self.results,
            "means": self.means,
            "failures": self.failures,
            "missing": self.missing,
            "notes": {trial.name: trial.notes for trial in self.trials if trial.notes},
        }


def _identity(entrant: Entrant) -> dict[str, object]:
    options = entrant.describe()
    chosen = {key: options.get(key) for key in ("detector", "estimator")}
    return {"name": entrant.name, **chosen, "tuned": bool(entrant.tuned)}


def _mean(rows: Sequence[Measured]) -> dict[str, float]:
    return {key: float(np.mean([row[key] for row in rows])) for key in MEASURES}
