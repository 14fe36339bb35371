"""Reading a library in any format, named as FILE or FILE:NAME."""

import os
from dataclasses import replace
from pathlib import Path

from ..._types import PathLike
from ...errors import InputError
from ..base.guard import check_file, reading
from ..readers import read_variables
from . import envi_library
from .arrays import from_variables
from .library import Library
from .text.plain import read_text

_WORKBOOKS = (".xls", ".xlsx", ".xlsm", ".ods", ".numbers")


def split_name(source: PathLike) -> tuple[Path, str | None]:
    """A file, and what follows its colon. Either of them may have colons of its own."""
    text = os.fspath(source)
    if not os.path.exists(text):
        colons = [at for at, letter in enumerate(text) if letter == ":"]
        existing = [at for at in colons if os.path.isfile(text[:at])]
        # A missing file is best reported without the name, but a drive's letter is no file.
        for at in existing or [at for at in colons if at > 1]:
            return Path(text[:at]), text[at + 1 :].strip()
    return Path(text), None


def library_files(source: PathLike) -> tuple[Path, ...]:
    """The files that a library is read from, first the one that was named. They must exist."""
    path = split_name(source)[0]
    with reading(path):
        if path.is_file() and envi_library.matches(path):
            return envi_library.partners(path)  # the data of a library without spectra is empty
    check_file(path)
    return (path,)


def read_library(source: PathLike, bands: int | None = None) -> Library:
    """The spectra in a file, or the one that is named. ``bands`` is the cube's, where known."""
    path, name = split_name(source)
    files = library_files(source)
    with reading(path):
        if path.suffix.lower() in _WORKBOOKS:
            raise InputError("It is a workbook. Save the sheet of spectra as CSV.")
        if envi_library.matches(path):
            library = envi_library.read_envi_library(path)
        elif variables := read_variables(path):
            if name and name in variables.arrays:  # a matrix's name stands for all its spectra
                library, name = from_variables(variables, bands, name), None
            else:
                library = from_variables(variables, bands)
        else:
            library = read_text(path, bands)
        library = library.chosen(name)
    notes = tuple(f"{path.name}: {note}" for note in library.notes)
    return replace(library, files=files, notes=notes)
