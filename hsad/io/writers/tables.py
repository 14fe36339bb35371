"""CSV and JSON text that other programs read safely."""

import csv
import io
import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any


def to_csv(columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> str:
    return "".join(csv_lines(columns, ([row.get(column) for column in columns] for row in rows)))


def csv_lines(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> Iterator[str]:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    for row in chain([header], rows):
        line = io.StringIO()
        csv.writer(line).writerow(f"'{c}" if _is_formula(c) else cell_text(c) for c in row)
        yield line.getvalue()


def cell_text(value: Any) -> str:
    """Nothing for what is unknown, and spaces between the items of a list."""
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return ""
    return " ".join(map(str, value)) if isinstance(value, (list, tuple)) else str(value)


def to_json(value: Any, indent: int | None = 2) -> str:
    """Strict JSON, with null for NaN and infinity."""
    try:
        return json.dumps(value, indent=indent, allow_nan=False)
    except (ValueError, TypeError):  # searching 100,000 objects for NaN first would take seconds
        return json.dumps(_strict(value), indent=indent, allow_nan=False)


def _is_formula(cell: Any) -> bool:
    return isinstance(cell, str) and cell.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r"))


def _strict(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
