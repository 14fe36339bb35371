"""Lines as they arrive: from a whole cube, from an ENVI file that is growing, or from a pipe."""

import os
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from io import BufferedIOBase
from pathlib import Path

import numpy as np

from .._types import Numbers
from ..errors import HsadError, InputError, MissingFileError
from ..image import arrays
from ..image.cube import Cube
from .base.guard import check_file, reading
from .formats import envi
from .formats.envi_header import Header
from .formats.envi_metadata import with_header

_BATCH_LINES = 16
_STRIP_BYTES, _LARGEST_STRIP = 16 * 2**20, 256 * 2**20
_POLL_SECONDS = 0.02


class LineFeed:
    """Iterating gives (k, columns, bands) batches, which are empty while it waits."""

    def __init__(self, line_template: Cube) -> None:
        self.line_template = line_template
        """A cube with these lines' width, bands and metadata."""
        self.backlog: int | None = None
        """How many lines are known to be waiting."""
        self.notes: list[str] = []

    def __iter__(self) -> Iterator[Numbers]:
        raise NotImplementedError


class Replay(LineFeed):
    """The lines of a finished cube."""

    def __iter__(self) -> Iterator[Numbers]:
        cube = self.line_template
        rows, columns, _ = cube.shape
        line_bytes, grain = columns * cube.pixel_bytes, arrays.grain(cube.source)[0]
        # Whole chunks, if they fit: a file stored by columns is otherwise read again and again.
        height = grain * max(_STRIP_BYTES // (grain * line_bytes), 1)
        height = min(height, max(_LARGEST_STRIP // line_bytes, 1))
        for top in range(0, rows, height):
            strip = cube.tile((slice(top, min(top + height, rows)), cube.region[1]))
            lines = strip.stored()
            if not strip.usable.all():
                lines = np.where(strip.usable[..., None], lines, np.float32(np.nan))
            for first in range(0, len(lines), _BATCH_LINES):
                self.backlog = max(rows - top - first - _BATCH_LINES, 0)
                yield lines[first : first + _BATCH_LINES]


@dataclass(frozen=True)
class _RawLines:
    """How a header lays lines out in bytes."""

    line_template: Cube
    start: int
    size: int
    """Of a line with its padding."""
    offset: int
    strides: tuple[int, int]
    """From column to column, and from band to band."""

    @staticmethod
    def of(path: Path) -> "_RawLines":
        check_file(path)
        with reading(path):
            header = Header(path)
            columns, bands = header.integer("samples", 1), header.integer("bands", 1)
            dtype = envi.data_type(header)
            interleave = (header.text("interleave") or "").lower().strip("\"'")
            if interleave not in ("bil", "bip"):
                raise InputError(
                    f"The interleave is {interleave or 'not stated'}, and only bil and bip hold "
                    "whole lines one after another. Replay the finished file: hsad stream FILE."
                )
            major, minor = (envi.frame_offsets(header, kind) for kind in ("major", "minor"))
            outer, inner = (bands, columns) if interleave == "bil" else (columns, bands)
            run = inner * dtype.itemsize + sum(minor)
            blank = np.broadcast_to(np.zeros((), dtype), (1, columns, bands))
            return _RawLines(
                with_header(Cube(blank, f"ENVI {interleave.upper()}", (path,)), header),
                header.integer("header offset", 0, 0),
                outer * run + sum(major),
                major[0] + minor[0],
                (dtype.itemsize, run) if interleave == "bil" else (run, dtype.itemsize),
            )

    def parsed(self, content: bytes) -> Numbers:
        """The whole lines in some bytes."""
        shape, dtype = (
            (len(content) // self.size, *self.line_template.shape[1:]),
            self.line_template.source.dtype,
        )
        if not shape[0]:
            return np.empty(shape, dtype)
        return np.ndarray(shape, dtype, content, self.offset, (self.size, *self.strides))

    def remainder(self, count: int) -> list[str]:
        """A note on the bytes after the last whole line."""
        if count <= 0:
            return []
        return [f"Dropped the last line, which has only {count:,} of its {self.size:,} bytes."]


class Piped(LineFeed):
    """Raw lines from a stream, laid out as an ENVI header says. Its number of lines is ignored."""

    def __init__(self, stream: BufferedIOBase, header: Path) -> None:
        self._stream, self._raw = stream, _RawLines.of(header)
        redirected = [path for path in [Path("/dev/stdin")] if path.is_file()]  # as by < FILE
        super().__init__(replace(self._raw.line_template, files=(header, *redirected)))

    def __iter__(self) -> Iterator[Numbers]:
        self._stream.read(self._raw.start)
        while len(content := self._stream.read(self._raw.size)) == self._raw.size:
            self.backlog = self._waiting()
            yield self._raw.parsed(content)
        self.notes += self._raw.remainder(len(content))

    def _waiting(self) -> int | None:
        with suppress(ImportError, OSError):
            import fcntl
            import termios

            count = fcntl.ioctl(self._stream, termios.FIONREAD, bytes(4))
            return int(np.frombuffer(count, np.int32)[0]) // self._raw.size
        return None


class Followed(LineFeed):
    """An ENVI file that is still being written. It ends after ``idle`` seconds without growth, or
    once it has grown to the number of lines that its header promised."""

    def __init__(self, path: Path, header: Path | None, idle: float) -> None:
        self._idle, deadline = idle, time.monotonic() + idle
        while True:  # the camera may not have made its files yet
            try:
                self._header, self._data = _header_and_data(path, header)
                self._raw = _RawLines.of(self._header)
                break
            except HsadError as error:
                unfinished = isinstance(error, MissingFileError) or _just_written(path, header)
                if not unfinished or time.monotonic() > deadline:
                    raise
                time.sleep(5 * _POLL_SECONDS)
        super().__init__(replace(self._raw.line_template, files=(self._data, self._header)))

    def __iter__(self) -> Iterator[Numbers]:
        raw, done, size, grown = self._raw, 0, -1, time.monotonic()
        with reading(self._data), open(self._data, "rb") as file:
            promised = self._promised()
            if promised <= (os.fstat(file.fileno()).st_size - raw.start) // raw.size:
                promised = 0  # the header only counts the lines written so far
            while not (done == promised > 0 and self._promised() == promised):
                size, before = os.fstat(file.fileno()).st_size, size
                if size < before:
                    raise InputError("It has shrunk, so another scan has replaced it. Start again.")
                grown = time.monotonic() if size > before else grown
                waiting = max(size - raw.start, 0) // raw.size - done
                count = min(waiting, _BATCH_LINES)
                if not count:
                    if time.monotonic() - grown > self._idle:
                        self.notes.append(f"Stopped after {self._idle:g} s without a new line.")
                        break
                    time.sleep(_POLL_SECONDS)
                file.seek(raw.start + done * raw.size)
                done, self.backlog = done + count, waiting - count
                yield raw.parsed(file.read(count * raw.size))
        self.notes += raw.remainder(size - raw.start - done * raw.size)

    def _promised(self) -> int:
        with suppress(HsadError, OSError):  # it may be in the middle of being rewritten
            return Header(self._header).integer("lines", 0, 0)
        return 0


def _header_and_data(path: Path, header: Path | None) -> tuple[Path, Path]:
    with reading(path):
        path.stat()
        if header is None and path.suffix.lower() == ".hdr":
            return path, envi.find_data(path)
        header = header or envi.find_header(path)
    if header is None:
        raise MissingFileError(
            f"{path} has no ENVI header, and only ENVI files can be followed. Give one with "
            "--header, or leave out --follow."
        )
    return header, path


def _just_written(path: Path, header: Path | None) -> bool:
    """Whether a header that cannot be read may only be half there."""
    with suppress(HsadError, OSError):
        return time.time() - _header_and_data(path, header)[0].stat().st_mtime < 0.5
    return False
