"""Planetary images with PDS labels, opened by the label or by the image.

GDAL reads most labels. It fails on images under other names, such as M3's RDN_IMAGE, so plain
ones of those are read here.
"""

import re
from collections import ChainMap
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...errors import InputError, MissingFileError
from ...image.cube import Cube
from ..base import metadata
from ..base.guard import reading
from ..base.raw import RawArray
from ..base.request import Request
from ..base.text import decode
from ..cf.dataset import as_numbers
from . import envi

Keywords = Mapping[str, str]

_LABEL_BYTES = 2**20
_LABELS_SEARCHED = 1000
_MARK = re.compile(r"\b(PDS|ODL)_VERSION_ID\s*=|pds\.nasa\.gov/pds4")
_STATEMENT = re.compile(r'^[ \t]*([\^\w:]+)[ \t]*(?:=\s*("[^"]*"|\([^)]*\)|[^\r\n]*))?', re.M)
_POINTER = re.compile(r'\(?\s*(?:"([^"]+)"|([a-z][^\s,)]*))?[\s,]*(\d+)?\s*(<bytes>)?', re.I)
_LAYOUTS = {"BAND_SEQUENTIAL": "bsq", "LINE_INTERLEAVED": "bil", "SAMPLE_INTERLEAVED": "bip"}
_SAMPLE_TYPE = re.compile(r"(?:(PC|LSB)_|(?:MSB|IEEE|SUN|MAC)_)?(UNSIGNED_INTEGER|INTEGER|REAL)")
_KINDS = {"UNSIGNED_INTEGER": "u", "INTEGER": "i", "REAL": "f"}
_NOT_PLAIN = ("ENCODING_TYPE", "LINE_PREFIX_BYTES", "LINE_SUFFIX_BYTES")


def find_label(path: Path) -> Path | None:
    """The file itself if it is or begins with a label, or else a label beside it that names it."""
    if _is_label(path):
        return path
    if path.suffix.lower() not in (".img", ".qub", ".dat", ".raw"):
        return None
    beside = [file for file in path.parent.iterdir() if file.suffix.lower() in (".lbl", ".xml")]
    beside.sort(key=lambda file: (file.stem.lower() != path.stem.lower(), file.name))
    naming = re.compile(rf"(?<![\w.-]){re.escape(path.name)}\b", re.I)
    labels = (file for file in beside[:_LABELS_SEARCHED] if file.is_file() and _is_label(file))
    return next((label for label in labels if naming.search(_text(label))), None)


def _is_label(path: Path) -> bool:
    return _MARK.search(_text(path, 2048)) is not None


def _text(label: Path, most: int = _LABEL_BYTES) -> str:
    with open(label, "rb") as file:
        return decode(file.read(most))


def read(path: Path, request: Request) -> Cube:
    """Open the image that was named, or a label's image with the most bands."""
    from . import raster

    request.refuse_variable("PDS")
    label = find_label(path) or path
    keywords, images = _parse(label)
    if path != label:
        images = [i for i in images if _pointer(i, label)[0].lower() == path.name.lower()]
    image = max(images, key=lambda i: _number(i, "BANDS") or 1, default=None)
    data = _data_file(image, label) if image else path
    if image and (image["OBJECT"] != "IMAGE" or len(images) > 1):
        cube = _plain_image(image, label, data)
    else:
        try:
            with reading(label):
                cube = raster.read(label, request)
        except InputError as error:
            if image is None:
                raise _unparsed(label, str(error.__cause__ or error)) from error
            cube = _plain_image(image, label, data)
    centres, widths = (_numbers(keywords, f"BAND_BIN_{key}") for key in ("CENTER", "WIDTH"))
    cube = metadata.with_wavelengths(cube, centres, keywords.get("BAND_BIN_UNIT"), widths)
    if header := envi.find_header(data):
        cube = raster.with_header_beside(cube, header)
    return replace(cube, files=tuple(dict.fromkeys((path, label, data, *cube.files))))


def _unparsed(label: Path, cause: str) -> InputError:
    return InputError(
        f"GDAL cannot parse the PDS label {label.name} ({cause[:200]}). If the image is raw "
        "values, describe it in an ENVI header beside it, and give that."
    )


def _parse(label: Path) -> tuple[Keywords, list[Keywords]]:
    """Every keyword of a PDS3 label, and each image's own with those of the objects around it."""
    text = re.sub(r"/\*.*?\*/", "", _text(label)).replace("\r", "\n")
    scope, everything = ChainMap[str, str](), dict[str, str]()
    objects: list[Keywords] = []
    for match in _STATEMENT.finditer(text):
        key, value = match[1].upper(), (match[2] or "").strip()
        if key == "END":
            break
        if key == "OBJECT":
            scope = scope.new_child()
            objects.append(scope)
        if key == "END_OBJECT" and len(scope.maps) > 1:
            scope = scope.parents
        else:
            scope[key] = everything[key] = value if key.startswith("^") else value.strip("\"'")
    if len(scope.maps) > 1 and scope["OBJECT"].endswith("IMAGE"):
        raise EOFError(f"{label.name} ends inside the object {scope['OBJECT']}")
    images = [o for o in objects if o["OBJECT"].endswith("IMAGE") and f"^{o['OBJECT']}" in o]
    return everything, images


def _numbers(keywords: Keywords, key: str) -> list[float] | None:
    numbers = as_numbers(re.sub(r"<[^>]*>|[()]", " ", keywords.get(key, "")))
    return None if numbers is None else numbers.tolist()


def _number(keywords: Keywords, key: str) -> float | None:
    numbers = _numbers(keywords, key)
    return numbers[0] if numbers else None


def _pointer(image: Keywords, label: Path) -> tuple[str, int]:
    """The name of an image's file, and the offset in it."""
    match = _POINTER.match(image[f"^{image['OBJECT']}"])
    assert match  # every part is optional
    unit = 1 if match[4] else int(_number(image, "RECORD_BYTES") or 0)
    return match[1] or match[2] or label.name, max(int(match[3] or 1) - 1, 0) * unit


def _data_file(image: Keywords, label: Path) -> Path:
    name = Path(_pointer(image, label)[0]).name
    found = [label] if name == label.name else envi.siblings(label, [name])
    if not found:
        raise MissingFileError(f"{label} describes {name}, which is not beside it. Put it there.")
    return found[0]


def _plain_image(image: Keywords, label: Path, data: Path) -> Cube:
    size = [_number(image, "LINES"), _number(image, "LINE_SAMPLES"), _number(image, "BANDS") or 1]
    layout = _LAYOUTS.get(image.get("BAND_STORAGE_TYPE", "BAND_SEQUENTIAL").upper())
    sample, bits = _SAMPLE_TYPE.fullmatch(image.get("SAMPLE_TYPE", "")), image.get("SAMPLE_BITS")
    packed = any(image.get(key, "0") not in ("0", "N/A") for key in _NOT_PLAIN)
    sized = all(n is not None and n >= 1 and n % 1 == 0 for n in size)
    if packed or not (sized and layout and sample and bits in ("8", "16", "32", "64")):
        raise _unparsed(label, f"{image['OBJECT']} is not a plain array of a known size and type")
    dtype = np.dtype(f"{'<' if sample[1] else '>'}{_KINDS[sample[2]]}{int(bits) // 8}")
    shape = tuple(int(size[axis] or 0) for axis in envi.AXES[layout])
    raw = RawArray(data, shape, dtype, _pointer(image, label)[1])
    cube = envi.raw_cube(raw, layout, "PDS", (label, data))
    fills = (_number(image, key) for key in ("MISSING_CONSTANT", "INVALID_CONSTANT", "NULL"))
    cube = replace(cube, nodata=next((fill for fill in fills if fill is not None), None))
    return metadata.with_scale(cube, _number(image, "SCALING_FACTOR"), _number(image, "OFFSET"))
