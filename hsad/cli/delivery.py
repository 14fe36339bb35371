"""Carrying out a plan on one cube or on many, into the outputs that the command line names."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from .._options import Option, Switch, declare
from ..detectors.base import Method
from ..errors import OptionError
from ..findings.summary import summarise
from ..findings.thresholds import Decision
from ..scene.request import SceneRequest
from ..workflows.outputs import Outputs, optional_path
from ..workflows.run import Plan
from .campaign import run_campaign
from .options import ENGINE, FAIL_IF_FOUND, FOUND, JSON, EngineOptions
from .parsing import Files, Given, Repeated, parameters, take
from .summary import print_summary


@dataclass(frozen=True)
class OutputOptions:
    library: str | None = declare(
        Option("FILE", "Name each kind by the closest of these spectra."), group="Decisions"
    )
    marks: Sequence[str] = declare(
        Repeated("FILE", "Rank the objects by the marks of a review. May be repeated."),
        (),
        group="Decisions",
    )
    output: Sequence[str] = declare(
        Files(
            "FILE",
            "Scores as .png, .npy, .mat, .tif or .hdr; objects as .csv, .geojson, .kml or .gpkg; a "
            "report as .html. May be repeated.",
        ),
        (),
    )
    outlines: bool = declare(Switch("Give objects as polygons, not points, in a GIS file."), False)
    spectra: str | None = declare(Option("FILE", "The objects' mean spectra as .csv or .sli."))
    figure: str | None = declare(Option("FILE", "A figure as .png, .pdf or .svg."))
    mask_output: str | None = declare(Option("FILE", "The flagged pixels as a map."))
    save_model: str | None = declare(
        Option("FILE", "Save the background, and any threshold. Without --detector, that of RX.")
    )
    output_dir: str | None = declare(
        Option(
            "DIR",
            "Write each cube's files here, and skip finished ones. Output names then follow the "
            "cube's: -o .tif (the default) gives CUBE.tif, -o objects.csv CUBE-objects.csv.",
        )
    )


DELIVERY = [
    *parameters(Decision, "Decisions"),
    FAIL_IF_FOUND,
    *parameters(OutputOptions, "Output"),
    JSON,
    *ENGINE,
]


def deliver(method: Method, cubes: Sequence[str], given: Given) -> None:
    """Run, write and print, as the `SCENE` and `DELIVERY` options ask."""
    asked, engine_options = take(OutputOptions, given), take(EngineOptions, given)
    names, folder, as_json = list(asked.output), asked.output_dir, bool(given.get("as_json"))
    request, decision = take(SceneRequest, given), take(Decision, given)
    folders = [name for name in names if _names_folder(name, len(cubes) > 1)]
    if folders and folder is None:
        folder = folders[0]
        names.remove(folder)
    if folder is not None:
        plan = Plan(request, method, _outputs(_as_patterns(asked, names), decision))
        objects = run_campaign(plan, cubes, Path(folder), engine_options, as_json)
    elif len(cubes) > 1:
        raise OptionError(f"There are {len(cubes)} cubes. Give --output-dir DIR for their maps.")
    else:
        plan = Plan(request, method, _outputs(asked, decision))
        objects = _run_one(plan, cubes[0], engine_options, as_json)
    if objects and given.get("fail_if_found"):
        raise SystemExit(FOUND)


def _run_one(plan: Plan, cube: str, engine_options: EngineOptions, as_json: bool) -> int:
    """Give the number of objects."""
    opened = plan.open(cube)
    with engine_options.open() as engine:
        findings = plan.run(opened, engine)
        summary = summarise(findings)
    summary["outputs"] = [str(path) for path in plan.outputs.targets]
    print_summary(summary, findings, plan.outputs, as_json)
    return summary["object_count"]


def _outputs(asked: OutputOptions, decision: Decision) -> Outputs:
    return Outputs(
        files=tuple(map(Path, asked.output)),
        figure=optional_path(asked.figure),
        mask=optional_path(asked.mask_output),
        spectra=optional_path(asked.spectra),
        model=optional_path(asked.save_model),
        decision=decision,
        outlines=asked.outlines,
        library=asked.library,
        marks=tuple(map(Path, asked.marks)),
    )


def _as_patterns(asked: OutputOptions, names: list[str]) -> OutputOptions:
    """A campaign's outputs, with * for each cube's name."""
    if asked.save_model:
        raise OptionError("--save-model takes one cube. Leave out --output-dir.")
    return replace(
        asked,
        output=[_pattern(name) for name in names or [".tif"]],
        figure=_pattern(asked.figure) if asked.figure else None,
        mask_output=_pattern(asked.mask_output) if asked.mask_output else None,
        spectra=_pattern(asked.spectra) if asked.spectra else None,
    )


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
