"""The text that Avantes' AvaSoft exports: .ttt, .trt, .tat, .tit and .txt."""

import re

from ..file import LibraryFile
from ..library import Axis, Library
from ..text.sections import columns_from, find_column
from .readings import Readings

NAME = "Avantes"
_HEADINGS = re.compile(r"^(?=.*\bWave\b).*\n\s*+.*\[nm\]", re.M | re.I)
_RESULTS = {"reflectance": 100, "transmittance": 100, "absorbance": 1, "irradiance": 1}


def matches(file: LibraryFile) -> bool:
    from_avasoft = re.search(r"measured with spectrometer|\[counts\]", file.head, re.I)
    return bool(from_avasoft and _HEADINGS.search(file.head))


def read(file: LibraryFile) -> Library:
    columns, notes = columns_from(file.text, _HEADINGS)
    wavelengths = find_column(columns, "^wave") or columns[0]
    readings = Readings(
        file.path.stem,
        Axis(wavelengths.values, "nm"),
        target=find_column(columns, "sample|scope"),
        reference=find_column(columns, r"\bref(erence)?\b"),
        dark=find_column(columns, "^dark"),
    )
    for quantity, scale in _RESULTS.items():
        if result := find_column(columns, quantity[:6]):
            return readings.with_result(quantity, result.values / scale, *notes)
    return readings.without_result().noting(*notes)
