"""A campaign from the command line: a line for each cube as it finishes."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import cast

from ..errors import OptionError
from ..findings.summary import Summary
from ..io.folders import cubes_in
from ..workflows.campaign import Campaign, Failure
from ..workflows.outputs import Outputs
from ..workflows.plan import DetectionPlan
from . import console
from .options import EngineOptions


def run_campaign(
    plan: DetectionPlan,
    cubes: Sequence[str],
    outputs: Outputs,
    folder: Path,
    engine_options: EngineOptions,
    as_json: bool,
) -> None:
    if any(Path(cube).resolve() == folder.resolve() for cube in cubes):
        raise OptionError(f"{folder} would hold both the cubes and their maps. Use another folder.")
    files: list[str] = []
    for cube in cubes:
        files += map(str, cubes_in(Path(cube))) if os.path.isdir(cube) else [cube]
    results: list[Summary] = []
    failures: list[Failure] = []
    with engine_options.open() as engine:
        for result in Campaign(plan, outputs, folder).run(files, engine):
            if result["status"] == "failed":
                failures.append(cast(Failure, result))
                console.warn(f"failed   {failures[-1]['error']}")
                continue
            results.append(cast(Summary, result))
            if not as_json:
                print(_line(results[-1]), flush=True)
    if as_json:
        console.print_json({"results": results, "failures": failures})
    else:
        print(f"{len(results)} of {len(files)} cube(s) are in {folder}.")
    if failures:
        raise SystemExit(1)


def _line(summary: Summary) -> str:
    auc = "" if summary["auc"] is None else f", AUC {summary['auc']:.4f}"
    return f"{summary['status']:<9}{summary['file']} ({summary['detector']}{auc})"
