"""hsad evaluate."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import OptionError
from . import console
from . import options as shared
from .options import option

if TYPE_CHECKING:
    from ..report.tables import Table

_Many = list[str] | None


def evaluate(
    scenes: Annotated[
        list[str],
        typer.Argument(metavar="PATH...", help="Files, folders, catalogue names or suite files."),
    ],
    estimator: Annotated[
        _Many, option("NAME", "Global RX with these; repeat or use commas. Default: the paper's 8.")
    ] = None,
    detectors: Annotated[_Many, option("FILE", "A line-up of detectors (TOML).")] = None,
    scores: Annotated[
        _Many, option("NAME=PATTERN", "Maps computed elsewhere, such as mine=maps/{scene}.npy.")
    ] = None,
    crop_objects: Annotated[
        float | None, option("RATIO", "Use crops around the objects, of RATIO pixels to a band.")
    ] = None,
    measure: Annotated[
        str, option("NAME", "What the table shows: auc (default), pd_1, average_precision, ...")
    ] = "auc",
    maps: Annotated[Path | None, option("DIR", "Save every map, and a figure per scene.")] = None,
    output: Annotated[
        _Many, option("FILE", ".csv, .json, .md, .tex or .html. May be repeated.", "-o", "--output")
    ] = None,
    jobs: shared.Jobs = None,
    scheduler: shared.Scheduler = None,
    as_json: shared.Json = False,
) -> None:
    """Compare detectors on labelled scenes."""
    from ..engines.threads import open_engine
    from ..report.tables import Table, check_measure, check_tables, write_tables
    from ..workflows.evaluate import plan, run_batch

    check_measure(measure)
    groups = [*(detectors or ()), *map(_stored_maps, scores or ())]
    specs, batch = plan(scenes, groups or None, estimator, crop_objects)
    paths = [Path(name) for name in output or ()]
    check_tables(paths, batch.inputs)
    pictures = any(path.suffix.lower() == ".html" for path in paths)
    with console.progress_bars() as progress, open_engine(jobs, scheduler, progress) as engine:
        run_batch(specs, batch, engine, maps, pictures)

    if as_json:
        console.print_json(batch.document())
    else:
        _print(Table.of(batch, measure))
    for scene in batch.missing:
        console.warn(f"Missing: {scene['reason']}")
    for failure in batch.failures:
        console.warn("Failed: " + ": ".join(filter(None, failure.values())))
    write_tables(batch, paths, measure)
    for path in [] if as_json else filter(None, (*paths, maps)):
        print(f"Wrote {path}")
    raise typer.Exit(1 if batch.failures or not batch.results else 0)


def _stored_maps(text: str) -> dict[str, dict[str, str]]:
    name, _, pattern = text.partition("=")
    if not (name and pattern):
        raise OptionError(f"--scores is NAME=PATTERN, as in mine=maps/{{scene}}.npy; got {text!r}.")
    return {name: {"scores": pattern}}


def _print(table: "Table") -> None:
    print(f"{table.title} (* best)")
    rows = [[cell.text + ("*" if cell.best else " ") for cell in row] for row in table.rows]
    console.print_table([[f"{name} " for name in table.header], *rows])
    for remark in table.remarks:
        print(remark)
