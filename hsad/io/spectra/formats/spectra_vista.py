"""The .sig files of Spectra Vista's spectrometers."""

import re

from ..file import LibraryFile
from ..library import COUNTS, REFLECTANCE, Axis, Library
from ..text.sections import columns_below
from .readings import Readings

NAME = "Spectra Vista"
_DATA = re.compile(r'^[ "]*data *=.*', re.M | re.I)


def matches(file: LibraryFile) -> bool:
    return "/*** Spectra Vista" in file.head and bool(_DATA.search(file.head))


def read(file: LibraryFile) -> Library:
    names = ["Wavelength", "Reference", "Radiance", "Reflectance"]
    (wavelengths, reference, target, percent), notes = columns_below(file.text, _DATA, names)
    stated = re.search(r"units *= *((?:ir)?radiance)", file.head, re.I)
    quantity = stated[1].lower() if stated else COUNTS
    axis = Axis(wavelengths.values, "nm")
    readings = Readings(file.path.stem, axis, target, reference, quantity=quantity)
    return readings.with_result(REFLECTANCE, percent.values / 100, *notes)
