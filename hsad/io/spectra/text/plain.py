"""Spectra in CSV and text: in columns, in rows, or one below another."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...._types import Floats
from ....errors import InputError
from ..axes import counts, look_like_wavelengths, role, unit_in
from ..columns import Column, Context, from_columns
from ..file import LibraryFile
from ..library import Library
from .table import Table, find_table

_PLOT_COLUMN = re.compile(r"Column\s(\d+):\s*(.*?)(?:~~[\d, ]*)?")
_IN_LABEL = re.compile(r"\D*?(\d+(?:[.,]\d+)?)\D*(?:-1\W?)?")
_QUANTITY = re.compile(r"(?:refl\w*|values?|y|intensity)\W*(?:[(\[].*)?", re.I)


def read_plain_table(file: LibraryFile, bands: int | None) -> Library:
    """``bands`` is the cube's, which settles whether bare numbers lie in rows or in columns."""
    table = find_table(file.text)
    values, notes = table.numbers()
    all_headings = _headings(table)
    headings = [all_headings[k] for k in table.numeric_columns]
    labels = [row[table.text_columns[0]] for row in table.rows] if table.text_columns else None
    y_unit = (_stated(table, r"y units?") or "").lower()
    context = Context(
        stem=_stated(table, "name") or file.path.stem,
        unit=unit_in(_stated(table, r"x units?|wavelength units?") or ""),
        in_percent="percent" in y_unit or any(cell.endswith("%") for cell in table.rows[-1]),
    )

    if labels and _is_stacked(headings, values, labels):
        library = _stacked(headings, values, labels, context)
    else:
        columns = _in_rows(headings, values, labels, bands) or _in_columns(headings, values)
        library = from_columns(columns, context)
    spectra = [
        replace(one, name=f"{context.stem} {one.name}") if _QUANTITY.fullmatch(one.name) else one
        for one in library.spectra
    ]
    return Library(spectra, notes=(*notes, *library.notes))


def _stated(table: Table, key: str) -> str | None:
    """The value of a line like 'X Units: Wavelength (micrometers)' above the table."""
    pattern = re.compile(rf"(?:{key})\s*[:=][\s,;]*(.+)", re.I)
    return next((match[1] for line in table.preamble if (match := pattern.fullmatch(line))), None)


def _headings(table: Table) -> list[str]:
    """One for each column, empty where there is none."""
    width = len(table.rows[0])
    plotted = [match[2] for line in table.preamble if (match := _PLOT_COLUMN.fullmatch(line))]
    if len(plotted) == width:
        return plotted
    if plotted:
        raise InputError(
            f"It names {len(plotted)} columns, but its rows have {width}. Export it again."
        )
    return table.names


def _in_columns(headings: Sequence[str], values: Floats) -> list[Column]:
    first = values[0][~np.isnan(values[0])]
    if not any(headings) and len(first) > 1 and first[0] == 0 and counts(first):
        values = values[1:]  # pandas heads unnamed columns 0, 1, 2, ...
    return [Column(heading, column) for heading, column in zip(headings, values.T, strict=True)]


def _in_rows(
    headings: Sequence[str], values: Floats, labels: Sequence[str] | None, bands: int | None
) -> list[Column] | None:
    """The table turned on its side, if it has a row to a spectrum."""
    if any(role(heading) == "wavelength" for heading in headings):
        return None
    height, width = values.shape
    # A first column of numbers may only label the rows.
    empty_corner = labels is None and np.isnan(values[0, 0])
    skip = int(width > 1 and (empty_corner or _labels_rows(headings)))
    in_headings = _numbers_in(headings[skip:])
    across = values[0, skip:] if in_headings is None else in_headings
    runs_across, runs_down = look_like_wavelengths(across), look_like_wavelengths(values[:, 0])
    if labels is None and any(headings) and in_headings is None:
        sideways = False  # the headings name spectra
    elif runs_across != runs_down:
        sideways = runs_across and (in_headings is not None or bands != height or width > height)
    elif bands in (height, width - skip) and height != width - skip:
        sideways = bands != height
    else:
        sideways = width > height
    if not sideways:
        return None

    if labels is None:
        labels = [f"{row[0]:g}" if skip and not np.isnan(row[0]) else "" for row in values]
    rows = [Column(label, row[skip:]) for label, row in zip(labels, values, strict=True)]
    if in_headings is not None and runs_across:
        return [Column(f"wavelength ({unit_in(headings[-1]) or ''})", in_headings), *rows]
    return rows


def _labels_rows(headings: Sequence[str]) -> bool:
    return _numbers_in(headings[:1]) is None and _numbers_in(headings[1:]) is not None


def _numbers_in(headings: Sequence[str]) -> Floats | None:
    """The number in each of headings like '450', 'X450' or '450.5 nm'."""
    matches = [match for heading in headings if (match := _IN_LABEL.fullmatch(heading))]
    if len(matches) < len(headings):
        return None
    return np.array([float(match[1].replace(",", ".")) for match in matches])


def _is_stacked(headings: Sequence[str], values: Floats, labels: Sequence[str]) -> bool:
    """Whether a column of names says which spectrum each row belongs to, as in tidy data."""
    axes = [k for k, heading in enumerate(headings) if role(heading) == "wavelength"]
    if len(axes) != 1:
        return False
    return len(np.unique(values[:, axes[0]])) <= 0.75 * len(values) and len(set(labels)) > 1


def _stacked(
    headings: Sequence[str], values: Floats, labels: Sequence[str], context: Context
) -> Library:
    rows, spectra = dict[str, list[int]](), []
    for k, label in enumerate(labels):
        rows.setdefault(label, []).append(k)
    for label, own in rows.items():
        columns = _in_columns(headings, values[own])
        part = from_columns(columns, replace(context, stem=label)).spectra
        for one in part:
            spectra.append(replace(one, name=label if len(part) == 1 else f"{label} {one.name}"))
    return Library(spectra)
