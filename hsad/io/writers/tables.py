"""CSV and JSON text that other programs read safely."""

import csv
import io
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any


def to_csv(columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(columns)
    for row in rows:
        cells = (_strict(row.get(column)) for column in columns)
        writer.writerow(f"'{cell}" if _is_formula(cell) else cell for cell in cells)
    return text.getvalue()


def to_json(value: Any, indent: int | None = 2) -> str:
    """Strict JSON, with null for NaN and infinity."""
    return json.dumps(_strict(value), indent=indent, allow_nan=False)


def _is_formula(cell: Any) -> bool:
    return isinstance(cell, str) and cell.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r"))


def _strict(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
