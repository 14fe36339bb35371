"""SPECCHIO's CSV export: a column to a spectrum, under rows of metadata that are not quoted."""

import re

from ..file import LibraryFile
from ..library import Axis, Library, Reference, numbered, without_fill
from ..text.lines import cells_of
from ..text.sections import table_at

NAME = "SPECCHIO"
_NAMES = re.compile(r'^"?File Name"? *([,;\t|]).*', re.M)
_FIRST_ROW = re.compile(r'^[ "]*\d[\d.,]*(?:e\+?\d+)?[ "]*[,;\t|][ "]*(?:[-+\d]|nan)', re.M | re.I)
_PLAIN_HEADINGS = re.compile(r'^"?wave ?length(?: ?[(\[]\w+[)\]])?"?[,;\t|]', re.M | re.I)
_IN_ROWS = re.compile(r"\bwavel|(?:[,;\t|] ?\d+(?:\.\d+)?){5}", re.I)


def matches(file: LibraryFile) -> bool:
    """A plain table may have a column of that name, or a row of it above its own headings."""
    names = _NAMES.search(file.head)
    if not names or _PLAIN_HEADINGS.search(file.head) or _IN_ROWS.search(names[0][:1000]):
        return False
    return bool(_FIRST_ROW.search(file.text, names.end()))


def read(file: LibraryFile) -> Library:
    heading = _NAMES.search(file.text)
    first = heading and _FIRST_ROW.search(file.text, heading.end())
    assert heading and first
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
