"""Many cubes into one folder. Those whose receipts still hold are skipped."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypedDict

from ..datasets.catalogue import locate
from ..engines.threads import Engine
from ..errors import ClusterError, HsadError, InputError, OptionError
from ..findings.marks.given import read_shared
from ..findings.objects import object_row
from ..findings.summary import summarise
from ..io.folders import safe_name
from ..io.manifest import Manifest
from ..io.recordings import recorded_scan
from ..io.writers.staging import make_folder, remove_leftovers
from ..report.campaign import campaign_part
from ..scene.request import SceneRequest
from .ranking import MOST_RANKED, Ranking
from .receipts import Finished, Receipt
from .run import Plan


class Failure(TypedDict):
    """A cube that could not be done."""

    file: str
    status: str
    error: str


@dataclass(frozen=True)
class Campaign:
    """The names of the plan's outputs are patterns, in which * is the cube's name."""

    plan: Plan
    folder: Path

    def begin(self, cubes: Sequence[str]) -> Ranking:
        """Guard every input against every output, and give the empty list of objects."""
        names = _distinct_names(cubes)
        targets = [path for name in names for path in self._targets_of(name)]
        cube_alone = SceneRequest(variable=self.plan.request.variable)
        inputs = Manifest.joined([self._shared_inputs(), *map(cube_alone.manifest, cubes)])
        marks = read_shared(self.plan.outputs.marks, [Path(cube).name for cube in cubes])
        ranking = Ranking(self.folder, targets, marks)
        inputs.guard([*targets, *ranking.paths])
        make_folder(self.folder)
        ranking.check()
        return ranking

    def run(self, cubes: Sequence[str], engine: Engine) -> Iterator[Finished | Failure]:
        """Give each cube's outcome as it finishes."""
        names = _distinct_names(cubes)
        if engine.remote and len(cubes) > 1:
            paths = [locate(cube).resolve() for cube in cubes]
            engine.require([self.folder, *self._shared_inputs().paths, *filter(Path.exists, paths)])
            campaign = Campaign(self.plan.absolute(), self.folder.resolve())
            tasks = [(str(path), name, None) for path, name in zip(paths, names, strict=True)]
            yield from engine.map("Cubes", partial(campaign.attempt, len(cubes)), tasks, len(tasks))
        else:
            for cube, name in zip(cubes, names, strict=True):
                yield self.attempt(len(cubes), cube, name, engine)

    def attempt(
        self, count: int, cube: str, name: str, engine: Engine | None
    ) -> Finished | Failure:
        """For one of ``count`` cubes."""
        try:
            return self._process(count, cube, name, engine or Engine())
        except ClusterError:
            raise
        except HsadError as error:
            return Failure(file=cube, status="failed", error=str(error))

    def _shared_inputs(self) -> Manifest:
        return self.plan.request.manifest() + self.plan.manifest

    def _plan_for(self, name: str) -> Plan:
        outputs = self.plan.outputs.renamed(lambda p: self.folder / p.name.replace("*", name, 1))
        return replace(self.plan, outputs=outputs)

    def _targets_of(self, name: str) -> list[Path]:
        """A cube's outputs, and last its receipt."""
        return [*self._plan_for(name).outputs.targets, self.folder / f"{name}.json"]

    def _process(self, count: int, cube: str, name: str, engine: Engine) -> Finished:
        plan, targets = self._plan_for(name), self._targets_of(name)
        receipt = Receipt(targets[-1], plan, plan.request.manifest(locate(cube)) + plan.manifest)
        if earlier := receipt.finished():
            return earlier
        opened = plan.open(cube)
        for target in targets:
            remove_leftovers(target)
        findings = plan.run(opened, engine, one_of_many=True)
        summary = summarise(findings)
        summary["outputs"] = [str(path) for path in plan.outputs.targets]
        objects = list(map(object_row, findings.strongest(MOST_RANKED)))
        return receipt.write(
            summary, objects, campaign_part(findings, plan.outputs.outlines, count)
        )


def _distinct_names(cubes: Sequence[str]) -> list[str]:
    if not cubes:
        raise InputError("No cube was found. Name the files, or a folder that holds some.")
    paths = [recorded_scan(Path(cube)) or Path(cube) for cube in cubes]
    names = [safe_name(path.stem or path.resolve().stem) for path in paths]
    for name, count in Counter(name.lower() for name in names).items():
        if count > 1:
            twins = ", ".join(c for c, n in zip(cubes, names, strict=True) if n.lower() == name)
            raise OptionError(f"{twins} would share output names. Rename one, or use two folders.")
    return names
