"""Maps that are made a region at a time, and kept on disk for a large scene."""

import tempfile
from typing import IO, Self

import numpy as np

from ...._types import Floats, Region
from ....errors import OutputError
from ....image import arrays

MOST_HELD = 8 * 2**20  # bytes


class MapStore:
    """A (rows, maps, columns) array that is NaN wherever nothing has been put.

    The first pieces stay in memory, and the rest go to a temporary file.
    """

    def __init__(self) -> None:
        self.regions: list[Region] = []
        self._pieces: list[Floats | int] = []  # each piece, or where it starts in the file
        self._file: IO[bytes] | None = None
        self._bytes = 0
        self._maps = 0
        self._dtype: np.dtype[np.floating] = np.dtype(np.float64)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._pieces.clear()
        if self._file:
            self._file.close()

    def put(self, region: Region, piece: Floats) -> None:
        self._maps, self._dtype = piece.shape[1], piece.dtype
        self._bytes += piece.nbytes
        self.regions.append(region)
        self._pieces.append(piece if self._bytes <= MOST_HELD else self._written(piece))

    def get(self, region: Region) -> Floats:
        rows, columns = arrays.extent(region)
        maps = np.full((rows, self._maps, columns), np.nan, self._dtype)
        for own, piece in zip(self.regions, self._pieces, strict=True):
            if shared := arrays.overlap(own, region):
                source, target = arrays.relative(shared, own), arrays.relative(shared, region)
                width = own[1].stop - own[1].start
                part = (
                    self._read(piece, source[0], width)
                    if isinstance(piece, int)
                    else piece[source[0]]
                )
                maps[target[0], :, target[1]] = part[..., source[1]]
        return maps

    def _written(self, piece: Floats) -> int:
        try:
            self._file = self._file or tempfile.TemporaryFile(prefix="hsad-", buffering=0)  # noqa: SIM115
            start, left = self._file.seek(0, 2), np.ascontiguousarray(piece).reshape(-1).view("u1")
            while len(left):
                left = left[self._file.write(left.data) :]
        except OSError as error:
            raise OutputError(
                "auto keeps the maps of a large scene in a temporary file, and writing it failed: "
                f"{error.strerror}. Set TMPDIR to a folder with room for 50 bytes a pixel."
            ) from error
        return start

    def _read(self, start: int, rows: slice, width: int) -> Floats:
        assert self._file
        row_bytes = self._maps * width * self._dtype.itemsize
        self._file.seek(start + rows.start * row_bytes)
        data = self._file.read((rows.stop - rows.start) * row_bytes)
        return np.frombuffer(data, self._dtype).reshape(-1, self._maps, width)
