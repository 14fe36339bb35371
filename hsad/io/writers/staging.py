"""Writes files so that either all of them appear whole, or none changes."""

import errno
import os
import re
import secrets
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from glob import escape
from pathlib import Path
from typing import IO

from ...errors import OptionError, OutputError
from ..manifest import Manifest

_SUFFIX = ".hsad-part"
_NOT_ON_WINDOWS = re.compile(r'[<>:"|?*]|^(con|prn|aux|nul|com[1-9]|lpt[1-9])\.', re.I)
_DERIVED = (".aux.xml", ".ovr", ".ovr.aux.xml", ".msk", ".enp")
"""A GIS keeps a map's statistics and overviews beside it, and believes them over the map itself."""


def check_targets(targets: Sequence[Path], inputs: Manifest = Manifest()) -> None:
    """Refuse, before any work, outputs that would replace an input or cannot be written."""
    inputs.guard(targets)
    inputs.guard(file for target in targets for file in _derived_from(target))
    for target in targets:
        if os.name == "nt" and _NOT_ON_WINDOWS.search(target.name):
            raise OutputError(
                f'Cannot write {target}: Windows does not allow < > : " | ? * in a name, nor a '
                "device's name such as AUX. Choose another."
            )
        with writing(target):
            real = target.resolve()
            if not real.parent.is_dir():
                raise OutputError(f"Cannot write {target}: its folder does not exist. Create it.")
            if real.exists() and not real.is_file():
                raise OutputError(f"Cannot write {target}: it is not a file. Choose another name.")
            if not os.access(real.parent, os.W_OK):
                raise OutputError(
                    f"Cannot write {target}: its folder is read-only. Choose another."
                )


def check_suffix(path: Path, known: Iterable[str], what: str) -> None:
    if path.suffix.lower() not in known:
        raise OptionError(f"Cannot tell the format of {path}. {what} end in {' '.join(known)}.")


def make_folder(folder: Path) -> None:
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)


def remove_leftovers(target: Path) -> None:
    """Delete what a killed process had begun to write for this target."""
    for leftover in target.parent.glob(f"{escape(_prefix(target))}*{_SUFFIX}"):
        leftover.unlink(missing_ok=True)


class Staging:
    """Files opened here are written under hidden names, and renamed when the block ends well."""

    def __init__(self) -> None:
        self._parts: dict[Path, Path] = {}

    def __enter__(self) -> "Staging":
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            if kind is None:
                self._commit()
        finally:
            for part in self._parts:
                _discard(part)

    def _commit(self) -> None:
        """Rename every part, and if one cannot be, put back what the others replaced."""
        replaced: dict[Path, Path | None] = {}
        try:
            for count, (part, target) in enumerate(self._parts.items(), 1):
                with writing(target):
                    needs_copy = count < len(self._parts) and target.exists()
                    old = _keep(target) if needs_copy else None
                    try:
                        os.replace(part, target)
                    except OSError:
                        _discard(old)
                        raise
                replaced[target] = old
        except BaseException:
            _restore(replaced)
            raise
        for target, old in replaced.items():
            for stale in (old, *_derived_from(target)):
                _discard(stale)

    @contextmanager
    def open(self, target: Path) -> Iterator[IO[bytes]]:
        real = target.resolve()
        part = _hidden_name(real)
        self._parts[part] = real
        with writing(target), open(part, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())

    def write(self, target: Path, content: str | bytes | memoryview) -> None:
        with self.open(target) as file:
            file.write(content.encode("utf-8", "replace") if isinstance(content, str) else content)


def _derived_from(target: Path) -> list[Path]:
    return [Path(name) for end in _DERIVED if os.path.isfile(name := f"{target}{end}")]


def _keep(target: Path) -> Path:
    """A second name for a file, or a copy where there are no hard links."""
    old = _hidden_name(target)
    try:
        os.link(target, old)
    except OSError:
        try:
            shutil.copy2(target, old)
        except OSError:
            _discard(old)
            raise
    return old


def _restore(replaced: dict[Path, Path | None]) -> None:
    stuck = []
    for target, old in replaced.items():
        try:
            if old:
                os.replace(old, target)
            else:
                target.unlink()
        except OSError:
            stuck.append(f"{target} is new" + (f", and the older one is now {old}" if old else ""))
    if stuck:
        raise OutputError(f"Only some outputs could be written: {'; '.join(stuck)}. Run it again.")


def _discard(old: Path | None) -> None:
    if old:
        with suppress(OSError):
            old.unlink()


def _hidden_name(target: Path) -> Path:
    return target.with_name(f"{_prefix(target)}{secrets.token_hex(4)}{_SUFFIX}")


def _prefix(target: Path) -> str:
    return f".{target.name[:100]}."


@contextmanager
def writing(target: Path) -> Iterator[None]:
    try:
        yield
    except OutputError:
        raise
    except OSError as error:
        held = isinstance(error, PermissionError) or error.errno == errno.EBUSY
        advice = "Close any program that has it open" if held else "Free some space"
        raise OutputError(
            f"Cannot write {target}: {error.strerror or error}. {advice}, or choose another "
            "place; older files are as they were."
        ) from error
