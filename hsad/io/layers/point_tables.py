"""Tables of points, as surveyors and spreadsheets save them."""

import csv
import io
import re
from collections.abc import Iterator

import numpy as np
import shapely

from ..._types import Floats
from ...errors import InputError
from ...image.geodesy import WGS84
from ..spectra.text.numbers import is_missing, is_number, notation_of
from .shapes import IN_PIXELS, Shapes

Rows = list[tuple[int, list[str]]]
"""Each line's number and cells."""

# The headings of x and y, in order of preference: only the first pair holds on every cube.
_HEADINGS = (
    (r"longitude|long?|lng", r"latitude|lat", WGS84),
    (r"x|easting|east|xcoord", r"y|northing|north|ycoord", None),
    (r"column|col|sample", r"row|line", IN_PIXELS),
)
_FLAG = r"z|value|mask|label|class|truth|anomaly"
_MOST_TITLE_LINES = 50


def read(text: str) -> Shapes:
    """Points by longitude and latitude, by x and y, or by zero-based row and column; or WKT."""
    for separator, headings, rows in _tables(text):
        if (at := _find("wkt|geometry", headings)) is not None:
            texts = [cells[at] if at < len(cells) else "" for _, cells in rows]
            return Shapes(shapely.from_wkt(np.array(texts, object), on_invalid="ignore"), None)
        for x, y, crs in _HEADINGS:
            first, second = _find(x, headings), _find(y, headings)
            if first is not None and second is not None:
                rows, notes = _flagged(rows, headings)
                points = _numbers(rows, (first, second), separator, crs == WGS84)
                known = np.isfinite(points).all(axis=1)
                if len(points) and not known.any():
                    continue  # as in hsad's own list of objects in a cube without a place
                shapes = shapely.points(points + (0.5 if crs == IN_PIXELS else 0))
                return Shapes(np.where(known, shapes, np.array(None)), crs, notes)
    raise InputError(
        "It has no columns of coordinates. Head them longitude and latitude, x and y, or row and "
        "column."
    )


def _tables(text: str) -> Iterator[tuple[str, list[str], Rows]]:
    """Each way to read the text as headings and rows, since titles may stand above them."""
    for separator in ",;\t| ":
        reader = csv.reader(io.StringIO(text, None), delimiter=separator, skipinitialspace=True)
        lines = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
        lines = [(number, cells) for number, cells in lines if any(cells)]
        for at, (_, headings) in enumerate(lines[:_MOST_TITLE_LINES]):
            below = (line for line in lines[at + 1 :] if line[1] != headings)
            if not any(map(is_number, headings)):
                yield separator, headings, [line for line in below if not _is_comment(line[1])]


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not any(map(is_number, cells))


def _find(pattern: str, headings: list[str]) -> int | None:
    """The column of this name, with or without a unit or a prefix: 'GPS_Lat (deg)'."""
    dressed = rf"(?:(?:gps|point|map|utm|decimal) ?)?(?:{pattern})(?: (?:m|dd|deg\w*|wgs ?84))*"
    for at, heading in enumerate(headings):
        if re.fullmatch(dressed, re.sub(r"[\W_]+", " ", heading.lower()).strip()):
            return at
    return None


def _flagged(rows: Rows, headings: list[str]) -> tuple[Rows, tuple[str, ...]]:
    """A table with a column of 0 and 1 lists unmarked places too."""
    at = _find(_FLAG, headings)
    flags = (
        [] if at is None else ["".join(cells[at : at + 1]).removesuffix(".0") for _, cells in rows]
    )
    if at is None or set(flags) != {"0", "1"}:
        return rows, ()
    note = f"Ignored {flags.count('0'):,} row(s) whose {headings[at]!r} is 0."
    return [row for row, flag in zip(rows, flags, strict=True) if flag == "1"], (note,)


def _numbers(rows: Rows, columns: tuple[int, int], separator: str, degrees: bool) -> Floats:
    table = []
    for number, cells in rows:
        pair = [cells[at].rstrip("°") if at < len(cells) else "" for at in columns]
        for cell in pair:
            if not (is_number(cell) or is_missing(cell)):
                raise InputError(
                    f"Line {number} has {cell!r} for a coordinate. Write it as a decimal number, "
                    "negative in the west and the south."
                )
        # 52,125 degrees has no thousands.
        table.append([cell.replace(",", ".") for cell in pair] if degrees else pair)
    notation = notation_of(table, separator) if table and not degrees else notation_of([], "")
    points = np.reshape([[notation.value(cell) for cell in pair] for pair in table], (-1, 2))
    if degrees and (beyond := (np.abs(points) > (360, 90)).any(axis=1)).any():
        raise InputError(
            f"Line {rows[beyond.argmax()][0]} is not a longitude and a latitude in degrees. Check "
            "the order of the columns, or head them x and y."
        )
    return points
