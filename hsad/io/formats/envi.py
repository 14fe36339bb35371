"""ENVI: a text header beside raw data. Read here because GDAL pads short data with zeros."""

import os
import re
from pathlib import Path

import numpy as np

from ...errors import InputError, MissingFileError
from ...image import arrays
from ...image.cube import Cube
from ..base.raw import RawArray
from ..base.request import Request
from ..base.signatures import is_image, start_of
from ..base.text import decode
from .envi_header import Header, is_header, is_header_file
from .envi_metadata import with_header

DATA_TYPES = {1: "u1", 2: "i2", 3: "i4", 4: "f4", 5: "f8", 12: "u2", 13: "u4", 14: "i8", 15: "u8"}
DATA_SUFFIXES = (
    "",
    ".img",
    ".dat",
    ".raw",
    ".bil",
    ".bsq",
    ".bip",
    ".hyspex",
    ".bin",
    ".envi",
    ".flt",
)
AXES = {"bsq": (2, 0, 1), "bil": (0, 2, 1), "bip": (0, 1, 2)}
_IMAGE_SUFFIXES = (".tif", ".tiff", ".jp2")
_NEVER_RAW = (".bmp", ".jpeg", ".jpg", ".lbl", ".mat", ".ntf", ".pix", ".vrt", ".xml", ".jp2")
_NAMES_AN_IMAGE = re.compile(r"file[ _]+type\s*=\s*[\"']?(geo)?(tiff|jpeg)", re.I)
_ESRI = re.compile(r"(^|[\r\n])\s*nrows[\s=]+\d", re.I)


def read(path: Path, request: Request) -> Cube:
    """Open a cube by its header or by its data file."""
    request.refuse_variable("ENVI")
    header_path = path if is_header_file(path) else find_header(path)
    if header_path is None:
        raise MissingFileError(f"{path} has no header. Put {path.stem}.hdr beside it.")
    header = Header(header_path)
    size, dtype = header.shape, data_type(header)
    data = find_data(path) if path == header_path else path
    interleave = (header.text("interleave") or "").lower().strip("\"'")
    if interleave not in AXES:
        raise header.error(f"'interleave' must be bsq, bil or bip, not {interleave[:40]!r}")
    if any(header.numbers("file compression") or ()):
        raise InputError(
            f"{data.name} is compressed with gzip, and cannot be streamed. Unpack it, and remove "
            "'file compression' from the header."
        )
    shape = tuple(size[axis] for axis in AXES[interleave])
    major, minor = (frame_offsets(header, kind) for kind in ("major", "minor"))
    inner = shape[2] * dtype.itemsize + sum(minor)
    strides = shape[1] * inner + sum(major), inner, dtype.itemsize
    first = header.integer("header offset", 0, 0) + major[0] + minor[0]
    raw = RawArray(data, shape, dtype, first, strides)
    raw.spare_bytes -= major[1] + minor[1]
    return with_header(raw_cube(raw, interleave, "ENVI", (path, header_path, data)), header)


def raw_cube(raw: RawArray, interleave: str, kind: str, files: tuple[Path, ...]) -> Cube:
    """A cube over raw values in BSQ, BIL or BIP order. They are in the last of the ``files``."""
    axes = AXES[interleave]
    raw.grain = tuple(size if axis == 1 else 1 for size, axis in zip(raw.shape, axes, strict=True))
    source = arrays.transpose(raw, [axes.index(axis) for axis in range(3)])
    cube = Cube(source, f"{kind} {interleave.upper()}", tuple(dict.fromkeys(files)))
    if raw.spare_bytes <= 0:
        return cube
    return cube.noting(
        f"{files[-1].name} is {raw.spare_bytes:,} bytes longer than its header implies; the "
        "rest is ignored. If the map looks scrambled, check the header's size and data type."
    )


def layout(path: Path) -> str | None:
    """What a header, or a file with one beside it, is: 'envi', 'esri', or an 'image' for GDAL."""
    header = path if is_header_file(path) else None
    if header is None and path.suffix.lower() not in _NEVER_RAW:
        header = find_header(path)
    if header is None:
        return None
    if _is_esri(header):
        return "esri"
    candidates = _data_candidates(header) if header == path else [path]
    return "image" if candidates and is_image(start_of(candidates[0])) else "envi"


def _is_esri(header: Path) -> bool:
    start = start_of(header)
    return not is_header(start) and _ESRI.search(decode(start)) is not None


def header_and_data(path: Path) -> tuple[Path, Path]:
    """Both files, given either."""
    header = None if is_header_file(path) else find_header(path)
    return (header, path) if header else (path, find_data(path))


def header_of_image(image: Path) -> Path | None:
    """The ENVI header beside a TIFF or the like, unless it belongs to raw data of that name."""
    header = find_header(image)
    if header is None or not is_header(start_of(header)):
        return None
    return header if image in _data_candidates(header) else None


def partners(path: Path) -> tuple[Path, ...]:
    """A file, with its header or its possible data files if it has any."""
    if path.suffix.lower() == ".hdr":
        return (path, *_data_candidates(path))
    header = find_header(path) if path.suffix.lower() in DATA_SUFFIXES else header_of_image(path)
    return (path, header) if header else (path,)


def find_header(data: Path) -> Path | None:
    """a.img.hdr, or else a.hdr, in any letter case."""
    found = siblings(data, [f"{data.name}.hdr", f"{data.stem}.hdr"])
    return found[0] if found else None


def find_data(header: Path) -> Path:
    found = _data_candidates(header)
    if not found:
        raise MissingFileError(
            f"{header} has no data file beside it. Looked for {header.stem} with no suffix or with "
            f"{' '.join(DATA_SUFFIXES[1:] + _IMAGE_SUFFIXES)}. Put it there, or give the data "
            "file's own path."
        )
    if len(found) > 1:
        names = ", ".join(path.name for path in found)
        raise InputError(f"The header fits several data files: {names}. Give the one to read.")
    return found[0]


def _data_candidates(header: Path) -> list[Path]:
    raw, images = (
        siblings(header, [header.stem + suffix for suffix in suffixes])
        for suffixes in (DATA_SUFFIXES, _IMAGE_SUFFIXES)
    )
    if raw and raw[0].name.lower() == header.stem.lower():
        return raw[:1]
    if images and (not raw or _NAMES_AN_IMAGE.search(decode(start_of(header, 2**16)))):
        return images
    # a.img may have its own a.img.hdr, and is then no candidate for a.hdr.
    return [path for path in raw if find_header(path) in (header, None)] or raw


def siblings(path: Path, names: list[str]) -> list[Path]:
    """The files beside ``path`` that have these names; an exact match hides other letter cases."""
    listed = set(os.listdir(path.parent))
    folded = {name.lower(): name for name in sorted(listed, reverse=True)}
    matches = (name if name in listed else folded.get(name.lower()) for name in names)
    found = dict.fromkeys(path.with_name(match) for match in matches if match)
    return [other for other in found if other != path and other.is_file()]


def data_type(header: Header) -> np.dtype:
    code, order = header.integer("data type", 1), header.integer("byte order", 0, 0)
    if code not in DATA_TYPES:
        known = ", ".join(map(str, DATA_TYPES))
        raise header.error(f"'data type' is {code}; the real types are {known} (6, 9 are complex)")
    if order > 1:
        raise header.error(f"'byte order' must be 0 or 1, not {order}")
    return np.dtype("<>"[order] + DATA_TYPES[code])


def frame_offsets(header: Header, kind: str) -> tuple[int, int]:
    """The bytes before and after each frame: an item of the slowest axis, or of the next."""
    numbers = header.numbers(f"{kind} frame offsets") or []
    if not any(numbers):
        return 0, 0
    if len(numbers) != 2 or not all(0 <= n < 2**31 and n % 1 == 0 for n in numbers):
        raise header.error(f"'{kind} frame offsets' must be two counts of bytes")
    return int(numbers[0]), int(numbers[1])
