"""How the values of a PDS3 IMAGE or QUBE lie in its file."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...._types import Numbers
from ....errors import InputError
from ....image import arrays
from ....image.cube import Cube
from ...base.raw import RawArray
from .. import envi
from .label import Array, Keywords

_STORAGE = {"BAND_SEQUENTIAL": "bsq", "LINE_INTERLEAVED": "bil", "SAMPLE_INTERLEAVED": "bip"}
_AXIS_NAMES = {"SAMPLE,LINE,BAND": "bsq", "SAMPLE,BAND,LINE": "bil", "BAND,SAMPLE,LINE": "bip"}
_SAMPLE_TYPE = re.compile(
    r"(?:(PC|LSB|VAX)_|(?:MSB|IEEE|SUN|MAC)_)?(?:SIGNED_)?(UNSIGNED_INTEGER|INTEGER|REAL|FLOAT)"
)
_KINDS = {"UNSIGNED_INTEGER": "u", "INTEGER": "i", "REAL": "f", "FLOAT": "f"}
_NOT_ENCODED = ("", "N/A", "NONE", "NOTCOMP", "DCT_DECOMPRESSED")


@dataclass(frozen=True)
class _Layout:
    interleave: str
    shape: tuple[int, ...]
    """The slowest axis first."""
    row_bytes: int
    plane_bytes: int
    """From one item of the middle axis to the next, and of the slowest."""
    prefix_bytes: int
    all_bytes: int
    """With every prefix and suffix."""


def band_count(array: Array) -> int:
    keywords = array.keywords
    sizes = dict(zip(_axis_names(keywords), keywords.counts("CORE_ITEMS"), strict=False))
    return sizes.get("BAND") or keywords.count("BANDS") or 1


def stored_cube(array: Array, label: Path, data: Path) -> Cube:
    """The values as they are stored, without fill or scale."""
    keywords = array.keywords
    if (encoding := keywords.word("ENCODING_TYPE")) not in _NOT_ENCODED:
        raise InputError(
            f"{array.name} is compressed as {encoding[:40]}, which is not read. Convert it to "
            "GeoTIFF with the mission's own tools."
        )
    room = data.stat().st_size - array.place.offset
    if "CORE_ITEMS" in keywords:
        kind, size = keywords.word("CORE_ITEM_TYPE"), keywords.count("CORE_ITEM_BYTES")
        dtype = _dtype(kind, 8 * size)
        layout = _qube(keywords, dtype.itemsize, room)
    else:
        kind = keywords.word("SAMPLE_TYPE")
        dtype = _dtype(kind, keywords.count("SAMPLE_BITS"))
        layout = _image(keywords, dtype.itemsize, array.record_bytes)
    strides = layout.plane_bytes, layout.row_bytes, dtype.itemsize
    raw = RawArray(data, layout.shape, dtype, array.place.offset + layout.prefix_bytes, strides)
    spare = room - layout.all_bytes
    raw.spare_bytes = spare if array.is_last and spare >= array.record_bytes else 0
    cube = envi.raw_cube(raw, layout.interleave, "PDS", (label, data))
    if cube.shape[2] > 1 and not {"CORE_ITEMS", "BAND_STORAGE_TYPE"} & keywords.keys():
        cube = cube.noting("The label has no BAND_STORAGE_TYPE; assumed BAND_SEQUENTIAL.")
    return replace(cube, source=_VaxReals(cube.source)) if kind == "VAX_REAL" else cube


def _dtype(kind: str, bits: int) -> np.dtype[Any]:
    if kind == "VAX_REAL" and bits == 32:
        return np.dtype("<u4")
    match = _SAMPLE_TYPE.fullmatch(kind or ("UNSIGNED_INTEGER" if bits == 8 else ""))
    widths = (32, 64) if match and _KINDS[match[2]] == "f" else (8, 16, 32, 64)
    if not match or bits not in widths or kind == "VAX_REAL":
        raise _unreadable(f"its values' type is {kind[:40] or 'not given'}, of {bits} bits")
    return np.dtype(f"{'<' if match[1] else '>'}{_KINDS[match[2]]}{bits // 8}")


def _image(keywords: Keywords, item_bytes: int, record_bytes: int) -> _Layout:
    size = keywords.count("LINES"), keywords.count("LINE_SAMPLES"), keywords.count("BANDS") or 1
    storage = keywords.word("BAND_STORAGE_TYPE") if size[2] > 1 else ""
    if not all(size):
        raise _unreadable("LINES or LINE_SAMPLES is missing")
    if not (interleave := _STORAGE.get(storage or "BAND_SEQUENTIAL")):
        raise _unreadable(f"BAND_STORAGE_TYPE is {storage[:40]}")
    planes, rows, items = shape = tuple(size[axis] for axis in envi.AXES[interleave])
    prefix = keywords.count("LINE_PREFIX_BYTES")
    padding, row_bytes = prefix + keywords.count("LINE_SUFFIX_BYTES"), items * item_bytes
    # An interleaved line has one prefix for all its bands, unless each band fills a record.
    if interleave == "bsq" or (interleave == "bil" and row_bytes + padding == record_bytes):
        row_bytes, padding = row_bytes + padding, 0
    plane_bytes = rows * row_bytes + padding
    return _Layout(interleave, shape, row_bytes, plane_bytes, prefix, planes * plane_bytes)


def _qube(keywords: Keywords, item_bytes: int, room: int) -> _Layout:
    """A qube's core is followed along each axis by suffix items, such as temperatures."""
    core, suffix = keywords.counts("CORE_ITEMS"), keywords.counts("SUFFIX_ITEMS") or [0, 0, 0]
    names = ",".join(_axis_names(keywords))
    if not (interleave := _AXIS_NAMES.get(names)):
        raise _unreadable(f"AXIS_NAME is ({names[:40]})")
    if len(core) != 3 or len(suffix) != 3 or not all(core):
        raise _unreadable("CORE_ITEMS or SUFFIX_ITEMS is not three sizes")
    widths = [keywords.count(key) for key in keywords if key.endswith("SUFFIX_ITEM_BYTES")]
    width = keywords.count("SUFFIX_BYTES") or max(widths, default=0) or 4
    items, rows, planes = core
    row_bytes = items * item_bytes + suffix[0] * width
    suffix_row = (items + suffix[0]) * width
    plane_bytes = rows * row_bytes + suffix[1] * suffix_row
    # Mars Express OMEGA leaves out the corner in which two suffixes meet.
    without_corner = plane_bytes - suffix[0] * suffix[1] * width
    if planes * without_corner <= room < planes * plane_bytes:
        plane_bytes = without_corner
    all_bytes = planes * plane_bytes + suffix[2] * (rows + suffix[1]) * suffix_row
    return _Layout(interleave, (planes, rows, items), row_bytes, plane_bytes, 0, all_bytes)


def _axis_names(keywords: Keywords) -> list[str]:
    """The fastest axis first."""
    return [name.upper() for name in keywords.items_of("AXIS_NAME")]


def _unreadable(cause: str) -> InputError:
    return InputError(
        f"The PDS label does not describe an array that can be read: {cause}. Correct the label, "
        "or describe the data in an ENVI header beside it and give that."
    )


class _VaxReals:
    """VAX F floats. They are IEEE's with the two halves swapped, and a quarter of the size."""

    def __init__(self, words: arrays.Source) -> None:
        self._words, self.dtype = words, np.dtype(np.float32)
        self.shape, self.grain = words.shape, arrays.grain(words)

    def __getitem__(self, key: arrays.Key) -> Numbers:
        words: Any = self._words[key]
        with np.errstate(invalid="ignore"):  # ISIS's special values come out as NaN
            return (words << 16 | words >> 16).view(np.float32) / 4
