"""Options that several commands share."""

from typing import Annotated, Any

import typer


def option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, show_default=False)


def flag(name: str, text: str) -> Any:
    return typer.Option(name, help=text)


Variable = Annotated[str | None, option("NAME", "The array that holds the cube, if several could.")]
Shape = Annotated[str | None, option("ROWS,COLUMNS", "The image's size, where it is not stored.")]
Nodata = Annotated[str | None, option("NUMBER|none", "The fill value, in place of the file's.")]
Crop = Annotated[str | None, option("R0:R1,C0:C1", "Rows and columns, zero-based and half-open.")]
Bands = Annotated[str | None, option("SPEC", "Such as 0:100,120 or 400-1340nm,1450-1790nm.")]
Truth = Annotated[str | None, option("MASK", "Labels for the AUC: FILE, or FILE:VARIABLE.")]
Jobs = Annotated[int | None, option("N", "Cores to use. Default: all.")]
Scheduler = Annotated[str | None, option("ADDRESS", "Run on Dask: local, or tcp://HOST:PORT.")]
Json = Annotated[bool, flag("--json", "Print one JSON value instead of the summary.")]
