"""Carrying out a plan on one cube or on many, into the outputs that the command line names."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from .._options import Number, Option, declare
from ..errors import OptionError
from ..workflows.outputs import Outputs
from ..workflows.plan import DetectionPlan
from .campaign import run_campaign
from .options import ENGINE, JSON, EngineOptions
from .parsing import Files, Given, parameters, take
from .summary import print_summary


@dataclass(frozen=True)
class OutputOptions:
    false_alarm_rate: float | None = declare(
        Number("RATE", "Flag at most this share of pixels. Default, where needed: 0.01."),
        group="Decisions",
    )
    output: Sequence[str] = declare(
        Files(
            "FILE",
            "Scores as .png, .npy, .mat, .tif or .hdr; objects as .csv or .geojson; a report as "
            ".html. May be repeated.",
        ),
        (),
    )
    figure: str | None = declare(Option("FILE", "A figure as .png, .pdf or .svg."))
    mask_output: str | None = declare(Option("FILE", "The flagged pixels as a map."))
    save_model: str | None = declare(Option("FILE", "Save global RX's background."))
    output_dir: str | None = declare(
        Option(
            "DIR",
            "Write each cube's files here, and skip finished ones. Output names then follow the "
            "cube's: -o .tif (the default) gives CUBE.tif, -o objects.csv CUBE-objects.csv.",
        )
    )


DELIVERY = [*parameters(OutputOptions, "Output"), JSON, *ENGINE]


def deliver(plan: DetectionPlan, cubes: Sequence[str], given: Given) -> None:
    """Run, write and print, as the `DELIVERY` options ask."""
    asked, engine_options = take(OutputOptions, given), take(EngineOptions, given)
    names, folder, as_json = list(asked.output), asked.output_dir, bool(given.get("as_json"))
    folders = [name for name in names if _names_folder(name, len(cubes) > 1)]
    if folders and folder is None:
        folder = folders[0]
        names.remove(folder)
    if folder is not None:
        run_campaign(plan, cubes, _patterns(names, asked), Path(folder), engine_options, as_json)
        return
    if len(cubes) > 1:
        raise OptionError(f"There are {len(cubes)} cubes. Give --output-dir DIR for their maps.")

    outputs = Outputs.of(
        names, asked.figure, asked.mask_output, asked.save_model, asked.false_alarm_rate
    )
    opened = plan.open(cubes[0])
    outputs.check(opened.cube, [*opened.cube.files, *plan.files])
    with engine_options.open() as engine:
        run = plan.run(opened, engine)
    outputs.write(run)
    print_summary(run, outputs, as_json)


def _patterns(names: list[str], asked: OutputOptions) -> Outputs:
    """A campaign's outputs, with * for each cube's name."""
    if asked.save_model:
        raise OptionError("--save-model takes one cube. Leave out --output-dir.")
    figure = _pattern(asked.figure) if asked.figure else None
    mask = _pattern(asked.mask_output) if asked.mask_output else None
    return Outputs.of(map(_pattern, names or [".tif"]), figure, mask, rate=asked.false_alarm_rate)


def _names_folder(name: str, many_cubes: bool) -> bool:
    """Whether an -o stands for --output-dir."""
    plain = "." not in Path(name).name
    return name.endswith(("/", os.sep)) or (plain and (many_cubes or os.path.isdir(name)))


def _pattern(name: str) -> str:
    """'.tif' and 'tif' become '*.tif', and 'objects.csv' becomes '*-objects.csv'."""
    if Path(name).name != name:
        raise OptionError(f"With --output-dir, outputs are names like .tif, not paths; got {name}.")
    if "." not in name.lstrip("."):
        return f"*.{name.lstrip('.')}"
    return f"*-{name}"
