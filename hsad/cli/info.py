"""hsad info."""

from typing import Any

import click
import numpy as np

from .._options import Option, Switch
from ..image.cube import Cube
from ..image.ranges import describe_ranges
from ..scene.request import SceneRequest
from ..workflows.info import InspectedLibrary, inspect
from ..workflows.outputs import optional_path
from . import console
from .options import JSON, EngineOptions
from .parsing import command, parameter, parameters, take

_SCREEN = Switch("Screen the cube, as auto does. Default: on.", negatable=True)
_FIGURE = Option(
    "FILE", "Each band's mean, spread and noise, or a library's spectra: .png, .pdf or .svg."
)
_MOST_LISTED = 50


@command(
    click.Argument(["file"], metavar="CUBE|LIBRARY"),
    *parameters(SceneRequest, "Input", without=["background"]),
    parameter("screen", _SCREEN, "Screening"),
    parameter("figure", _FIGURE, "Output"),
    JSON,
)
def info(
    file: str, screen: bool | None, figure: str | None, as_json: bool | None, **given: Any
) -> None:
    """The CUBE is a file, a folder of bands, or a name from the catalogue.

    A LIBRARY is a file of spectra, as --target takes it. Its spectra are listed.
    """
    request, path = take(SceneRequest, given), optional_path(figure)
    with EngineOptions().open() as engine:
        inspected = inspect(file, request, screen is not False, engine, path)
    if as_json:
        console.print_json(inspected.facts)
        return
    if isinstance(inspected, InspectedLibrary):
        _print_library(inspected)
    else:
        _print(inspected.cube, inspected.valid)
    if figure:
        console.print_facts([("Wrote", figure)])


def _print_library(inspected: InspectedLibrary) -> None:
    spectra, at = inspected.spectra, inspected.spectra.wavelengths
    count, points = spectra.values.shape
    print(f"{inspected.file}: {count:,} spectr{'um' if count == 1 else 'a'} of {points:,} points")
    span = "unknown" if at is None else f"{at.min():g} to {at.max():g} nm"
    notes = [("Note", note.removeprefix(f"{inspected.file.name}: ")) for note in spectra.notes]
    console.print_facts([("Format", spectra.format), ("Wavelength", span), *notes])
    rows = [["name", "quantity", "points", "lowest", "median", "highest"]]
    for name, quantity, values in zip(
        spectra.names, spectra.quantities, spectra.values[:_MOST_LISTED], strict=False
    ):
        known = values[~np.isnan(values)]
        levels = [f"{v:.4g}" for v in np.quantile(known, [0, 0.5, 1])] if known.size else ["-"] * 3
        rows.append([name, quantity or "-", f"{known.size:,}", *levels])
    print()
    console.print_table(rows, left=2, indent="  ")
    if count > _MOST_LISTED:
        print(f"  and {count - _MOST_LISTED:,} more, which --json lists")


def _print(cube: Cube, valid: int | None) -> None:
    rows, columns, count = cube.shape
    print(f"{cube.name}: {rows} x {columns} pixels, {count} bands")
    stored = [cube.format, cube.variable and f"variable '{cube.variable}'", cube.source.dtype.name]
    lines: list[tuple[str, Any]] = [("Format", ", ".join(filter(None, stored)))]
    span = cube.wavelengths
    lines.append(
        ("Wavelength", "unknown" if span is None else f"{span.min():g} to {span.max():g} nm")
    )
    lines.append(("Bands", f"{len(cube.bands)} used"))
    lines += [
        ("Dropped", f"{why}: {describe_ranges(b)}") for why, b in cube.dropped_by_reason.items()
    ]
    lines += [] if valid is None else [("Pixels", f"{valid:,} valid of {rows * columns:,}")]
    lines.append(("Fill value", "none declared" if cube.nodata is None else f"{cube.nodata:g}"))
    for name, values in (("Gain", cube.gain), ("Offset", cube.offset)):
        if values is not None:
            lines.append(
                (name, " to ".join(f"{v:g}" for v in sorted({values.min(), values.max()})))
            )
    anomalies = None if cube.labels is None else int(cube.labels.sum())
    lines.append(("Labels", "none" if anomalies is None else f"{anomalies:,} anomalous pixels"))
    place = cube.georeference
    lines.append(("Location", place.describe() if place else "not georeferenced"))
    console.print_facts(lines + [("Note", note) for note in cube.notes])
