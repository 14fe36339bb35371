"""The text of Ocean Optics' Jaz, SpectraSuite and OceanView."""

import re

import numpy as np

from ...._types import Floats
from ..columns import Column
from ..file import LibraryFile
from ..library import COUNTS, REFLECTANCE, Axis, Library
from ..text.sections import columns_below, columns_from, find_column
from .readings import Readings, by_level

NAME = "Ocean Optics"
_BEGIN = re.compile(r'^[ "]*>>>>>.*<<<<<.*', re.M)  # its words are in the user's language
_HEADINGS = re.compile(r'^[ "]*[WDRSP]"?[ \t;,|]+"?[WDRSP]\b', re.M | re.I)
_COLUMNS = {"S": "S (sample)", "R": "R (reference)", "D": "D (dark)"}
_TWO_COLUMNS = re.compile(r"\s*[^\s;]+[ \t;]+[^\s;]+[ \t;]*\n")


def matches(file: LibraryFile) -> bool:
    """A series in time has more columns and no headings, and is read as a plain table."""
    if not (begin := _BEGIN.search(file.head)):
        return False
    return bool(
        _HEADINGS.search(file.head, begin.end()) or _TWO_COLUMNS.match(file.head, begin.end())
    )


def read(file: LibraryFile) -> Library:
    header = _BEGIN.split(file.text, 1)[0]
    words = f"{file.path.suffix} {header}".lower()
    stem = file.path.stem
    if _HEADINGS.search(file.text, len(header)):
        stem += " (P)"
        columns, notes = columns_from(file.text, _HEADINGS, len(header))
    else:
        columns, notes = columns_below(file.text, _BEGIN, ["W", "P"])
    wavelengths = find_column(columns, "^W$") or columns[0]
    columns = [Column(_COLUMNS.get(one.heading, one.heading), one.values) for one in columns]
    target, reference, dark, result = (find_column(columns, rf"^{letter}\b") for letter in "SRDP")
    readings = Readings(stem, Axis(wavelengths.values, "nm"), target, reference, dark)
    if result is None or not np.any(result.values):
        return readings.without_result().noting(*notes)
    if stated := re.search("irradiance|absorbance", words):
        return readings.with_result(stated[0], result.values, *notes)
    if re.search(r"reference spectrum present\W+no", words):
        return readings.with_result(COUNTS, result.values, *notes)
    if (ratio := readings.ratio()) is None:
        quantity, values, guess = by_level(result.values, None)
        return readings.with_result(quantity, values, *notes, *guess)
    if _agree(result.values / 100, ratio):
        return readings.with_result(REFLECTANCE, result.values / 100, *notes)
    return readings.without_result().noting(*notes)  # P is in some other mode


def _agree(values: Floats, ratio: Floats) -> bool:
    """Loosely, since P may have been smoothed, or corrected by the reference's own reflectance."""
    return bool(np.mean(np.abs(values - ratio) <= 0.5 * np.abs(ratio)) > 0.25)
