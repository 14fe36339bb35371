"""The table in a file whose header says where it begins and what its columns are."""

import re
from collections.abc import Sequence

from ....errors import InputError
from ..columns import Column
from .lines import SPACE, cells_of
from .table import Table, find_table

_UNITS = re.compile(r'\s*"?\[.*')


def table_at(text: str, offset: int) -> Table:
    """The table from an offset on. Errors count lines from the top all the same."""
    return find_table("\n" * text.count("\n", 0, offset) + text[offset:])


def columns_below(
    text: str, marker: re.Pattern[str], names: Sequence[str]
) -> tuple[list[Column], list[str]]:
    """The columns under the line that has the marker, and notes on how they were read."""
    return _columns(table_at(text, _line(text, marker, 0).stop), names)


def columns_from(
    text: str, headings: re.Pattern[str], offset: int = 0
) -> tuple[list[Column], list[str]]:
    """The same, where the marked line holds the headings. A line of units may follow it."""
    line = _line(text, headings, offset)
    separator = next((mark for mark in ";\t|," if mark in text[line]), SPACE)
    names = [name for name in cells_of(text[line], separator) if name]
    units = _UNITS.match(text, line.stop)
    table = table_at(text, units.end() if units else line.stop)
    if len(names) == len(table.rows[0]):  # someone may have added a column of remarks
        names = [names[k] for k in table.numeric_columns]
    return _columns(table, names)


def find_column(columns: Sequence[Column], heading: str) -> Column | None:
    """The first whose heading has this pattern."""
    return next((one for one in columns if re.search(heading, one.heading[:80], re.I)), None)


def _line(text: str, marker: re.Pattern[str], offset: int) -> slice:
    found = marker.search(text, offset)
    if not found:
        raise InputError("Its header ends without a table of values. Export it again.")
    end = text.find("\n", found.start())
    return slice(found.start(), len(text) if end < 0 else end)


def _columns(table: Table, names: Sequence[str]) -> tuple[list[Column], list[str]]:
    values, notes = table.numbers()
    if values.shape[1] != len(names):
        raise InputError(
            f"Its rows have {values.shape[1]} numbers, where its header calls for {len(names)}. If "
            "the numbers have decimal commas, export it with ';' or tabs between them."
        )
    return list(map(Column, names, values.T)), notes
