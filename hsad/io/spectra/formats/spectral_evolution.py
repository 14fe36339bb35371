"""The .sed files of Spectral Evolution's DARWin."""

import re

from ..file import LibraryFile
from ..library import COUNTS, REFLECTANCE, Axis, Library
from ..text.sections import columns_from, find_column
from .readings import Readings

NAME = "Spectral Evolution"
_HEADINGS = re.compile(r"^(?=.*\bWvl\b).*(?:\((?:Ref\.|Target)\)|Ref(?:lect)?\.)", re.M | re.I)
# In order of preference: only 'Reflect.' allows for the panel's own reflectance.
_RESULTS = {r"^Reflect\. *\[1": 1, r"^Reflect\. *%": 100, r"^Tgt\./Ref\. *%": 100, r"^Tgt\./": 1}
_QUANTITIES = {r"^Rad\.": "radiance", r"^Irrad\.": "irradiance", r"DN|Counts": COUNTS}


def matches(file: LibraryFile) -> bool:
    return bool(_HEADINGS.search(file.head))


def read(file: LibraryFile) -> Library:
    columns, notes = columns_from(file.text, _HEADINGS)
    wavelengths = find_column(columns, "^Wvl") or columns[0]
    readings = Readings(file.path.stem, axis := Axis(wavelengths.values, "nm"))
    for kind, quantity in _QUANTITIES.items():
        if target := find_column(columns, rf"(?:{kind}).*\(Target\)"):
            reference = find_column(columns, rf"(?:{kind}).*\(Ref\.\)")
            readings = Readings(file.path.stem, axis, target, reference, quantity=quantity)
            break
    for heading, scale in _RESULTS.items():
        if result := find_column(columns, heading):
            return readings.with_result(REFLECTANCE, result.values / scale, *notes)
    return readings.without_result().noting(*notes)
