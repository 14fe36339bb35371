"""The files behind an input: its sidecars, a VRT's sources, or the file under an array."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from .._types import PathLike
from ..errors import HsadError
from ..image.cube import Cube
from .archives import is_archive
from .base import signatures
from .base.guard import reading
from .formats import envi, matlab
from .formats.gdal import vrt
from .readers import read_cube


def is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


def split_name(source: PathLike) -> tuple[Path, str | None]:
    """'file.mat:name' picks a variable."""
    file, colon, name = os.fspath(source).rpartition(":")
    if colon and not os.path.exists(source) and os.path.exists(file):
        return Path(file), name
    return Path(source), None


def files_behind(source: Any, variable: str | None = None) -> tuple[Path, ...]:
    """The files that a path, a Cube or an array is read from, as far as they can be told.

    It reads no pixels, and does not fail: the parts of a damaged cube are inputs all the same.
    """
    if isinstance(source, Cube):
        return _with_sources(source.files, set())
    if not is_path(source):
        mapped = getattr(source, "filename", None) or getattr(source, "encoding", {}).get("source")
        return (Path(mapped),) if mapped and is_path(mapped) else ()
    path, name = split_name(source)
    return _with_sources(_parts(path, name or variable), set())


def _with_sources(files: tuple[Path, ...], seen: set[Path]) -> tuple[Path, ...]:
    """The files, and all the parts of those from which any VRT among them takes pixels."""
    found = list(files)
    for file in files:
        with suppress(HsadError), reading(file):
            for source in vrt.local_sources(file):
                if source.resolve() not in seen:
                    seen.add(source.resolve())
                    found += _with_sources(_parts(source, None), seen)
    return tuple(dict.fromkeys(found))


def _parts(path: Path, variable: str | None) -> tuple[Path, ...]:
    found = [path]
    with suppress(HsadError), reading(path):
        if path.is_dir():
            found += read_cube(path, variable=variable).files
        elif signatures.is_zarr(path):
            found.append(path.parent)
        elif not _stands_alone(path):
            found += _partners(path, variable)
    return tuple(found)


def _partners(path: Path, variable: str | None) -> tuple[Path, ...]:
    try:
        return read_cube(path, variable=variable).files
    except HsadError:
        if not signatures.is_hdf5(path):
            return envi.partners(path)
    from .formats.hdf5 import linked_files

    return linked_files(path)


def _stands_alone(path: Path) -> bool:
    """Formats that have no sidecars, and are slow to open."""
    start = signatures.start_of(path)
    return signatures.is_zip(start) or is_archive(path) or matlab.is_v5(start)
