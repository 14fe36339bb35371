"""hsad evaluate."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from .._options import Number, Option, declare
from ..errors import OptionError
from ..findings.roc import MEASURES
from ..notes import writing_for
from ..report.tables import Table, check_measure
from ..workflows.evaluate import plan, run_batch
from ..workflows.evaluation import check_tables, write_tables
from . import console
from .options import ENGINE, JSON, EngineOptions
from .parsing import Files, Repeated, command, parameters, take


@dataclass(frozen=True)
class EvaluateOptions:
    crop_objects: float | None = declare(
        Number("RATIO", "Use crops around the objects, of RATIO pixels to a band."), group="Input"
    )
    estimator: Sequence[str] = declare(
        Repeated("NAME", "Global RX with these; repeat or use commas. Default: the paper's 8."),
        (),
        group="Detector",
    )
    detector: Sequence[str] = declare(
        Repeated("NAME", "These detectors, with their defaults; repeat or use commas."),
        (),
        group="Detector",
    )
    detectors: Sequence[str] = declare(
        Repeated("FILE", "A line-up of detectors (TOML)."), (), group="Detector"
    )
    scores: Sequence[str] = declare(
        Repeated("NAME=PATTERN", "Maps computed elsewhere, such as mine=maps/{scene}.npy."),
        (),
        group="Detector",
    )
    measure: str = declare(
        Option("NAME", f"What the table shows: {', '.join(MEASURES)}. Default: auc."), "auc"
    )
    maps: str | None = declare(Option("DIR", "Save every map, and a figure per scene."))
    output: Sequence[str] = declare(
        Files("FILE", ".csv, .json, .md, .tex or .html. May be repeated."), ()
    )


@command(
    click.Argument(["scenes"], nargs=-1, required=True, metavar="PATH..."),
    *parameters(EvaluateOptions, "Output"),
    JSON,
    *ENGINE,
)
def evaluate(scenes: Sequence[str], as_json: bool | None, **given: Any) -> None:
    """A PATH is a file, a folder, a catalogue name or a suite file."""
    asked = take(EvaluateOptions, given)
    check_measure(asked.measure)
    groups = [*asked.detector, *asked.detectors, *map(_stored_maps, asked.scores)]
    specs, batch = plan(scenes, groups or None, asked.estimator, asked.crop_objects)
    paths = [Path(name) for name in asked.output]
    check_tables(paths, batch.manifest)
    maps = None if asked.maps is None else Path(asked.maps)
    pictures = any(path.suffix.lower() == ".html" for path in paths)
    # Here a scene's or a detector's options can be given only in a suite or a line-up.
    with take(EngineOptions, given).open() as engine, writing_for("toml"):
        run_batch(specs, batch, engine, maps, pictures)

    if as_json:
        console.print_json(batch.document())
    else:
        _print(Table.of(batch, asked.measure))
    for scene in batch.missing:
        console.warn(f"Missing: {scene['reason']}")
    for line in batch.failure_lines:
        console.warn(f"Failed: {line}")
    write_tables(batch, paths, asked.measure)
    if not as_json:
        for path in filter(None, (*paths, maps)):
            print(f"Wrote {path}")
    if batch.failures or not batch.results:
        raise SystemExit(1)


def _stored_maps(text: str) -> dict[str, dict[str, str]]:
    name, _, pattern = text.partition("=")
    if not (name and pattern):
        raise OptionError(f"--scores is NAME=PATTERN, as in mine=maps/{{scene}}.npy; got {text!r}.")
    return {name: {"scores": pattern}}


def _print(table: Table) -> None:
    print(f"{table.title} (* best)")
    rows = [[cell.text + ("*" if cell.best else " ") for cell in row] for row in table.rows]
    console.print_table([[f"{name} " for name in table.header], *rows])
    for remark in table.remarks:
        print(remark)
