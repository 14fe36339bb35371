"""The binary files of ASD's FieldSpec, LabSpec and TerraSpec, versions 1 to 8.

A header is followed by the target's values. From version 2 these are counts, whatever the header's
data type says, and the white reference's follow them.
"""

import re
import struct

import numpy as np

from ...._types import Floats
from ....errors import InputError
from ..columns import Column
from ..file import LibraryFile
from ..library import COUNTS, REFLECTANCE, Axis, Library, without_fill
from .readings import Readings

NAME = "ASD"
# Data type, first wavelength, step, number format and channels.
_HEADER = struct.Struct("<186xB4xffB4xH278x")
# Whether a reference was taken, two times, and the length of a description.
_REFERENCE_HEADER = struct.Struct("<h16xH")
_NUMBERS = {0: "<f4", 1: "<i4", 2: "<f8"}
_QUANTITIES = {1: REFLECTANCE, 2: "radiance", 4: "irradiance", 6: "transmittance"}
_MOST_BYTES = 2**21  # two spectra of 65,535 channels, and what lies between them
_LEAST_COUNTS = 2


def matches(file: LibraryFile) -> bool:
    return bool(re.match(rb"ASD|as[d2-9]", file.start)) and b"\0" in file.start[: _HEADER.size]


def read(file: LibraryFile) -> Library:
    with open(file.path, "rb") as stream:
        data = stream.read(_MOST_BYTES)
    kind, first, step, number, channels = _HEADER.unpack(_part(data, 0, _HEADER.size))
    if number not in _NUMBERS or not (channels and 0 < first < 1e5 and 0 < step < 1e3):
        raise InputError("Its ASD header is damaged. Copy it again, or export it as text.")
    dtype = np.dtype(_NUMBERS[number])
    length = channels * dtype.itemsize

    def spectrum_at(offset: int) -> Floats:
        return without_fill(np.frombuffer(_part(data, offset, length), dtype))

    target, reference = spectrum_at(_HEADER.size), None
    quantity = _QUANTITIES.get(kind, COUNTS)
    if not data.startswith(b"ASD"):
        offset = _HEADER.size + length
        taken, skip = _REFERENCE_HEADER.unpack(_part(data, offset, _REFERENCE_HEADER.size))
        # A ratio that was saved by other software is not to be divided again.
        if quantity != REFLECTANCE or np.mean(target > _LEAST_COUNTS) > 0.25:
            quantity = COUNTS
            if taken:
                reference = Column("reference", spectrum_at(offset + _REFERENCE_HEADER.size + skip))
    axis = Axis(first + step * np.arange(channels), "nm")
    readings = Readings(file.path.stem, axis, Column("target", target), reference, None, quantity)
    if kind == 1 and (ratio := readings.ratio()) is not None:
        return readings.with_result(REFLECTANCE, ratio)
    return readings.without_result()


def _part(data: bytes, offset: int, length: int) -> bytes:
    if len(data) < offset + length:
        raise InputError(
            f"It is a truncated ASD file: {len(data):,} bytes of at least {offset + length:,}. "
            "Copy it again."
        )
    return data[offset : offset + length]
