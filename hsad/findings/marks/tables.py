"""Marks in a table of objects, such as a report exports. They have a position but no spectra."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path, PureWindowsPath
from typing import Any

from ...errors import InputError
from .mark import SIGNS, Mark

_NEEDED = ("row", "column", "mark")
_NOT_MARKS = (
    "It is neither a marks file nor a table with the columns 'row', 'column' and 'mark'. Give a "
    "file that the report saved or exported."
)
_HEADER_LINES = 20
_FORMULA_GUARD = re.compile(r"^'(?= *[=+\-@\t\r])")


def marks_in_table(path: Path, rows: Iterable[Mapping[str, Any]]) -> list[Mark]:
    """The rows that have a mark or a note.

    Rows need 'row', 'column' and 'mark', and may have 'note', 'file', 'longitude' and 'latitude'.
    """
    marks = []
    for number, cells in enumerate(rows, 1):
        row = {name.strip().lower(): value for name, value in cells.items()}
        if not all(name in row for name in _NEEDED):
            raise InputError(_NOT_MARKS)
        try:
            verdict, note = parse_verdict(row["mark"]), str(row.get("note") or "")
            if verdict or note:
                cube = PureWindowsPath(row["file"]).name if row.get("file") else None
                position = parse_whole(row["row"], "row"), parse_whole(row["column"], "column")
                marks.append(Mark(cube, *position, verdict, note, lonlat=_lonlat(row)))
        except ValueError as error:
            raise InputError(f"Object {number} of the table: {error}. Correct it.") from None
    return marks


def csv_rows(text: str) -> Iterator[dict[str, str]]:
    """The rows under the header, which also tells the separator."""
    lines = io.StringIO(text, newline="").readlines()
    for start, line in enumerate(lines[:_HEADER_LINES], 1):
        for separator in ",;\t|":
            header = [cell.strip(" \"'#\r\n").lower() for cell in line.split(separator)]
            if all(name in header for name in _NEEDED):
                rows = csv.reader(lines[start:], delimiter=separator, skipinitialspace=True)
                return _rows(header, rows)
    raise InputError(_NOT_MARKS)


def parse_verdict(value: Any) -> str | None:
    word = "" if value is None else str(value).strip().lower()
    if word and word not in SIGNS:
        raise ValueError(f"a mark is 'accepted', 'rejected' or empty, not {str(value)[:40]!r}")
    return word or None


def parse_whole(value: Any, name: str) -> int:
    """A row or a column, which a spreadsheet or a GIS may have turned into 12.0."""
    if not (digits := re.fullmatch(r"(\d{1,10})([.,]0{1,2}|\.0+)?", str(value).strip())):
        raise ValueError(f"its {name} is {str(value)[:40]!r}, not a whole number from 0 up")
    return int(digits[1])


def _rows(header: list[str], lines: Iterable[list[str]]) -> Iterator[dict[str, str]]:
    rows = [cells for cells in lines if any(map(str.strip, cells))]
    whole = [len(cells) > header.index("mark") for cells in rows]
    # Some programs leave out a row's last empty cells, so only a lone short row shows damage.
    if len(rows) > 1 and all(whole[:-1]) and not whole[-1] and rows[-1][0].isdigit():
        raise InputError("Its last row is cut short. Export the table again.")
    for cells in rows:
        if [cell.strip().lower() for cell in cells] != header:
            cells = [_FORMULA_GUARD.sub("", cell) for cell in cells] + [""] * len(header)
            yield dict(zip(header, cells, strict=False))


def _lonlat(row: Mapping[str, Any]) -> tuple[float, float] | None:
    try:
        longitude, latitude = (str(row[k]).replace(",", ".") for k in ("longitude", "latitude"))
        return float(longitude), float(latitude)
    except (KeyError, ValueError):
        return None
