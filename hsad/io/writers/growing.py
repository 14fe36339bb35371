"""Files that grow during a scan, and are valid after every addition."""

import io
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import count
from pathlib import Path

import numpy as np

from ..._types import Floats
from ...errors import OutputError
from . import maps
from .staging import Staging, writing
from .tables import csv_lines


class GrowingNpy:
    def __init__(self, path: Path, empty: maps.OutputMap) -> None:
        self._path, self._rows, self._width = path, 0, empty.image.shape[1]
        with Staging() as staging:
            staging.write(path, self._header())

    def add(self, rows: Floats) -> None:
        with writing(self._path), open(self._path, "r+b") as file:
            file.seek(0, io.SEEK_END)
            file.write(rows.astype("<f8").tobytes())
            self._rows += len(rows)
            file.seek(0)
            file.write(self._header())

    def _header(self) -> bytes:
        """NumPy pads it so that the first axis can grow without changing its length."""
        header = io.BytesIO()
        facts = {"descr": "<f8", "fortran_order": False, "shape": (self._rows, self._width)}
        np.lib.format.write_array_header_1_0(header, facts)
        return header.getvalue()


class GrowingEnvi:
    def __init__(self, path: Path, empty: maps.OutputMap) -> None:
        self._path, self._data, self._rows = path, maps.envi_data_path(path), 0
        with Staging() as staging:
            maps.write_envi(empty, path, staging)
        self._text = path.read_text("utf-8")

    def add(self, rows: Floats) -> None:
        with writing(self._data), open(self._data, "ab") as file:
            file.write(rows.astype("<f4").tobytes())
        self._rows += len(rows)
        text = re.sub(r"(?m)^lines = \d+", f"lines = {self._rows}", self._text)
        with writing(self._path), open(self._path, "r+b") as file:  # it only ever gets longer
            file.write(text.encode())


class GrowingCsv:
    """On Windows a spreadsheet locks the file that it shows. Rows then wait until it is free."""

    def __init__(self, path: Path, columns: Sequence[str]) -> None:
        self.path, self._columns = path, columns
        self._header = "".join(csv_lines(columns, []))
        self._waiting: list[str] = []
        self.begun = False
        self._catch_up()

    def add(self, rows: Iterable[Mapping[str, object]]) -> None:
        cells = ([row[column] for column in self._columns] for row in rows)
        _, *lines = csv_lines(self._columns, cells)
        if lines:
            self._waiting += lines
            self._catch_up()

    def close(self) -> Path | None:
        """If the file is still locked, put the rows that wait in a new one, and give its name."""
        self._catch_up()
        if self.begun and not self._waiting:
            return None
        names = (self.path.with_stem(f"{self.path.stem}-{number}") for number in count(2))
        spare = next(name for name in names if not os.path.lexists(name))
        with Staging() as staging:
            staging.write(spare, self._header + "".join(self._waiting))
        return spare

    def _catch_up(self) -> None:
        try:
            if not self.begun:
                with Staging() as staging:
                    staging.write(self.path, self._header)
                self.begun = True
            if self._waiting:
                with writing(self.path), open(self.path, "ab") as file:
                    file.write("".join(self._waiting).encode())
                self._waiting.clear()
        except OutputError as error:
            if not isinstance(error.__cause__, PermissionError):
                raise
