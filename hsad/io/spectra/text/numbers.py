"""Numbers as spreadsheets and people write them, with either decimal mark."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...._types import Floats
from ....errors import InputError

_MISSING = re.compile(
    r"|[-+]?(?:nan|inf|infinity)|n/?a|<na>|null|none|[-–—.?]|--+|#[a-z/0]+[!?]?", re.I
)
_SIGNS = str.maketrans("−–", "--")
_SPACED = re.compile(r"^([-+]?\d{1,3})((?:[ '’]\d{3})+)(?=$|[.,]\d+$)")
_DECIMAL = re.compile(r"[-+]?(?:\d++[.,]?\d*+|[.,]\d+)(?:[ed][-+]?\d+)?", re.I)
PLAIN = re.compile(r"-?\d++\.?\d*+(?:[eE][-+]?\d+)?")  # nearly all cells, so it is tried first
_TWO_WAYS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:,\d{2,3})*,\d{3}(?:\.\d*)?"),
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?"),
}
_LONGEST = 100  # characters in a number; a longer cell would be slow to search
_OTHER = {",": ".", ".": ","}
_UNIT = re.compile(r"\s*(?:%|[nuµμ]m)$")


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


@lru_cache(maxsize=1024)  # names repeat, and are the slowest to rule out
def is_number(cell: str) -> bool:
    if PLAIN.fullmatch(cell):
        return True
    bare = _bare(cell)
    return any(pattern.fullmatch(bare) for pattern in (_DECIMAL, *_GROUPED.values()))


def to_numbers(rows: Sequence[Sequence[str]], separator: str) -> tuple[Floats, list[str]]:
    """Cells that are numbers or missing, with a note if their notation had to be guessed."""
    with suppress(ValueError):
        values = np.array(rows, float)
        if ((values > 0) & (values < 1)).any():  # so the point is the decimal mark
            return np.where(np.isinf(values), np.nan, values), []
    notation = notation_of(rows, separator)
    values = np.array([[notation.value(cell) for cell in row] for row in rows])
    return values, [notation.note] if notation.note else []


@dataclass(frozen=True)
class Notation:
    """How one file writes numbers. It matters only for those like 1,234, which read two ways."""

    grouping: str | None = None
    """The mark that such a number has between its thousands."""
    note: str | None = None

    def value(self, cell: str) -> float:
        """The number in a cell for which `is_number` or `is_missing` holds."""
        if self.grouping != "." and PLAIN.fullmatch(cell):
            return float(cell)
        if is_missing(cell):
            return np.nan
        bare = _bare(cell)
        for mark, pattern in _GROUPED.items():
            if pattern.fullmatch(bare) and (mark == self.grouping or not _DECIMAL.fullmatch(bare)):
                bare = bare.replace(mark, "")
                break
        return float(bare.replace(",", ".").lower().replace("d", "e"))


def notation_of(rows: Sequence[Sequence[str]], separator: str) -> Notation:
    """The notation that a table's numbers show, or else the separator between its cells."""
    cells = {_bare(cell) for cell in set().union(*rows) if not is_missing(cell)}
    doubtful = sorted(cell for cell in cells if _TWO_WAYS.fullmatch(cell))
    if not doubtful:
        return Notation()
    decimal_marks = {_decimal_mark(cell) for cell in cells.difference(doubtful)} - {""}
    if len(decimal_marks) > 1:
        raise InputError(
            f"It has both '.' and ',' as decimal marks, so {doubtful[0]} could mean two numbers. "
            "Save it with one decimal mark and without thousands separators."
        )
    if decimal_marks:
        return Notation(_OTHER[decimal_marks.pop()])
    marks = {cell[-4] for cell in doubtful}
    if len(marks) > 1:
        raise InputError(
            f"Either '.' or ',' could be the decimal mark in numbers like {doubtful[0]}. "
            "Save it without thousands separators."
        )
    mark = marks.pop()
    # Where the comma is the decimal mark, spreadsheets seldom put it between cells too.
    if mark == separator or _passes_a_thousand(rows):
        return Notation(mark, f"Took the '{mark}' in {doubtful[0]} to separate thousands.")
    if mark == ",":
        return Notation(None, f"Took the ',' in {doubtful[0]} for a decimal mark.")
    return Notation()


def _bare(cell: str) -> str:
    """Without the dress that a spreadsheet's formats give it."""
    if PLAIN.fullmatch(cell) or len(cell) > _LONGEST:
        return cell
    bare = _UNIT.sub(
        "", unicodedata.normalize("NFKC", cell).translate(_SIGNS).lstrip("='").strip('"')
    )
    if bare.startswith("(") and bare.endswith(")"):
        bare = "-" + bare[1:-1]
    elif bare.endswith("-"):
        bare = "-" + bare[:-1]
    return _SPACED.sub(lambda match: match[1] + re.sub(r"\D", "", match[2]), bare)


def _decimal_mark(bare: str) -> str:
    """The decimal mark that an unambiguous number shows, if any."""
    for mark, pattern in _GROUPED.items():
        if pattern.fullmatch(bare):
            return _OTHER[mark]
    return "," if "," in bare else "." if "." in bare else ""


def _passes_a_thousand(rows: Sequence[Sequence[str]]) -> bool:
    """Whether a number like 990 has a neighbour like 1,000, along the table's length."""
    lines = [*zip(*rows, strict=True)] if len(rows[0]) < len(rows) else rows
    pattern = re.compile(r"(?:^| )(?:[5-9]\d\d 1[.,]\d{3}|1[.,]\d{3} [5-9]\d\d)(?: |$)")
    return any(pattern.search(" ".join(line)) for line in lines)
