"""The table of numbers in a text file: where it starts and ends, and its headings."""

import csv
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from ...._types import Floats
from ....errors import InputError
from ..axes import is_unit, role
from .lines import SPACE, Line, split_lines
from .numbers import to_numbers

_NEARLY_A_NUMBER = re.compile(r"(?:[a-z]+ )?\S?[-+]?\d*[.,]\d+\S{0,3}")


@dataclass(frozen=True)
class Table:
    """Rows of equally many cells, each a number or missing, except in the ``text_columns``."""

    rows: list[list[str]]
    text_columns: list[int]
    headings: list[list[str]]
    """Up to two lines just above the rows that have a cell for each column, the nearest last."""
    preamble: list[str]
    """All lines above the rows."""
    notes: list[str]
    separator: str

    @property
    def numeric_columns(self) -> list[int]:
        return [k for k in range(len(self.rows[0])) if k not in self.text_columns]

    @property
    def names(self) -> list[str]:
        """A heading for each column, empty where there is none, with the unit from below it."""
        if len(self.headings) == 2 and _is_units(self.headings[1]):
            return list(map(_with_unit, *self.headings))
        return self.headings[-1] if self.headings else [""] * len(self.rows[0])

    def numbers(self) -> tuple[Floats, list[str]]:
        """The values of the numeric columns, and all notes on how they were read."""
        columns = self.numeric_columns
        cells = [[row[k] for k in columns] for row in self.rows]
        values, notes = to_numbers(cells, self.separator)
        return values, self.notes + notes


def _is_units(cells: Sequence[str]) -> bool:
    return any(map(is_unit, cells)) or all(re.fullmatch(r"[(\[].*[)\]]|%|-|", c) for c in cells)


def _with_unit(name: str, unit: str) -> str:
    unit = unit.strip("()[] ")
    return f"{name} ({unit})" if is_unit(unit) or unit == "%" else name


def find_table(text: str) -> Table:
    """Titles above the table and totals below it are passed over. Nothing inside it is."""
    try:
        lines, separator = split_lines(text)
    except csv.Error as error:
        raise InputError(f"It is not a table ({error}). Export it as CSV.") from None
    data = [line for line in lines if not line.comment]
    numeric = _numeric_columns(data)
    start, stop = _extent(data, numeric)
    body = data[start:stop]
    columns = sorted(set().union(*(line.numeric | line.textual for line in body)))
    numeric &= set(columns)
    above = [line for line in lines if line.number < body[0].number]
    headings = _headings(above, body, columns, separator)

    notes = []
    if ignored := [line for line in data[stop:] if line.numeric]:
        notes.append(f"Ignored line {ignored[0].number} and what follows, below the table.")
    if headings:
        cells = headings[-1]
        if empty := [repr(cell) for k, cell in enumerate(cells) if cell and k not in columns]:
            notes.append(f"Ignored {', '.join(empty)}, without any value.")
    width = max(numeric) + 1
    return Table(
        rows=[_picked(_checked(line, numeric, width), columns) for line in body],
        text_columns=[k for k, column in enumerate(columns) if column not in numeric],
        headings=[_picked(cells, columns) for cells in headings],
        preamble=[line.text.strip(' \t;,|"') for line in above],
        notes=notes,
        separator=separator,
    )


def _numeric_columns(lines: Sequence[Line]) -> set[int]:
    """By a vote, in which a line counts for more the more of it is numbers."""
    votes: defaultdict[int, float] = defaultdict(float)
    for line in lines:
        if line.numeric:
            weight = len(line.numeric) ** 2 / (len(line.numeric) + len(line.textual))
            for column in line.numeric:
                votes[column] += weight
            for column in line.textual:
                votes[column] -= weight
    return {column for column, vote in votes.items() if vote > 0}


def _extent(lines: Sequence[Line], numeric: set[int]) -> tuple[int, int]:
    """The table's first line and the one after its last. Damaged rows at its ends are inside."""
    sound = [k for k, line in enumerate(lines) if line.numeric & numeric]
    sound = [k for k in sound if not lines[k].textual & numeric]
    if not sound:
        raise InputError(
            "It holds no table of numbers. Give a column of wavelengths and a column for each "
            "spectrum, or an ENVI .sli, .mat or .npy file."
        )
    most = max(len(lines[k].numeric) for k in sound)
    sound = [k for k in sound if not _is_setting(lines[k], most)]
    start, stop = sound[0], sound[-1] + 1
    while start and _is_row(lines[start - 1], lines[start], numeric):
        start -= 1
    if start > 1 and _is_under_heading(lines[start - 1], lines[start - 2]):
        start -= 1
    while stop < len(lines) and _is_row(lines[stop], lines[stop - 1], numeric):
        stop += 1
    return start, stop


def _is_setting(line: Line, most_numbers: int) -> bool:
    """Whether this is a line like 'Integration time,100' beside spectra that lie in rows."""
    return 0 in line.textual and len(line.numeric) <= 2 and 2 * len(line.numeric) < most_numbers


def _is_row(line: Line, neighbour: Line, numeric: set[int]) -> bool:
    """Whether a line beside the table is one of its rows, with a missing or a damaged number."""
    if len(line.cells) != len(neighbour.cells):
        return False
    if len(line.cells) == 1:
        is_nan = not line.textual and line.cells[0] != "-"  # a dash stands for 'no unit'
        return is_nan or bool(_NEARLY_A_NUMBER.fullmatch(line.cells[0]) and line.number > 1)
    if not line.numeric:
        return False
    mistyped = any(re.search(r"(?<![^\W\d])\d", line.cells[k]) for k in line.textual & numeric)
    return mistyped or (min(numeric) in line.numeric and line.textual <= numeric)


def _is_under_heading(line: Line, above: Line) -> bool:
    is_heading = not above.numeric and any(role(cell) == "wavelength" for cell in above.cells)
    return is_heading and bool(line.numeric) and 1 < len(line.cells) == len(above.cells)


def _checked(line: Line, numeric: set[int], width: int) -> list[str]:
    if wrong := line.textual & numeric:
        raise InputError(
            f"Line {line.number} has {line.cells[min(wrong)][:40]!r} where a number belongs. "
            "Correct it, or leave the cell empty. A file holds one table."
        )
    if 1 < len(line.cells) < width:
        raise InputError(
            f"Line {line.number} has {len(line.cells)} cells, where others have {width}. Write NaN "
            "for a missing value, and keep separators out of the numbers."
        )
    return line.cells


def _picked(cells: list[str], columns: Sequence[int]) -> list[str]:
    return [cells[k] if k < len(cells) else "" for k in columns]


def _headings(
    above: Sequence[Line], body: Sequence[Line], columns: Sequence[int], separator: str
) -> list[list[str]]:
    width, headings = columns[-1] + 1, list[list[str]]()
    numbered_rows = all(line.cells[0] == str(k) for k, line in enumerate(body, 1))
    for line in reversed(above[-2:]):
        cells = line.cells
        if separator == SPACE and len(cells) != width:
            cells = re.split(r"\s{2,}|\t", line.text.strip())  # names with spaces in them
        if numbered_rows and 1 < len(cells) == width - 1:
            cells = ["", *cells]  # R gives its row names no heading
        if len(cells) == width or (len(cells) > width and separator != SPACE):
            headings.insert(0, cells)
        elif not headings and separator != SPACE and _names_columns(line):
            raise InputError(
                f"Line {line.number} names {len(cells)} columns, but the rows have {width}. If "
                "the numbers have decimal commas, save the file with ';' or tabs between cells."
            )
        else:
            break
    return headings


def _names_columns(line: Line) -> bool:
    named = any(role(cell) == "wavelength" for cell in line.cells)
    return named and len(line.cells) > 1 and not line.comment
