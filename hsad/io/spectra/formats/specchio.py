"""SPECCHIO's CSV export: a column to a spectrum, under rows of metadata that are not quoted."""

import re

from ....errors import InputError
from ..file import LibraryFile
from ..library import Axis, Library, Reference, numbered, without_fill
from ..text.lines import cells_of
from ..text.sections import table_at

NAME = "SPECCHIO"
_NAMES = re.compile(r'^"?File Name"? *([,;\t|]).*', re.M)
_FIRST_ROW = re.compile(r'^[ "]*\d[\d.,]*(?:e\+?\d+)?[ "]*[,;\t|][ "]*(?:[-+\d]|nan)', re.M | re.I)


def matches(file: LibraryFile) -> bool:
    """A plain table may have a column of that name, or a row of it above its own headings."""
    names = _NAMES.search(file.head)
    if not names or re.search(r"^\W*wave ?l\w*\W*(?:nm\W*)?[,;\t]", file.head, re.M | re.I):
        return False
    return not re.search(r"\bwavel|(?:[,;\t|]\s*\d+\.?\d*){3}\s*$", names[0], re.I)


def read(file: LibraryFile) -> Library:
    heading = _NAMES.search(file.text)
    first = heading and _FIRST_ROW.search(file.text, heading.end())
    if not (heading and first):
        raise InputError("It has SPECCHIO's metadata, but no rows of values. Export it again.")
    values, notes = table_at(file.text, first.start()).numbers()
    wavelengths, *spectra = map(without_fill, values.T)
    names = [name for name in cells_of(heading[0], heading[1])[1:] if name]
    if len(names) != len(spectra):
        notes.append(
            f"Its {len(names)} names do not fit its {len(spectra)} spectra; numbered them."
        )
        names = numbered(file.path.stem, len(spectra))
    axis = Axis(wavelengths)
    named = [Reference(name, row, axis) for name, row in zip(names, spectra, strict=True)]
    return Library(named, notes=tuple(notes))
