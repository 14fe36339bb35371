"""hsad info."""

from dataclasses import replace
from typing import Any

import click

from ..datasets.catalogue import locate
from ..errors import naming
from ..image.cube import Cube
from ..image.georeference import Swath
from ..image.ranges import describe_ranges
from ..io.selection import ReadOptions
from ..passes.prepare import prepare
from ..screening.survey import UnusableError
from . import console
from .options import JSON, READING, EngineOptions
from .parsing import command, take


@command(click.Argument(["file"], metavar="CUBE"), *READING, JSON)
def info(file: str, as_json: bool | None, **given: Any) -> None:
    """The CUBE is a file, or a name from the catalogue."""
    cube = take(ReadOptions, given).open(locate(file)).cube
    with EngineOptions().open() as engine:
        try:
            with naming(cube.name):
                cube = replace(prepare(cube, None, engine).cube, labels=cube.labels)
            valid = int(cube.usable.sum())
        except UnusableError as error:
            cube, valid = cube.noting(f"Cannot be scored. {error}"), None
    facts: dict[str, Any] = _facts(cube)
    facts |= {"pixels_valid": valid, "notes": list(cube.notes)}
    if as_json:
        console.print_json(facts)
        return
    rows, columns, count = cube.shape
    print(f"{cube.name}: {rows} x {columns} pixels, {count} bands")
    stored = [cube.format, cube.variable and f"variable '{cube.variable}'", facts["dtype"]]
    lines: list[tuple[str, Any]] = [("Format", ", ".join(filter(None, stored)))]
    span = cube.wavelengths
    lines.append(
        ("Wavelength", "unknown" if span is None else f"{span.min():g} to {span.max():g} nm")
    )
    lines.append(("Bands", f"{len(cube.bands)} used"))
    lines += [
        ("Dropped", f"{why}: {describe_ranges(b)}") for why, b in facts["bands_dropped"].items()
    ]
    lines += [] if valid is None else [("Pixels", f"{valid:,} valid of {rows * columns:,}")]
    lines.append(("Fill value", "none declared" if cube.nodata is None else f"{cube.nodata:g}"))
    for name, values in (("Gain", cube.gain), ("Offset", cube.offset)):
        if values is not None:
            lines.append(
                (name, " to ".join(f"{v:g}" for v in sorted({values.min(), values.max()})))
            )
    anomalies = facts["anomaly_pixels"]
    lines.append(("Labels", "none" if anomalies is None else f"{anomalies:,} anomalous pixels"))
    lines.append(("Location", _location(cube)))
    console.print_facts(lines + [("Note", note) for note in cube.notes])


def _facts(cube: Cube) -> dict[str, Any]:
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


def _location(cube: Cube) -> str:
    place = cube.georeference
    if place is None:
        return "not georeferenced"
    if isinstance(place, Swath):
        return "a swath, with " + (
            "a look-up table" if place.lookup else "longitudes and latitudes"
        )
    a, b, x, d, e, y = place.transform
    system = place.crs.split('"')[1] if place.crs and '"' in place.crs else place.crs
    size = f"{abs(complex(a, d)):g} x {abs(complex(b, e)):g}" + ", rotated" * bool(b or d)
    return f"{system or 'unknown CRS'}, corner at {x:.10g}, {y:.10g}, pixel size {size}"
