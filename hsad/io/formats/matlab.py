"""MATLAB v5 files (what `save -v6` and `-v7` write).

SciPy's reader crashes the interpreter on some damaged files, and inflates a variable before its
size can be checked, so the numeric arrays, structs and cells are parsed here.
"""

import struct
import zlib
from collections.abc import Iterator
from math import prod
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..._types import Ints, Numbers
from ...errors import InputError
from ...image import arrays
from ...image.arrays import Source
from ...image.cube import describe_shape
from ..base.memory import require_memory
from ..base.raw import RawArray
from ..cf.dataset import Attributes, leaf
from ..variables.listing import Variables, check_limits, is_unit_text

MAX_SPARSE = 2**26
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_TEXT_TYPES = {16: "u1", 17: "u2", 18: "u4"}  # UTF-8, -16 and -32
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT, _CHAR, _SPARSE, _NUMERIC = 1, 2, 4, 5, range(6, 16)
_COMPLEX = 0x800
_PIECE = 2**20
_MOST_INFLATION = 1100  # deflate cannot do better than 1032 to 1
_TOO_LARGE = "Save it again with save(..., '-v7.3'), or as ENVI; those are streamed."


def is_v5(start: bytes) -> bool:
    return start[124:128] in (b"\x00\x01IM", b"\x01\x00MI")


def variables(path: Path) -> Variables:
    """The numeric arrays of a file. Large ones that are not compressed stay on disk."""
    size = path.stat().st_size
    with open(path, "rb") as file:
        parser = _Parser(path, "<" if file.read(128)[126:] == b"IM" else ">")
        while (start := file.tell()) + 8 <= size:
            kind, length = struct.unpack(f"{parser.order}II", file.read(8))
            end = start + 8 + length
            if end > size:
                raise InputError(
                    f"It is truncated: a variable ends at byte {end:,}, but the file has "
                    f"{size:,}. Copy or download it again."
                )
            if kind == _COMPRESSED:
                stream = _Inflating(file, length)
                parser.matrix(stream, "")
                stream.verify()
            elif kind == _MATRIX:
                file.seek(start)
                parser.matrix(_Stream(file, length + 8), "")
            elif kind or length:
                raise ValueError(f"an element of type {kind} at byte {start:,}")
            else:
                break  # zero padding
            file.seek(end)
    return Variables(path, "MATLAB v5", parser.found, "F", texts=parser.texts)


def sparse_image(shape: tuple[int, ...], rows: Ints, starts: Ints, values: Numbers) -> Numbers:
    """Where a matrix in compressed columns is nonzero, which is all that matters of labels."""
    count = int(starts[-1])
    columns = np.searchsorted(starts, np.arange(len(rows[:count])), "right") - 1
    image = np.zeros(shape, np.uint8)
    image[rows[:count], columns] = values[:count] != 0
    return image


class _Stream:
    """Up to ``limit`` bytes of a file, from where it stands."""

    def __init__(self, file: BinaryIO, limit: int) -> None:
        self.file, self.limit, self.position = file, limit, 0

    def claim(self, count: int) -> None:
        if not 0 <= count <= self.limit - self.position:
            raise EOFError(f"an element claims {count:,} bytes that are not there")

    def read(self, count: int) -> Any:
        self.claim(count)
        self.position += count
        return self._fetch(count)

    def skip(self, count: int) -> None:
        self.claim(count)
        self.position += count
        self.file.seek(count, 1)

    def _fetch(self, count: int) -> Any:
        return self.file.read(count)


class _Inflating(_Stream):
    def __init__(self, file: BinaryIO, length: int) -> None:
        super().__init__(file, length * _MOST_INFLATION)
        self._left, self._zlib = length, zlib.decompressobj()

    def skip(self, count: int) -> None:
        self.claim(count)
        for start in range(0, count, _PIECE):
            self.read(min(_PIECE, count - start))

    def verify(self) -> None:
        """Read on to the checksum, without which damage inside the data would pass unseen."""
        while not self._zlib.eof and (self._piece(_PIECE) or self._left):
            pass

    def _fetch(self, count: int) -> Any:
        data, filled = np.empty(count, np.uint8).data, 0
        while filled < count:
            piece = self._piece(min(count - filled, 8 * _PIECE))
            if not piece and (self._zlib.eof or not self._left):
                raise EOFError("a compressed variable ends early")
            data[filled : filled + len(piece)] = piece
            filled += len(piece)
        return data

    def _piece(self, most: int) -> bytes:
        packed = self._zlib.unconsumed_tail
        if not packed:
            packed = self.file.read(min(self._left, _PIECE))
            self._left = self._left - len(packed) if packed else 0
        return self._zlib.decompress(packed, most)


class _Parser:
    def __init__(self, path: Path, order: str) -> None:
        self.path, self.order = path, order
        self.found: dict[str, Source] = {}
        self.texts = Attributes()
        self._seen = 0

    def matrix(self, stream: _Stream, name: str, depth: int = 0) -> None:
        """Read one array element, and whatever it contains."""
        self._seen += 1
        check_limits(depth, self._seen)
        kind, length = struct.unpack(f"{self.order}II", stream.read(8))
        if kind != _MATRIX:
            raise ValueError(f"an element of type {kind} where an array belongs")
        end = stream.position + length
        flags = int(self._numbers(stream)[0]) if length else 0
        kind = flags & 0xFF
        if kind in (_CELL, _STRUCT, _CHAR, _SPARSE, *_NUMERIC) and not flags & _COMPLEX:
            shape = tuple(int(size) for size in self._numbers(stream))
            own_name = self._numbers(stream).tobytes().decode("utf-8", "replace")
            name = name or own_name
            if min(shape) < 0:
                raise ValueError(f"an array of shape {describe_shape(shape)}")
            if kind in (_CELL, _STRUCT):
                for member in self._members(stream, name, prod(shape), kind == _STRUCT):
                    self.matrix(stream, member, depth + 1)
            elif kind == _CHAR:
                if is_unit_text(name, prod(shape)):
                    self.texts[leaf(name)] = self._text(stream)
            elif name and kind == _SPARSE:
                self._sparse(stream, name, shape)
            elif name:  # a nameless array is MATLAB's own workspace
                self.found[name] = self._dense(stream, name, shape)
        if depth:
            stream.skip(end - stream.position)

    def _members(self, stream: _Stream, name: str, count: int, fields: bool) -> Iterator[str]:
        suffixes = [""]
        if fields:
            width, text = int(self._numbers(stream)[0]), self._numbers(stream).tobytes()
            names = [text[k : k + width].split(b"\0")[0] for k in range(0, len(text), width or 1)]
            suffixes = ["." + field.decode("utf-8", "replace") for field in names]
        for k in range(count if suffixes else 0):
            yield from (name + (f"({k + 1})" if count > 1 else "") + end for end in suffixes)

    def _tag(self, stream: _Stream) -> tuple[np.dtype[Any], int, int]:
        """An element's type, its length, and the padding after it."""
        (word,) = struct.unpack(f"{self.order}I", stream.read(4))
        if word >> 16:  # a small element shares eight bytes with its tag
            kind, length, padding = word & 0xFFFF, word >> 16, 4 - (word >> 16)
        else:
            kind, (length,) = word, struct.unpack(f"{self.order}I", stream.read(4))
            padding = -length % 8
        stream.claim(length)
        code = _TYPES.get(kind) or _TEXT_TYPES.get(kind)
        if code is None:
            raise ValueError(f"an element of unknown type {kind}")
        return np.dtype(self.order + code), length, padding

    def _numbers(self, stream: _Stream) -> Any:
        dtype, length, padding = self._tag(stream)
        require_memory(length, "A MATLAB v5 element", _TOO_LARGE)
        numbers = np.frombuffer(stream.read(length), dtype)
        stream.skip(padding)
        return numbers

    def _text(self, stream: _Stream) -> str:
        codes = self._numbers(stream)
        if codes.itemsize == 1:
            return str(codes.tobytes().decode("utf-8", "replace"))
        return "".join(map(chr, codes))

    def _dense(self, stream: _Stream, name: str, shape: tuple[int, ...]) -> Source:
        dtype, length, _ = self._tag(stream)
        if length != prod(shape) * dtype.itemsize:
            raise ValueError(f"'{name}' is {describe_shape(shape)} but has {length:,} bytes")
        if not isinstance(stream, _Inflating) and length > _PIECE:
            raw = RawArray(self.path, shape[::-1], dtype, stream.file.tell())
            return arrays.transpose(raw, range(len(shape))[::-1])
        what = f"The MATLAB v5 variable '{name}' ({describe_shape(shape)})"
        require_memory(length, what, _TOO_LARGE)
        try:
            values = np.frombuffer(stream.read(length), dtype)
        except MemoryError:
            raise InputError(f"{what} does not fit in memory. {_TOO_LARGE}") from None
        return values.astype(dtype.newbyteorder("="), copy=False).reshape(shape, order="F")

    def _sparse(self, stream: _Stream, name: str, shape: tuple[int, ...]) -> None:
        if prod(shape) <= MAX_SPARSE:
            rows, starts = self._numbers(stream), self._numbers(stream)
            dtype, length, _ = self._tag(stream)
            # MATLAB tags logical bytes as doubles.
            whole = length >= int(starts[-1]) * dtype.itemsize
            values = np.frombuffer(stream.read(length), dtype if whole else np.uint8)
            self.found[name] = sparse_image(shape, rows, starts, values)
