"""hsad info."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from .._options import Option, Switch
from ..datasets.catalogue import locate
from ..errors import OptionError, prefix_errors_with
from ..image.cube import Cube
from ..image.ranges import describe_ranges
from ..scene.request import ReadOptions
from ..io.writers.staging import Staging, check_suffix, check_targets
from ..scene.prepare import Preparation, prepare
from ..screening.report import BandStatistics
from ..screening.survey import UnusableError
from ..scene.corrections import Corrections, collect_repairs
from ..workflows.outputs import FIGURES
from . import console
from .options import CORRECTIONS, JSON, READING, EngineOptions
from .parsing import command, parameter, take

_SCREEN = Switch("Screen the cube, as auto does. Default: on.", negatable=True)
_FIGURE = Option("FILE", "Each band's mean, spread and noise, as .png, .pdf or .svg.")


@command(
    click.Argument(["file"], metavar="CUBE"),
    *READING,
    parameter("screen", _SCREEN, "Screening"),
    *CORRECTIONS,
    parameter("figure", _FIGURE, "Output"),
    JSON,
)
def info(
    file: str, screen: bool | None, figure: str | None, as_json: bool | None, **given: Any
) -> None:
    """The CUBE is a file, a folder of bands, or a name from the catalogue."""
    corrections, wanted = take(Corrections, given), Preparation(screen=screen is not False)
    opened = take(ReadOptions, given).open(locate(file))
    if figure:
        if not wanted.screen:
            raise OptionError("--figure shows what screening measures. Leave out --no-screen.")
        check_suffix(Path(figure), FIGURES, "Figures")
        check_targets([Path(figure)], [*opened.cube.files, *corrections.files])
    opened, excluded = opened.with_mask(corrections.exclude, "exclusion mask")
    corrected, dead_values = corrections.applied(opened)
    cube, valid, repairs = corrected.cube, None, dict[str, int]()
    try:
        with EngineOptions().open() as engine, prefix_errors_with(cube.name):
            scene = prepare(cube, None, engine, wanted, excluded)
            cube, repairs = collect_repairs(scene, dead_values)
        valid = int(cube.usable.sum())
        if figure and scene.screening:
            _draw(cube, scene.screening.bands, Path(figure))
    except UnusableError as error:
        if figure:
            raise
        cube = cube.noting(f"Cannot be scored. {error}")

    # The file as it is stored, with what was found in it.
    cube = replace(opened.cube, dropped=cube.dropped, notes=cube.notes)
    facts = _facts(cube) | {"pixels_valid": valid, "notes": list(cube.notes)}
    if as_json:
        console.print_json(facts | {"values_repaired": sum(repairs.values()), "repairs": repairs})
        return
    _print(cube, valid)
    if figure:
        console.print_facts([("Wrote", figure)])


def _draw(cube: Cube, statistics: BandStatistics, path: Path) -> None:
    from ..report.band_figure import band_figure
    from ..report.figures import rendered

    with Staging() as staging:
        staging.write(path, rendered(band_figure(cube, statistics), path.suffix))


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


def _facts(cube: Cube) -> dict[str, object]:
    def listed(values: Any) -> Any:
        return None if values is None else values.tolist()

    return {
        "file": cube.name,
        "format": cube.format,
        "variable": cube.variable,
        "shape": list(cube.shape),
        "dtype": cube.source.dtype.name,
        "wavelengths": listed(cube.wavelengths),
        "bands_used": len(cube.bands),
        "bands_dropped": cube.dropped_by_reason,
        "nodata": cube.nodata,
        "gain": listed(cube.gain),
        "offset": listed(cube.offset),
        "anomaly_pixels": None if cube.labels is None else int(cube.labels.sum()),
        "crs": cube.crs,
        "transform": cube.transform,
    }
