"""Telling formats by their first bytes, without loading the libraries that read them."""

import zlib
from pathlib import Path

_HDF5 = b"\x89HDF\r\n\x1a\n"
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_IMAGES = (*_TIFF, b"\x89PNG", b"EHFA_HEADER_TAG", b"\0\0\0\x0cjP  ")
_ZARR_MARKS = ("zarr.json", ".zgroup", ".zarray", ".zmetadata")


def start_of(path: Path, count: int = 4096) -> bytes:
    with open(path, "rb") as file:
        return file.read(count)


def is_image(start: bytes) -> bool:
    """TIFF, PNG, ERDAS Imagine or JPEG 2000: never raw values, whatever header lies beside it."""
    return start.startswith(_IMAGES)


def is_netcdf3(start: bytes) -> bool:
    return start.startswith((b"CDF\1", b"CDF\2", b"CDF\5"))


def is_zip(start: bytes) -> bool:
    return start.startswith((b"PK\3\4", b"PK\5\6"))


def is_tar(start: bytes) -> bool:
    """Plain or gzipped."""
    if start.startswith(b"\x1f\x8b"):
        try:
            start = zlib.decompressobj(wbits=31).decompress(start, 512)
        except zlib.error:
            return False
    return start[257:262] == b"ustar"


def is_zarr(path: Path) -> bool:
    """Whether this is a Zarr store, or the file that marks one."""
    if path.is_dir():
        return any((path / mark).is_file() for mark in _ZARR_MARKS)
    return path.name in _ZARR_MARKS


def is_hdf5(path: Path) -> bool:
    """The signature is at the start, or after a user block of 512 bytes times a power of two."""
    size = path.stat().st_size
    with open(path, "rb", buffering=0) as file:
        for offset in (0, *(2**power for power in range(9, size.bit_length()))):
            file.seek(offset)
            if file.read(8) == _HDF5:
                return True
    return False
