"""The marks file, and the recognition of the other files that hold marks.

report/assets/review/export.js writes the same format.
"""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ..._types import Floats
from ..._version import __version__
from ...errors import InputError
from ...io.base.guard import check_file, reading
from ...io.base.text import decode
from ...io.writers.geopackage import is_geopackage, object_rows
from ...io.writers.tables import to_json
from .mark import SPECTRA, Mark
from .tables import csv_rows, marks_in_table, parse_verdict, parse_whole

FORMAT, VERSION = "hsad marks", 1
_SAVE_AGAIN = "Save the marks again, from the report or with review.save."
_LARGEST_FILE = 2**29  # so that a cube, given by mistake, is not read whole
_LARGEST_VALUE = 1e100


def read_marks(path: Path) -> list[Mark]:
    """From a marks file, or from a table of objects with a 'mark' column."""
    check_file(path)
    with reading(path):
        if is_geopackage(path):
            return marks_in_table(path, object_rows(path))
        if path.stat().st_size > _LARGEST_FILE:
            raise InputError("It is too large to be a file of marks. Check the path.")
        text = decode(path.read_bytes()).strip("\ufeff\x1a\0 \t\r\n")
        if not text.startswith(("{", "[")):
            return marks_in_table(path, csv_rows(text))
        try:
            content = json.loads(text)
        except ValueError as error:
            raise InputError(f"It is damaged or truncated ({error}). {_SAVE_AGAIN}") from None
        if isinstance(content, dict) and content.get("type") == "FeatureCollection":
            return marks_in_table(path, (one["properties"] for one in content["features"]))
        return _stored_marks(content)


def marks_json(marks: Iterable[Mark]) -> str:
    """A line to a mark, so that the file can be read and edited."""
    head = to_json({"format": FORMAT, "version": VERSION, "hsad": __version__}, None)
    lines = ",\n".join(to_json(mark_entry(mark), None) for mark in marks)
    return f'{head[:-1]}, "marks": [\n{lines}\n]}}\n'


def mark_entry(mark: Mark) -> dict[str, Any]:
    """A mark as the file holds it."""
    assert mark.spectra is not None
    spectra = [[float(f"{value:.7g}") for value in row] for row in mark.spectra.tolist()]
    return {
        "cube": mark.cube,
        "row": mark.row,
        "column": mark.column,
        "mark": mark.verdict,
        "note": mark.note,
        "wavelengths": None if mark.wavelengths is None else mark.wavelengths.tolist(),
        "spectra": dict(zip(SPECTRA, spectra, strict=True)),
    }


def _stored_marks(content: Any) -> list[Mark]:
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise InputError(
            "It is not a marks file. Give the file from the report's 'Save marks', or from "
            "review.save."
        )
    version, entries = content.get("version"), content.get("marks")
    if isinstance(version, int | float) and version > VERSION:
        raise InputError(
            f"It is a marks file of version {version}, and hsad {__version__} reads version "
            f"{VERSION}. Upgrade hsad."
        )
    if version != VERSION or not isinstance(entries, list):
        raise InputError(f"It is damaged: it lacks its version or its marks. {_SAVE_AGAIN}")
    marks = []
    for number, entry in enumerate(entries, 1):
        try:
            marks.append(stored_mark(entry))
        except (KeyError, TypeError, ValueError) as error:
            cause = f"it has no {error}" if isinstance(error, KeyError) else str(error)[:200]
            raise InputError(f"Mark {number} is damaged: {cause}. {_SAVE_AGAIN}") from None
    return marks


def stored_mark(entry: Any) -> Mark:
    """The reverse of `mark_entry`."""
    if not isinstance(entry, dict):
        raise TypeError("it is not a JSON object")
    cube, note = entry.get("cube"), entry.get("note") or ""
    if not (isinstance(cube, str | None) and isinstance(note, str)):
        raise TypeError("its cube and its note must be text")
    rows = [_numbers(entry["spectra"][name], name) for name in SPECTRA]
    wavelengths = entry.get("wavelengths")
    if wavelengths is not None:
        wavelengths = _numbers(wavelengths, "wavelengths")
    if len({len(values) for values in (*rows, wavelengths) if values is not None}) > 1:
        raise ValueError("its spectra and wavelengths differ in length")
    spectra = np.array(rows)
    spectra[:, np.isnan(spectra).any(axis=0)] = np.nan
    if np.isnan(spectra).all():
        raise ValueError("its spectra hold no values")
    row, column = (parse_whole(entry[name], name) for name in ("row", "column"))
    verdict = parse_verdict(entry["mark"])
    return Mark(cube, row, column, verdict, note, spectra, wavelengths)


def _numbers(values: Any, name: str) -> Floats:
    """With NaN for null."""
    numbers = np.array(values, float)
    if numbers.ndim != 1 or (np.abs(numbers) > _LARGEST_VALUE).any():
        raise ValueError(f"its '{name}' is not a list of finite numbers")
    return numbers
