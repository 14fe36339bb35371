"""Reading a library in any format, named as FILE or FILE:NAME."""

import os
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from types import ModuleType

from ..._types import PathLike
from ...errors import HsadError, InputError
from ..base.guard import check_file, reading
from ..readers import read_variables
from .arrays import from_variables
from .file import LibraryFile
from .formats import (
    asd,
    avantes,
    ecosis,
    enmap_box,
    envi,
    jcamp,
    ocean,
    specchio,
    spectra_vista,
    spectral_evolution,
    usgs,
)
from .library import Library
from .text.plain import read_plain_table

_FORMATS = (
    asd,
    enmap_box,
    usgs,
    jcamp,
    avantes,
    ocean,
    spectral_evolution,
    spectra_vista,
    ecosis,
    specchio,
)
_TABLES = (".csv", ".tsv", ".txt")
_NOT_READ = {
    r"\.(xls[xm]?|ods|numbers)": "a workbook. Save the sheet of spectra as CSV",
    r"\.(rdata|rda|rds)": "an R workspace. Export the spectra from R as CSV, with write.csv",
    r"\.(trm|roh|abs|(rfl|raw|trm|abs|irr)8x?)": "an Avantes binary file. Export it as ASCII",
    r"\.procspec": "an Ocean Optics archive. Export it as tab-delimited text",
    r"\.sp[ac]": "a binary spectrum from GRAMS or OMNIC. Export it as JCAMP-DX or CSV",
}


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


def is_named_as_library(source: PathLike) -> bool:
    """An ENVI library or a table. GDAL might open either as an image, so these are told first."""
    path = split_name(source)[0]
    if not os.path.isfile(path):
        return False
    with reading(path):
        return envi.is_library(path) if envi.matches(path) else path.suffix.lower() in _TABLES


def has_library_header(source: PathLike) -> bool:
    """Whether a file is one of a known instrument or library, even one that is not read."""
    path = split_name(source)[0]
    with suppress(HsadError), reading(path):
        check_file(path)
        file = LibraryFile(path)
        return bool(_refusal(file) or _format(file))
    return False


def library_files(source: PathLike) -> tuple[Path, ...]:
    """The files that a library is read from, first the one that was named. They must exist."""
    path = split_name(source)[0]
    with reading(path):
        if path.is_file() and envi.matches(path):
            return envi.partners(path)  # the data of a library without spectra is empty
        check_file(path)
        file = LibraryFile(path)
        return (path, *usgs.wavelength_files(file)) if usgs.matches(file) else (path,)


def read_library(source: PathLike, bands: int | None = None) -> Library:
    """The spectra in a file, or the one that is named. ``bands`` is the cube's, where known."""
    path, name = split_name(source)
    files = library_files(source)
    with reading(path):
        library, name = _read(path, name, bands)
        library = library.chosen(name)
    notes = tuple(f"{path.name}: {note}" for note in library.notes)
    return replace(library, files=files, notes=notes)


def _read(path: Path, name: str | None, bands: int | None) -> tuple[Library, str | None]:
    """All the file's spectra, and what is left of the name to choose among them by."""
    if envi.matches(path):
        return replace(envi.read(path), format=envi.NAME), name
    file = LibraryFile(path)
    if refusal := _refusal(file):
        raise InputError(f"It is {refusal}.")
    if variables := read_variables(path):
        if name and name in variables.arrays:  # a matrix's name stands for all its spectra
            return from_variables(variables, bands, name), None
        return from_variables(variables, bands), name
    if known := _format(file):
        return replace(known.read(file), format=known.NAME), name
    if file.is_binary:
        raise InputError(
            "It is binary, and not a spectral library that hsad reads. Give an ENVI .sli with its "
            "header, a .mat or a .npy, or export the spectra as CSV or text."
        )
    return replace(read_plain_table(file, bands), format="text table"), name


def _format(file: LibraryFile) -> ModuleType | None:
    # The last two are text, in which names may be padded with zero bytes.
    candidates = (asd, enmap_box, avantes, ocean) if file.is_binary else _FORMATS
    return next((module for module in candidates if module.matches(file)), None)


def _refusal(file: LibraryFile) -> str | None:
    """What a binary file is that is known but not read, and the way out."""
    suffix = file.path.suffix.lower()
    known = (what for pattern, what in _NOT_READ.items() if re.fullmatch(pattern, suffix))
    return next(known, None) if file.is_binary else None
