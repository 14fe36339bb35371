"""The text records of the USGS Spectral Library, version 7: a title, and a value to a line.

The wavelengths are a record too, which lies beside the others or in a folder above them.
"""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from ...._types import Floats
from ....errors import InputError
from ..file import LibraryFile
from ..library import REFLECTANCE, WAVELENGTHS, Axis, Library, Reference, without_fill
from ..text.sections import columns_below

NAME = "USGS"
_TITLE = re.compile(r'^[ \t"]*(s(?:plib)?0\d\w*) +Record *= *\d+ *: *(.*)', re.M | re.I)
_QUANTITIES = {"REF": REFLECTANCE, "RTGC": REFLECTANCE, "TRAN": "transmittance"}
_ASD = np.arange(350.0, 2501)


def matches(file: LibraryFile) -> bool:
    return bool(_TITLE.search(file.head[:1000]))


def read(file: LibraryFile) -> Library:
    edition, title = _title(file)
    values, notes = _values(file)
    if title.lower().startswith("wavelengths"):
        return Library([Reference(title, values, Axis(values, "µm"), quantity=WAVELENGTHS)])
    companions = {path: _values(LibraryFile(path))[0] for path in wavelength_files(file)}
    fitting = {path: found for path, found in companions.items() if len(found) == len(values)}
    if len({found.tobytes() for found in fitting.values()}) == 1:
        path, positions = fitting.popitem()
        axis, note = Axis(positions, "µm"), f"Took its wavelengths from {path.name}."
    elif len(values) == len(_ASD) and re.search(r"\bASD(?:FR|HR|NG)", title):
        axis, note = Axis(_ASD, "nm"), "Took the wavelengths of an ASD, 350 to 2500 nm."
    else:
        axis = None
        note = (
            "The record has no wavelengths. Put its instrument's "
            f"{edition}_Wavelengths file, and no other of its length, beside it."
        )
    quantity = next((kind for end, kind in _QUANTITIES.items() if title.endswith(end)), None)
    return Library([Reference(title, values, axis, quantity=quantity)], notes=(*notes, note))


def wavelength_files(file: LibraryFile) -> list[Path]:
    """Those of the record's own edition of the library, from its folder and the one above."""
    edition, folder, found = _title(file)[0].lower(), file.path.resolve().parent, []
    for place in dict.fromkeys((folder, folder.parent)):
        for path in sorted(place.glob("*[Ww]avelengths*.txt")):
            with suppress(OSError):
                other = LibraryFile(path) if path.is_file() else None
                if other and matches(other) and _title(other)[0].lower() == edition:
                    found.append(path)
    return found


def _title(file: LibraryFile) -> tuple[str, str]:
    edition, title = _TITLE.findall(file.head)[0]
    return edition, " ".join(title.rstrip(' \t,;"').split())


def _values(file: LibraryFile) -> tuple[Floats, list[str]]:
    try:
        (column,), notes = columns_below(file.text, _TITLE, ["values"])
    except InputError as error:
        raise InputError(f"{file.path}: {error}") from None
    return without_fill(column.values), notes
