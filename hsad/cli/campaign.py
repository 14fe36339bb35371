"""A campaign from the command line: a line for each cube as it finishes."""

import os
from collections.abc import Sequence
from pathlib import Path

from ..errors import OptionError
from ..findings.summary import Summary, counted
from ..io.folders import cubes_in
from ..workflows.campaign import Campaign, Failure
from ..workflows.ranking import Ranking
from ..workflows.receipts import Finished
from ..workflows.run import Plan
from . import console
from .options import EngineOptions
from .summary import object_cells, print_objects

_SHOWN = 5


def run_campaign(
    plan: Plan,
    cubes: Sequence[str],
    folder: Path,
    engine_options: EngineOptions,
    as_json: bool,
) -> int:
    """Give the number of objects in all the cubes."""
    if any(Path(cube).resolve() == folder.resolve() for cube in cubes):
        raise OptionError(f"{folder} would hold both the cubes and their maps. Use another folder.")
    files: list[str] = []
    for cube in cubes:
        files += map(str, cubes_in(Path(cube))) if os.path.isdir(cube) else [cube]
    results: list[Summary] = []
    failures: list[Failure] = []
    campaign = Campaign(plan, folder)
    ranking = campaign.begin(files)
    with engine_options.open() as engine:
        for outcome in campaign.run(files, engine):
            if not isinstance(outcome, Finished):
                failures.append(outcome)
                console.warn(f"failed   {outcome['error']}")
                continue
            results.append(outcome.summary)
            ranking.add(outcome)
            if not as_json:
                print(_line(outcome.summary), flush=True)
    if results:
        ranking.write([failure["error"] for failure in failures])
    if as_json:
        listed, report = map(str, ranking.paths) if results else (None, None)
        outcomes = {"results": results, "failures": failures}
        console.print_json({**outcomes, "findings": listed, "report": report})
    else:
        print(f"{len(results)} of {len(files)} cube(s) are in {folder}.")
        if results:
            _print_ranking(ranking, sum(summary["object_count"] for summary in results))
            print(f"Review them all in {ranking.report_path}.")
    if failures:
        raise SystemExit(1)
    return sum(summary["object_count"] for summary in results)


def _line(summary: Summary) -> str:
    auc = "" if summary["auc"] is None else f", AUC {summary['auc']:.4f}"
    found = counted(summary["object_count"], "object")
    if summary["settings"].get("foreign_all_over"):
        found += ", foreign all over"
    return f"{summary['status']:<9}{summary['file']} ({summary['detector']}{auc}): {found}"


def _print_ranking(ranking: Ranking, total: int) -> None:
    if not total:
        print(f"Nothing was found in any of them, so {ranking.path} is empty.")
        return
    part = f"the strongest {len(ranking.rows):,} of " if len(ranking.rows) < total else ""
    print(f"{ranking.path} ranks {part}{counted(total, 'object')}. The first:")
    strongest = ranking.rows[:_SHOWN]
    print_objects([{"file": Path(str(r["file"])).name} | object_cells(r) for r in strongest], "  ")
