"""Why GDAL cannot read a file, where the cause is not damage."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rasterio.errors import RasterioIOError

from ....errors import InputError
from . import vrt

_UNPACK = "Unpack it, and give the file or folder that comes out."
_KNOWN = {
    b"\x0e\x03\x13\x01": (
        "This is an HDF4 file, which is not read. Convert it to HDF5 with h4toh5, or to GeoTIFF "
        "with the gdal_translate of a GDAL that has the HDF4 driver (conda's libgdal-hdf4)."
    ),
    b"\x1f\x8b": f"This is compressed with gzip. {_UNPACK}",
    b"BZh": f"This is compressed with bzip2. {_UNPACK}",
    b"\xfd7zXZ": f"This is compressed with xz. {_UNPACK}",
    b"7z\xbc\xaf": f"This is a 7-Zip archive. {_UNPACK}",
    b"Rar!": f"This is a RAR archive. {_UNPACK}",
    b"version https://git-lfs": "This is only a Git LFS pointer. Fetch the file with git lfs pull.",
    b"\xff\xfe<\0": "This is XML in UTF-16, which GDAL does not read. Save it as UTF-8.",
    b"<!DOCTYPE html": "This is a web page, such as a login form, not data. Download it again.",
    b"<!doctype html": "This is a web page, such as a login form, not data. Download it again.",
}
_UNSUPPORTED = re.compile(r"not supported|unsupported|missing codec|not configured|plugin", re.I)


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn GDAL's failures into errors that name their cause. Damage is left to `reading`."""
    try:
        yield
    except RasterioIOError as error:
        if path.is_file() and (cause := _cause(path, str(error.__cause__ or error).strip())):
            raise InputError(cause) from error
        raise


def _cause(path: Path, said: str) -> str | None:
    with open(path, "rb") as file:
        start = file.read(32)
    if remote := vrt.remote_sources(path):
        return f"Cannot fetch {', '.join(remote[:3])}, which it names. Check the address."
    if known := next((text for mark, text in _KNOWN.items() if start.startswith(mark)), None):
        return known
    if "not recognized" in said:
        return (
            "This is not a MATLAB (v5 or v7.3), HDF5, NetCDF, NumPy or GDAL raster file. If it is "
            f"raw ENVI data, put its header {path.stem}.hdr beside it."
        )
    if _UNSUPPORTED.search(said):
        return (
            f"The installed GDAL does not support all that it uses ({said[:200]}). Have the "
            "program that wrote it save a plain GeoTIFF or ENVI file."
        )
    return None
