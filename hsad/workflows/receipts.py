"""A campaign's record of one cube, NAME.json: its inputs, its settings and its outputs' checksums.

A cube is skipped only if all of those still hold. The receipt also keeps the cube's summary and
its strongest objects, for the list and the report over all cubes.
"""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from .._version import __version__
from ..errors import OutputError
from ..findings.objects import COLUMNS, Row
from ..findings.summary import Summary
from ..io.base.checksums import sha256
from ..io.manifest import Manifest
from ..io.writers.staging import Staging
from ..io.writers.tables import to_json
from ..report.campaign import Part
from .run import Plan

VERSION = 1


@dataclass(frozen=True)
class Finished:
    """A cube that was done, now or earlier. The summary's status says which."""

    summary: Summary
    objects: list[Row]
    report: Part


class Receipt:
    def __init__(self, path: Path, plan: Plan, inputs: Manifest) -> None:
        self._path, self._targets = path, plan.outputs.targets
        self._inputs = {str(one.path): one.stamp for one in inputs.inputs}
        plan = plan.absolute()
        request = {
            "hsad": __version__,
            "inputs": inputs.fingerprint(),
            "selection": vars(plan.request),
            "method": plan.method.settings(),
            "screen": plan.method.preparation.screen,
            "outputs": vars(plan.outputs.renamed(lambda target: Path(target.name))),
        }
        self._request = json.loads(json.dumps(request, default=_plain))

    def finished(self) -> Finished | None:
        """What was stored, if the receipt shows this very work, whole."""
        record = self._read()
        try:
            if record["version"] != VERSION or record["request"] != self._request:
                return None
            if record["outputs"] != self._checksums():
                return None
            cells = zip(*(record["objects"][column] for column in COLUMNS), strict=True)
            objects = [dict(zip(COLUMNS, row, strict=True)) for row in cells]
            summary = cast(Summary, record["summary"] | {"status": "skipped"})
            return Finished(summary, objects, record["report"])
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def write(self, summary: Summary, objects: list[Row], report: Part) -> Finished:
        record = {
            "version": VERSION,
            "request": self._request,
            "inputs": self._inputs,
            "outputs": self._checksums(),
            "summary": summary,
            "objects": {column: [row[column] for row in objects] for column in COLUMNS},
            "report": report,
        }
        with Staging() as staging:
            staging.write(self._path, to_json(record, None))
        return Finished(summary | {"status": "done"}, objects, report)

    def _checksums(self) -> dict[str, str]:
        return {path.name: sha256(path) for path in self._targets}

    def _read(self) -> Any:
        """The stored receipt, or None. Someone else's JSON of that name is not to be replaced."""
        try:
            record = json.loads(self._path.read_bytes())
        except (OSError, ValueError):
            return None
        if record and not (isinstance(record, dict) and "request" in record):
            raise OutputError(
                f"{self._path} is not a receipt of hsad's. Move it, or use another folder."
            )
        return record


def _plain(value: object) -> object:
    return getattr(value, "__dict__", None) or str(value)
