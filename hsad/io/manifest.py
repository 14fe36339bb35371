"""Every file that a run reads. It guards them against outputs, and fingerprints a receipt."""

import hashlib
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ..errors import OptionError, OutputError
from .base.checksums import sha256
from .base.signatures import is_zarr

Stamp = list[int]


@dataclass(frozen=True)
class Input:
    role: str
    """Such as 'cube', 'exclude' or 'model'."""
    named: Path
    path: Path
    """Absolute, with links followed, so that it still holds in another working folder."""
    stamp: Stamp
    """Size and modification time: a checksum of a flightline would cost as much as scoring it."""


@dataclass(frozen=True)
class Manifest:
    inputs: tuple[Input, ...] = ()

    @staticmethod
    def of(role: str, files: Iterable[Path]) -> "Manifest":
        """Files that do not exist are left out. Reading them is what reports that."""
        inputs = []
        for file in dict.fromkeys(files):
            with suppress(OSError, RuntimeError):  # the latter is for a loop of links
                inputs.append(Input(role, file, file.resolve(), _stamp(file)))
        return Manifest(tuple(inputs))

    @staticmethod
    def joined(parts: Iterable["Manifest"]) -> "Manifest":
        return Manifest(tuple(one for part in parts for one in part.inputs))

    def __add__(self, other: "Manifest") -> "Manifest":
        return Manifest(self.inputs + other.inputs)

    @property
    def paths(self) -> list[Path]:
        return list(dict.fromkeys(one.path for one in self.inputs))

    def fingerprint(self) -> list[list[object]]:
        """JSON values that change when an input is changed, added, or given another role."""
        return [[one.role, str(one.path), *one.stamp] for one in self.inputs]

    def checksums(self) -> dict[Path, str]:
        """The SHA-256 of each file, and of the files in each store taken together."""
        found = {one.named: one.path for one in self.inputs}
        wanted = {name: path for name, path in found.items() if path.is_file() or is_zarr(path)}
        return {name: _checksum(path) for name, path in wanted.items()}

    def guard(self, targets: Iterable[Path]) -> None:
        """Refuse outputs that would replace an input, or each other."""
        stores = [path for path in self.paths if path.is_dir() and is_zarr(path)]
        read = {_identity(path) for path in self.paths if not path.is_dir()}
        seen = set()
        for target in targets:
            real = Path(os.path.realpath(target))
            identity = _identity(real)
            if identity in read or any(real.is_relative_to(store) for store in stores):
                part = "an input" if identity in read else "inside a store that is an input"
                raise OutputError(
                    f"{target} is {part}, and is never replaced. Choose another name."
                )
            # Letter case is ignored, since some file systems do so.
            if (name := str(real).casefold()) in seen:
                raise OptionError(
                    f"{target} would be written twice. Give each output its own name."
                )
            seen.add(name)


def _identity(path: Path) -> object:
    """What all names of one file have in common. Some network drives number every file 0."""
    with suppress(OSError):
        if (status := path.stat()).st_ino:
            return status.st_dev, status.st_ino
    return os.path.normcase(path)


def _stamp(path: Path) -> Stamp:
    if not path.is_dir():
        status = path.stat()
        return [status.st_size, status.st_mtime_ns]
    if not is_zarr(path):
        return []  # the files that are read from it are listed themselves
    stamps = [_stamp(file) for file in _files_in(path)]
    return [len(stamps), *map(sum, zip(*stamps, strict=True))]


def _checksum(path: Path) -> str:
    if path.is_file():
        return sha256(path)
    lines = (f"{sha256(file)}  {file.relative_to(path).as_posix()}\n" for file in _files_in(path))
    return hashlib.sha256("".join(lines).encode(errors="replace")).hexdigest()


def _files_in(store: Path) -> Iterator[Path]:
    return (file for file in sorted(store.rglob("*")) if file.is_file())
