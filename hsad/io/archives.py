"""Zip and tar archives, unpacked within limits into a temporary folder that goes with the cube."""

import errno
import os
import re
import shutil
import tarfile
import tempfile
import threading
import weakref
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from .._types import Numbers
from ..errors import HsadError, InputError
from ..image import arrays
from ..image.cube import Cube
from .base import signatures
from .base.guard import reading

MAX_ENTRIES = 100_000
MAX_BYTES = 64 * 2**30
MAX_INFLATION = 200  # times the archive's size, beyond the first `_ALWAYS_BYTES`
_ALWAYS_BYTES = 256 * 2**20
_BY_HAND = "Unpack it yourself, and give the file or folder that comes out."


def is_archive(path: Path) -> bool:
    """Whether this is a tar, or a zip other than NumPy's .npz."""
    if not path.is_file():
        return False
    start = signatures.start_of(path)
    if not signatures.is_zip(start):
        return signatures.is_tar(start) or path.name.lower().endswith((".tar.gz", ".tgz"))
    if path.suffix.lower() == ".npz":
        return False
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
    return not names or not all(name.endswith(".npy") for name in names)


def names_in(path: Path) -> list[str]:
    """The names in a zip, or none if it is not a sound one."""
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.namelist()
    except (OSError, ValueError, zipfile.BadZipFile):
        return []


@dataclass(frozen=True)
class Archive:
    """An archive, and how to find the cube in it once it is unpacked."""

    path: Path
    open_folder: Callable[[Path], Cube]

    def read(self) -> Cube:
        scratch = _Scratch()
        try:
            _unpack(self.path, scratch.path)
            cube = self.open_folder(scratch.path)
        except BaseException as error:
            scratch.remove()  # or the error's traceback would keep it
            if not isinstance(error, HsadError):
                raise
            raise type(error)(str(error).replace(str(scratch.path), str(self.path))) from error
        again = replace(self, path=self.path.resolve())
        return replace(
            cube,
            source=cube.source if cube.loaded else _Unpacked(cube, "source", again, scratch),
            suspect=None if cube.suspect is None else _Unpacked(cube, "suspect", again, scratch),
            files=(self.path,),
        )


class _Scratch:
    """A temporary folder, deleted when nothing uses it any more."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="hsad-")).resolve()
        self.remove = weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)


class _Unpacked:
    """One of a cube's sources. On a worker that cannot see the folder, it unpacks its own."""

    def __init__(self, cube: Cube, field: str, archive: Archive, scratch: _Scratch) -> None:
        self._source, self._field, self._archive = getattr(cube, field), field, archive
        self._folder, self._keep = scratch.path, scratch
        self.shape, self.dtype = self._source.shape, self._source.dtype
        self.grain = arrays.grain(self._source)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_keep": None}

    def __getitem__(self, key: arrays.Key) -> Numbers:
        source = self._source
        if not self._folder.is_dir():
            with reading(self._archive.path), _unpacking:
                cube = _read_again(self._archive, self._archive.path.stat().st_mtime_ns)
            source = getattr(cube, self._field)
        return source[key]


_unpacking = threading.Lock()


@lru_cache(maxsize=1)
def _read_again(archive: Archive, changed: int) -> Cube:
    return archive.read()


def _unpack(path: Path, folder: Path) -> None:
    """Write the regular files only, and all of them inside the folder."""
    room = shutil.disk_usage(folder).free
    limit = min(MAX_BYTES, _ALWAYS_BYTES + MAX_INFLATION * path.stat().st_size)
    total = 0
    for name, size, open_member in _members(path):
        parts = [part for part in re.split(r"[/\\]", name) if part not in ("", ".")]
        if not parts or ".." in parts or not folder.joinpath(*parts).is_relative_to(folder):
            raise InputError(f"Its entry {name!r} would lie outside its folder, so it is refused.")
        if os.name == "nt":  # where a colon would begin a hidden stream of the file
            parts = [re.sub(r'[<>:"|?*]', "_", part) for part in parts]
        total += size
        if total > limit:
            raise InputError(f"It unpacks to more than the limit of {limit:,} bytes. {_BY_HAND}")
        target = folder.joinpath(*parts)
        try:
            if total > room:
                raise OSError(errno.ENOSPC, "there is no room")
            target.parent.mkdir(parents=True, exist_ok=True)
            with open_member() as packed, open(target, "wb") as file:
                shutil.copyfileobj(packed, file, 2**20)
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                raise
            raise InputError(
                f"Cannot unpack it in {folder.parent}: {error.strerror}. Set TMPDIR to a folder "
                "with room."
            ) from error
        except NotImplementedError as error:
            raise InputError(f"Python cannot unpack it ({error}). {_BY_HAND}") from error


def _members(path: Path) -> Iterator[tuple[str, int, Callable[[], Any]]]:
    """Each regular file's name, its size, which reading never exceeds, and a way to open it."""
    if signatures.is_zip(signatures.start_of(path)):
        with zipfile.ZipFile(path) as archive:
            _check_count(len(archive.infolist()))
            for info in archive.infolist():
                if info.flag_bits & 1:
                    raise InputError(f"It is protected by a password. {_BY_HAND}")
                if not info.is_dir() and not info.filename.startswith("__MACOSX"):
                    yield info.filename, info.file_size, partial(archive.open, info)
        return
    with tarfile.open(path) as tar:
        for count, member in enumerate(tar, 1):
            _check_count(count)
            if member.isfile():
                yield member.name, member.size, partial(tar.extractfile, member)
        # tarfile ends quietly at a cut between files, and leaves gzip's checksum unread.
        assert tar.fileobj
        tar.fileobj.seek(tar.offset)
        if tar.fileobj.read(2**20)[:512] != bytes(512):
            raise EOFError("the archive breaks off")


def _check_count(count: int) -> None:
    if count > MAX_ENTRIES:
        raise InputError(f"It has more than the limit of {MAX_ENTRIES:,} entries. {_BY_HAND}")
