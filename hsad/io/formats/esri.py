"""ESRI's BIL, BIP and BSQ, whose .hdr has lines like `NROWS 40`.

The pixels are read here because GDAL ignores the header's padding and its wavelengths.
"""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...image.cube import Cube
from ..base import metadata
from ..base.raw import RawArray
from ..base.request import Request
from ..cf.dataset import as_numbers
from . import envi
from .envi_header import header_text

_PLACING = ("ulxmap", "xllcorner", "xllcenter")


class _Header:
    def __init__(self, path: Path) -> None:
        self._path, self.text = path, header_text(path).lower()
        self.values = dict(re.findall(r"^[ \t]*(\w+)[ \t=]+([^\s;]+)", self.text, re.M))

    def error(self, cause: str) -> InputError:
        return InputError(f"In {self._path.name}, {cause}. Correct the header in a text editor.")

    def integer(self, key: str, least: int, default: int | None = None) -> int:
        value = self.values.get(key, str(default))
        if not re.fullmatch(r"[0-9]{1,30}", value) or int(value) < least:
            raise self.error(f"{key.upper()} must be given, as a whole number from {least} up")
        return int(value)

    def nodata(self) -> float | None:
        text = self.values.get("nodata") or self.values.get("nodata_value")
        try:
            return None if text is None else float(text)
        except ValueError:
            raise self.error(f"NODATA must be a number, not {text!r}") from None

    def block(self, key: str) -> list[float] | None:
        """The numbers between the lines KEY and KEY_END."""
        match = re.search(rf"^\s*{key}\s(.*?)\b{key}_end\b", self.text, re.M | re.S)
        if match is None:
            return None
        numbers = as_numbers(match[1])
        return [] if numbers is None else numbers.tolist()


def read(path: Path, request: Request) -> Cube:
    """Open a cube by its header or by its data file."""
    request.refuse_variable("ESRI")
    header_path, data = envi.header_and_data(path)
    header = _Header(header_path)
    layout = header.values.get("layout") or header.values.get("interleaving") or "bil"
    if layout not in envi.AXES:
        raise header.error(f"LAYOUT must be BIL, BIP or BSQ, not {layout[:40]!r}")
    size = header.integer("nrows", 1), header.integer("ncols", 1), header.integer("nbands", 1, 1)
    shape, dtype = tuple(size[axis] for axis in envi.AXES[layout]), _dtype(header, data)
    strides = _strides(header, layout, shape, dtype.itemsize)
    raw = RawArray(data, shape, dtype, header.integer("skipbytes", 0, 0), strides)
    cube = envi.raw_cube(raw, layout, "ESRI", (path, header_path, data))
    if "byteorder" not in header.values and dtype.itemsize > 1:
        cube = cube.noting("It has no BYTEORDER; assumed I (Intel). If not, add 'BYTEORDER M'.")
    if "pixeltype" not in header.values and dtype.kind != "f" and dtype.itemsize > 2:
        cube = cube.noting("It has no PIXELTYPE; assumed integers. If not, add 'PIXELTYPE FLOAT'.")
    unit = header.values.get("wavelength_units")
    cube = metadata.with_wavelengths(cube, header.block("wavelengths"), unit, header.block("fwhm"))
    return _with_place(replace(cube, nodata=header.nodata()), header, data)


def _dtype(header: _Header, data: Path) -> np.dtype:
    floats = data.suffix.lower() == ".flt"
    bits = header.integer("nbits", 1, 32 if floats else 8)
    unstated = "f" if floats else "s" if (header.nodata() or 0) < 0 else "u"
    kind = {"u": "u", "s": "i", "f": "f"}.get(header.values.get("pixeltype", unstated)[0])
    order = {"i": "<", "l": "<", "m": ">"}.get(header.values.get("byteorder", "i")[0])
    if order is None or kind is None:
        raise header.error("BYTEORDER must be I or M, and PIXELTYPE FLOAT or (UN)SIGNEDINT")
    if bits not in ((32, 64) if kind == "f" else (8, 16, 32, 64)):
        raise InputError(f"Values of {bits} bits are not read. Convert it with gdal_translate.")
    return np.dtype(f"{order}{kind}{bits // 8}")


def _strides(header: _Header, layout: str, shape: tuple[int, ...], size: int) -> tuple[int, ...]:
    """The bytes from one item to the next along each stored axis, with the header's padding."""
    inner = shape[2] * size
    if layout == "bsq":
        return shape[1] * inner + header.integer("bandgapbytes", 0, 0), inner, size
    if layout == "bil":
        inner = max(inner, header.integer("bandrowbytes", 0, 0))
    return max(shape[1] * inner, header.integer("totalrowbytes", 0, 0)), inner, size


def _with_place(cube: Cube, header: _Header, data: Path) -> Cube:
    """GDAL knows the corners, world files and .prj files."""
    from rasterio.errors import RasterioIOError

    from .gdal.array import open_raster
    from .gdal.place import with_place

    try:
        with open_raster(data.resolve(), driver="EHdr") as dataset:
            return with_place(cube, dataset)
    except RasterioIOError:
        if any(key in header.values for key in _PLACING):
            return cube.noting("Ignored the position: save the header as plain ASCII to use it.")
        return cube
