"""ENVI: a text header beside raw data. Read here because GDAL pads short data with zeros."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...errors import InputError, MissingFileError
from ...image import arrays
from ...image.cube import Cube
from ..base import metadata
from ..base.raw import RawArray
from ..base.request import Request
from .envi_header import Header, is_header

DATA_TYPES = {1: "u1", 2: "i2", 3: "i4", 4: "f4", 5: "f8", 12: "u2", 13: "u4", 14: "i8", 15: "u8"}
DATA_SUFFIXES = ("", ".img", ".dat", ".raw", ".bil", ".bsq", ".bip", ".hyspex", ".bin", ".envi")
_NEVER_RAW = (".bmp", ".jp2", ".jpeg", ".jpg", ".mat", ".ntf", ".pix", ".vrt")
_ESRI = (b"BYTEORDER", b"NROWS", b"NCOLS", b"LAYOUT")
_AXES = {"bsq": (2, 0, 1), "bil": (0, 2, 1), "bip": (0, 1, 2)}


def read(path: Path, request: Request) -> Cube:
    """Open a cube by its header or by its data file."""
    request.refuse_variable("ENVI")
    header_path = path if _names_header(path) else find_header(path)
    if header_path is None:
        raise MissingFileError(f"{path} has no header. Put {path.stem}.hdr beside it.")
    header = Header(header_path)
    shape = [header.integer(key, 1) for key in ("lines", "samples", "bands")]
    dtype, interleave = _dtype(header), (header.text("interleave") or "").lower().strip("\"'")
    if interleave not in _AXES:
        raise header.error(f"'interleave' must be bsq, bil or bip, not {interleave[:40]!r}")
    for key in ("file compression", "major frame offsets", "minor frame offsets"):
        if any(header.numbers(key) or ()):
            raise InputError(f"'{key}' is not supported. Convert the file with gdal_translate.")
    data_path = _find_data(path) if path == header_path else path
    axes = _AXES[interleave]
    stored_shape = tuple(shape[axis] for axis in axes)
    raw = RawArray(data_path, stored_shape, dtype, header.integer("header offset", 0, 0))
    raw.grain = tuple(shape[1] if axis == 1 else 1 for axis in axes)
    cube = Cube(
        arrays.transpose(raw, [axes.index(axis) for axis in range(3)]),
        format=f"ENVI {interleave.upper()}",
        files=tuple(dict.fromkeys((path, header_path, data_path))),
        nodata=header.number("data ignore value"),
    )
    if raw.spare_bytes:
        cube = cube.noting(
            f"{data_path.name} is {raw.spare_bytes:,} bytes longer than its header implies; the "
            "rest is ignored. If the map looks scrambled, check the header's size and data type."
        )
    return _with_metadata(cube, header)


def matches(path: Path) -> bool:
    """Whether this is a header, or has one beside it. ESRI's .hdr files are left to GDAL."""
    if _names_header(path):
        return True
    header = None if path.suffix.lower() in _NEVER_RAW else find_header(path)
    return header is not None and not _start(header).lstrip().upper().startswith(_ESRI)


def partners(path: Path) -> tuple[Path, ...]:
    """A file, with its header or its possible data files if it has any."""
    if path.suffix.lower() == ".hdr":
        return (path, *_siblings(path, [path.stem + suffix for suffix in DATA_SUFFIXES]))
    header = find_header(path) if path.suffix.lower() in DATA_SUFFIXES else None
    return (path, header) if header else (path,)


def _names_header(path: Path) -> bool:
    return path.suffix.lower() == ".hdr" or is_header(_start(path))


def _start(path: Path) -> bytes:
    with open(path, "rb") as file:
        return file.read(1024)


def find_header(data: Path) -> Path | None:
    """a.img.hdr, or else a.hdr, in any letter case."""
    found = _siblings(data, [f"{data.name}.hdr", f"{data.stem}.hdr"])
    return found[0] if found else None


def _find_data(header: Path) -> Path:
    found = _siblings(header, [header.stem + suffix for suffix in DATA_SUFFIXES])
    if found and found[0].name.lower() == header.stem.lower():
        return found[0]
    # a.img may have its own a.img.hdr, and is then no candidate for a.hdr.
    found = [path for path in found if find_header(path) in (header, None)] or found
    if not found:
        raise MissingFileError(
            f"{header} has no data file beside it. Looked for {header.stem} with no suffix or with "
            f"{' '.join(DATA_SUFFIXES[1:])}. Put it there, or give the data file's own path."
        )
    if len(found) > 1:
        names = ", ".join(path.name for path in found)
        raise InputError(f"The header fits several data files: {names}. Give the one to read.")
    return found[0]


def _siblings(path: Path, names: list[str]) -> list[Path]:
    """The files beside ``path`` that have these names; an exact match hides other letter cases."""
    listed = sorted(entry.name for entry in path.parent.iterdir())
    found = []
    for name in names:
        matches = [name] if name in listed else [n for n in listed if n.lower() == name.lower()]
        found += [path.with_name(match) for match in matches[:1]]
    return [other for other in dict.fromkeys(found) if other != path and other.is_file()]


def _dtype(header: Header) -> np.dtype:
    code, order = header.integer("data type", 1), header.integer("byte order", 0, 0)
    if code not in DATA_TYPES:
        known = ", ".join(map(str, DATA_TYPES))
        raise header.error(f"'data type' is {code}; the real types are {known} (6, 9 are complex)")
    if order > 1:
        raise header.error(f"'byte order' must be 0 or 1, not {order}")
    return np.dtype("<>"[order] + DATA_TYPES[code])


def _with_metadata(cube: Cube, header: Header) -> Cube:
    unit = header.text("wavelength units")
    wavelengths, widths = _spectral(header, "wavelength"), _spectral(header, "fwhm")
    if wavelengths is None:
        cube = metadata.with_named_wavelengths(cube, header.items("band names"), unit, widths)
    cube = metadata.with_wavelengths(cube, wavelengths, unit, widths)
    cube = metadata.with_good_bands(cube, header.numbers("bbl"))
    gain, offset = header.numbers("data gain values"), header.numbers("data offset values")
    divisor = header.number("reflectance scale factor") or 1.0
    cube = metadata.with_scale(cube, np.divide(gain or 1, divisor), np.divide(offset or 0, divisor))
    if header.text("map info"):
        from . import map_info

        grid = map_info.to_grid({key: header.text(key) for key in map_info.KEYS})
        cube = replace(cube, georeference=grid)
    return cube


def _spectral(header: Header, key: str) -> list[float] | None:
    try:
        return header.numbers(key)
    except InputError:
        return []  # they are not needed for scoring, so a note will do
