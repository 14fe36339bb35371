"""EcoSIS's CSV, and tables like it: a row to a spectrum, with traits and places beside it.

The spectrum is under the headings that are wavelengths, such as 350 or X350.
"""

import csv
import io
import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ...._types import Floats
from ....errors import InputError
from ..axes import look_like_wavelengths, role, unit_in
from ..columns import is_statistic
from ..file import LibraryFile
from ..library import Axis, Library, Reference, numbered, without_fill
from ..text.lines import cells_of
from ..text.numbers import is_missing, is_number, to_numbers

NAME = "EcoSIS"
_HEADING = re.compile(r"([^\d-]{0,20})(\d{1,6}(?:[.,]\d{1,20})?)(\D{0,8})")
_NAME = re.compile(r"name|\bid\b|spectr|sample|label", re.I)
_NO_NAME = re.compile(r"date|time|year|unit|method", re.I)
_FEWEST_WAVELENGTHS = 5
_FEWEST_TRAITS = 2  # with one, it is a plain table with names for its rows


@dataclass(frozen=True)
class _Headings:
    line: int
    separator: str
    cells: list[str]
    wavelengths: dict[int, float]
    """By column."""


def matches(file: LibraryFile) -> bool:
    return _headings(file.head) is not None


def read(file: LibraryFile) -> Library:
    headings = _headings(file.head)
    assert headings
    rows = _rows(file.text, headings)
    values, notes = _values(rows, headings)
    names = _names(list(rows.values()), headings) or numbered(file.path.stem, len(rows))
    unit = unit_in(headings.cells[max(headings.wavelengths)])
    axis = Axis(np.array(list(headings.wavelengths.values())), unit)
    among = range(min(headings.wavelengths), max(headings.wavelengths))
    if odd := [headings.cells[k] for k in among if k not in headings.wavelengths]:
        notes.append(f"Ignored {len(odd):,} column(s) among the wavelengths, {odd[0]!r} first.")
    spectra = [
        Reference(name, without_fill(spectrum), axis, is_statistic(row[0]))
        for name, spectrum, row in zip(names, values, rows.values(), strict=True)
    ]
    return Library(spectra, notes=tuple(notes))


def _headings(head: str) -> _Headings | None:
    """From the first line that is wide enough to hold them."""
    for line, text in enumerate(head.split("\n", 20)[:20]):
        separator = max("\t;|,", key=text.count)
        if separator == "," and text.count(";") > text.count(",") / 2:
            separator = ";"  # wavelengths with decimal commas
        cells = cells_of(text[:100_000], separator)
        if sum(map(bool, cells)) < _FEWEST_WAVELENGTHS + _FEWEST_TRAITS:
            continue
        found = _numbered(cells, separator)
        traits = [cell for k, cell in enumerate(cells) if k not in found and (cell or k == 0)]
        if len(found) < _FEWEST_WAVELENGTHS or len(traits) < _FEWEST_TRAITS:
            return None
        if any(role(cell) == "wavelength" or is_number(cell) for cell in traits):
            return None
        if look_like_wavelengths(np.array(list(found.values()))):
            return _Headings(line, separator, cells, found)
        return None
    return None


def _numbered(cells: list[str], separator: str) -> dict[int, float]:
    """The numbers, by column, in the most headings that differ in nothing else."""
    alike: dict[tuple[str, str], dict[int, str]] = defaultdict(dict)
    for k, cell in enumerate(cells):
        if is_number(cell):
            alike["", ""][k] = cell
        elif match := _HEADING.fullmatch(cell):
            alike[match[1], match[3]][k] = match[2]
    found = max(alike.values(), key=len, default={})
    try:
        return dict(zip(found, to_numbers([[*found.values()]], separator)[0][0], strict=True))
    except InputError:
        return {}


def _rows(text: str, headings: _Headings) -> dict[int, list[str]]:
    """The rows that have any value of a spectrum, by their line's number."""
    below = io.StringIO(text.split("\n", headings.line + 1)[-1])
    reader = csv.reader(below, delimiter=headings.separator, skipinitialspace=True)
    first, last, rows = min(headings.wavelengths), max(headings.wavelengths), {}
    width = max(k for k, cell in enumerate(headings.cells) if cell) + 1
    for row in reader:
        number = headings.line + 1 + reader.line_num
        if not any(row[first : last + 1]) or row[0].startswith("# "):
            continue
        if len(row) <= last or any(map(is_number, row[width:])):
            raise InputError(
                f"Line {number} has {len(row)} cells, under {width} headings. Put "
                "quotes around text that has the separator in it, and write NaN for no value."
            )
        rows[number] = row + [""] * (len(headings.cells) - len(row))
    if not rows:
        raise InputError("It has wavelengths for headings, but no spectrum below them.")
    return rows


def _values(rows: dict[int, list[str]], headings: _Headings) -> tuple[Floats, list[str]]:
    cells = [[row[k].strip() for k in headings.wavelengths] for row in rows.values()]
    try:
        return to_numbers(cells, headings.separator)
    except ValueError:
        for number, row in zip(rows, cells, strict=True):
            if wrong := [cell for cell in row if not (is_number(cell) or is_missing(cell))]:
                raise InputError(
                    f"Line {number} has {wrong[0][:40]!r} where a number belongs. Correct it, or "
                    "leave the cell empty."
                ) from None
        raise


def _names(rows: list[list[str]], headings: _Headings) -> list[str] | None:
    """The column that best tells the rows apart, first one that is headed like a name."""
    ranked = {}
    for k, heading in enumerate(headings.cells):
        if k not in headings.wavelengths and not _NO_NAME.search(heading):
            cells = [row[k].strip() for row in rows]
            is_name = bool(_NAME.search(heading.replace("_", " ")))
            is_text = not all(is_number(cell) or is_missing(cell) for cell in cells)
            if any(cells) and (is_name or is_text):
                ranked[k] = len(set(cells)), is_text, is_name
    if not ranked:
        return None
    best = max(ranked, key=ranked.__getitem__)
    return [row[best].strip() or f"row {k}" for k, row in enumerate(rows, 1)]
