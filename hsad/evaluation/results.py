"""The result of `hsad.evaluate`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .._types import PathLike
from .._version import __version__
from ..findings.roc import MEASURES
from ..image.cube import describe_region
from ..io.base.checksums import sha256
from .suites import Entrant
from .trial import Trial

RESULTS_VERSION = 1


@dataclass
class EvaluationRecord:
    """The trials so far, for the tables and the report."""

    entrants: Sequence[Entrant]
    documents: Sequence[Path]
    """The suite and line-up files."""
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
    def inputs(self) -> list[Path]:
        files = [*self.documents, *(file for trial in self.trials for file in trial.files)]
        return list(dict.fromkeys(files))

    @property
    def results(self) -> list[dict[str, Any]]:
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
    def means(self) -> list[dict[str, Any]]:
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
    def failures(self) -> list[dict[str, Any]]:
        failures: list[dict[str, Any]] = []
        for trial in self.trials:
            errors = {name: outcome.error for name, outcome in trial.outcomes.items()}
            for name, error in ({None: trial.error} | errors).items():
                if error and not trial.missing:
                    failures.append({"scene": trial.name, "name": name, "error": error})
        return failures

    @property
    def missing(self) -> list[dict[str, Any]]:
        return [{"scene": t.name, "reason": t.error} for t in self.trials if t.missing]

    def document(self) -> dict[str, Any]:
        """Everything, as the JSON output has it."""
        return {
            "version": RESULTS_VERSION,
            "hsad_version": __version__,
            "settings": {
                "detectors": {entrant.name: entrant.describe() for entrant in self.entrants},
                "crop_objects": self.crop_objects,
            },
            "inputs": [{"file": str(path), "sha256": sha256(path)} for path in self.inputs],
            "results": self.results,
            "means": self.means,
            "failures": self.failures,
            "missing": self.missing,
            "notes": {trial.name: trial.notes for trial in self.trials if trial.notes},
        }


class Evaluation:
    """Detectors measured on scenes. Each attribute is a list of dicts, as in the JSON output.

    Attributes
    ----------
    results
        A row for each scene and detector, with every measure. Over crops, each is the mean.
    means
        A row for each detector, over the scenes that all detectors finished.
    failures
        The scenes, or the detectors on a scene, that gave an error.
    missing
        Catalogue scenes without a download, of which there is no copy.
    """

    def __init__(self, batch: EvaluationRecord) -> None:
        self._batch = batch
        self.results, self.means = batch.results, batch.means
        self.failures, self.missing = batch.failures, batch.missing

    def __repr__(self) -> str:
        from ..report.tables import Table

        return Table.of(self._batch, "auc").markdown()

    def save(self, *outputs: PathLike) -> None:
        """Write .csv, .json, .md, .tex or .html files, all or none."""
        from ..report.tables import write_tables

        write_tables(self._batch, [Path(path) for path in outputs], "auc")


def _identity(entrant: Entrant) -> dict[str, Any]:
    options = entrant.describe()
    return {"name": entrant.name, **{key: options.get(key) for key in ("detector", "estimator")}}


def _mean(rows: Sequence[dict[str, Any]]) -> dict[str, float]:
    return {key: float(np.mean([row[key] for row in rows])) for key in MEASURES}
