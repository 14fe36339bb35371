"""Many cubes into one folder, resumably.

Each cube's outputs are followed by a receipt, NAME.json, which records the inputs, the settings and
the outputs' checksums. A cube is skipped only if all of those still hold. The receipt also keeps
the cube's strongest objects, for the list over all cubes.
"""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypedDict, cast

from .._version import __version__
from ..datasets.catalogue import locate
from ..engines.threads import Engine
from ..errors import ClusterError, HsadError, InputError, OptionError, OutputError
from ..findings.listing import Findings
from ..findings.objects import COLUMNS, Row, object_row
from ..findings.summary import Summary, summarise
from ..io.base.checksums import sha256
from ..io.folders import safe_name
from ..io.writers.staging import Staging, check_targets, make_folder, remove_leftovers
from ..io.writers.tables import to_json
from .outputs import Outputs
from .plan import DetectionPlan
from .ranking import MOST_RANKED, Ranking

RECEIPT_VERSION = 1


class Failure(TypedDict):
    """A cube that could not be done."""

    file: str
    status: str
    error: str


@dataclass(frozen=True)
class Finished:
    """A cube that was done, now or earlier. The summary's status says which."""

    summary: Summary
    objects: list[Row]


@dataclass(frozen=True)
class Campaign:
    """One plan and one set of outputs. Output names are patterns in which * is the cube's name."""

    plan: DetectionPlan
    outputs: Outputs
    folder: Path

    def begin(self, cubes: Sequence[str]) -> Ranking:
        """Make the folder, and give the empty list of objects that belongs in it."""
        targets = [t for name in _distinct_names(cubes) for t in self._outputs_of(name).targets]
        inputs = [*self.plan.files, *self.outputs.library_files]
        make_folder(self.folder)
        return Ranking(self.folder, targets, inputs)

    def run(self, cubes: Sequence[str], engine: Engine) -> Iterator[Finished | Failure]:
        """Give each cube's outcome as it finishes."""
        names = _distinct_names(cubes)
        if engine.remote and len(cubes) > 1:
            paths = [locate(cube).resolve() for cube in cubes]
            shared = [self.folder, *self.plan.files, *self.outputs.library_files]
            engine.require([*shared, *filter(Path.exists, paths)])
            campaign = Campaign(
                self.plan.absolute(), self.outputs.absolute(), self.folder.resolve()
            )
            tasks = [(str(path), name, None) for path, name in zip(paths, names, strict=True)]
            yield from engine.map("Cubes", campaign.attempt, tasks, len(tasks))
        else:
            yield from (self.attempt(c, name, engine) for c, name in zip(cubes, names, strict=True))

    def attempt(self, cube: str, name: str, engine: Engine | None) -> Finished | Failure:
        try:
            return self._process(cube, name, engine or Engine())
        except ClusterError:
            raise
        except HsadError as error:
            return Failure(file=cube, status="failed", error=str(error))

    def _outputs_of(self, name: str) -> Outputs:
        return self.outputs.renamed(lambda path: self.folder / path.name.replace("*", name, 1))

    def _process(self, cube: str, name: str, engine: Engine) -> Finished:
        outputs = self._outputs_of(name)
        receipt = self.folder / f"{name}.json"
        request = {"cube": str(locate(cube).resolve()), **self._request(outputs)}
        if earlier := _completed(_read_receipt(receipt), self.folder, request):
            return earlier

        opened = self.plan.open(cube)
        inputs = [*opened.cube.files, *self.plan.files, *outputs.library_files]
        outputs.check(opened.cube, inputs)
        namer = outputs.namer(opened.cube)
        check_targets([receipt], inputs)
        stamps = {str(path.resolve()): _stamp(path) for path in inputs}
        run = self.plan.run(opened, engine)
        for target in (*outputs.targets, receipt):
            remove_leftovers(target)
        findings = Findings(run, outputs.decision, engine, namer)
        outputs.write(findings)
        summary = summarise(findings)
        summary["outputs"] = [str(path) for path in outputs.targets]
        objects = [object_row(found) for found in findings.strongest(MOST_RANKED)]
        record = {
            "version": RECEIPT_VERSION,
            "request": request,
            "inputs": stamps,
            "outputs": {path.name: sha256(path) for path in outputs.targets},
            "summary": summary,
            "objects": {column: [row[column] for row in objects] for column in COLUMNS},
        }
        with Staging() as staging:
            staging.write(receipt, to_json(record))
        return Finished(summary | {"status": "done"}, objects)

    def _request(self, outputs: Outputs) -> dict[str, object]:
        request = {
            "hsad": __version__,
            **self.plan.request(),
            **outputs.decision.given,
            "outlines": outputs.outlines,
            "library": outputs.absolute().library,
            "outputs": [path.name for path in outputs.targets],
        }
        return dict(json.loads(json.dumps(request, default=str)))


def _distinct_names(cubes: Sequence[str]) -> list[str]:
    if not cubes:
        raise InputError("No cube was found. Name the files, or a folder that holds some.")
    names = [safe_name(Path(cube).stem or Path(cube).resolve().stem) for cube in cubes]
    for name, count in Counter(name.lower() for name in names).items():
        if count > 1:
            twins = ", ".join(c for c, n in zip(cubes, names, strict=True) if n.lower() == name)
            raise OptionError(f"{twins} would share output names. Rename one, or use two folders.")
    return names


def _stamp(path: Path) -> list[int]:
    """Size and modification time: a checksum of a flightline would cost as much as scoring it."""
    status = path.stat()
    return [status.st_size, status.st_mtime_ns]


def _read_receipt(path: Path) -> Any:
    """A receipt, or None. Someone else's JSON of that name is not to be replaced."""
    try:
        record = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None
    if record and not (isinstance(record, dict) and "request" in record):
        raise OutputError(f"{path} is not a receipt of hsad's. Move it, or use another folder.")
    return record


def _completed(record: Any, folder: Path, request: dict[str, object]) -> Finished | None:
    """What was stored, if the receipt shows this very work, whole."""
    try:
        same = record["version"] == RECEIPT_VERSION and record["request"] == request
        same = same and all(_stamp(Path(path)) == s for path, s in record["inputs"].items())
        whole = same and all(sha256(folder / n) == s for n, s in record["outputs"].items())
        if not whole:
            return None
        cells = zip(*(record["objects"][column] for column in COLUMNS), strict=True)
        objects = [dict(zip(COLUMNS, row, strict=True)) for row in cells]
        return Finished(cast(Summary, record["summary"] | {"status": "skipped"}), objects)
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None
