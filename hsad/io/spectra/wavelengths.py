"""Wavelengths that the user gives for a cube: a range, numbers, or a file that lists them."""

import os
import re
from dataclasses import replace
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from ..._types import Floats
from ...errors import InputError, OptionError
from ...image.arrays import read_all
from ...image.cube import Cube
from ...notes import option
from ..base import signatures
from ..base.guard import check_file, reading
from ..base.metadata import with_wavelengths
from ..formats.envi_header import Header, is_header_file
from ..readers import read_cube, read_variables
from ..sources import is_path, split_name
from ..variables.listing import Variables, is_wavelengths
from .axes import counts, role, unit_in, usual_unit
from .file import LibraryFile
from .library import Axis
from .text.table import find_table

_NUMBER = r"\s*(\d+\.?\d*|\.\d+)\s*"
_UNIT = r"(nm|[uµμ]m|cm-1)?\s*"
_RANGE = re.compile(rf"{_NUMBER}{_UNIT}[:–-]{_NUMBER}{_UNIT}", re.I)
_MAX_BYTES = 2**20


def is_range(given: object) -> bool:
    """Whether this is START:STOP, and not a file's name."""
    return isinstance(given, str) and _RANGE.fullmatch(given) is not None


def with_given_wavelengths(cube: Cube, given: Any) -> Cube:
    """The cube with these wavelengths in place of its own. None changes nothing."""
    if given is None:
        return cube
    count = cube.shape[2]
    if is_range(given):
        axis, origin = _from_range(given, count), given
    elif is_path(given):
        axis, origin = _from_file(given, count), os.path.basename(given)
    else:
        axis, origin = _from_numbers(given), option("wavelengths")
    if len(axis.positions) != count:
        raise InputError(
            f"{origin} gives {len(axis.positions):,} wavelength(s), and {cube.name or 'the cube'} "
            f"has {count} bands. Give one for every band, also for those that are dropped."
        )
    if not (np.isfinite(axis.positions) & (axis.positions > 0)).all():
        raise InputError(f"{origin} lacks a wavelength. Give a positive number for every band.")
    unit = axis.unit or usual_unit(axis.positions)
    bare = replace(cube, wavelengths=None, widths=None)
    labelled = with_wavelengths(bare, axis.positions, unit, axis.widths)
    if labelled.wavelengths is None:
        raise InputError(f"{origin} is in {unit!r}. Give wavelengths in nm or µm.")
    first, last = labelled.wavelengths[[0, -1]]
    widths = "" if labelled.widths is None else " and widths"
    own = "" if cube.wavelengths is None else ", in place of the cube's own"
    return labelled.noting(
        f"Took the bands' wavelengths ({first:.6g} to {last:.6g} nm){widths} from {origin}{own}."
    )


def _from_range(text: str, count: int) -> Axis:
    start, first_unit, stop, unit = _RANGE.findall(text)[0]
    mixed = first_unit and unit and first_unit.lower() != unit.lower()
    if mixed or float(start) == float(stop) or not (float(start) and float(stop)):
        raise OptionError(
            f"{option('wavelengths')} takes the wavelengths of the first and the last band, in one "
            f"unit, such as 400:1000; got {text!r}."
        )
    return Axis(np.linspace(float(start), float(stop), count), unit or first_unit or None)


def _from_numbers(given: Any) -> Axis:
    try:
        positions = np.atleast_1d(np.squeeze(np.array(given, float)))
    except (TypeError, ValueError):
        positions = np.empty(())
    if positions.ndim != 1:
        raise OptionError(
            f"{option('wavelengths')} is a file, 'START:STOP', or a number for each band."
        )
    return Axis(positions)


def _from_file(source: Any, count: int) -> Axis:
    path, name = split_name(source)
    if not path.exists() and re.fullmatch(r"[\d\s.,:;-]+(?:[nuµ]m)?", str(source)):
        raise OptionError(
            f"{option('wavelengths')} is a file, or START:STOP such as 400:1000; got {source!r}."
        )
    check_file(path)
    with reading(path):
        if variables := read_variables(path):
            axis = _from_variables(variables, name, count)
        elif is_header_file(path):
            axis = _from_header(Header(path))
        elif signatures.is_image(signatures.start_of(path)):
            axis = None
        else:
            axis = _from_table(path, count)
        return axis or _from_cube(path)


def _from_variables(variables: Variables, name: str | None, count: int) -> Axis | None:
    arrays = variables.arrays
    fitting = [key for key in arrays if prod(arrays[key].shape) == count]
    named = [key for key in fitting if is_wavelengths(key, arrays[key])]
    if name and name not in fitting:
        raise InputError(f"It has no {name!r} of {count} numbers, but {variables.describe()}.")
    chosen = [name] if name else named or fitting
    if len(chosen) > 1:
        raise InputError(f"It holds {variables.describe()}. Name one after the file and a colon.")
    if not chosen:
        return None
    unit = variables.variable(chosen[0]).attributes.text("units")
    return Axis(read_all(arrays[chosen[0]]).astype(float).ravel(), unit)


def _from_header(header: Header) -> Axis | None:
    positions, widths = header.numbers("wavelength"), header.numbers("fwhm")
    if not positions:
        return None
    unit = header.text("wavelength units")
    return Axis(np.array(positions), unit, np.array(widths) if widths else None)


def _from_cube(path: Path) -> Axis:
    other = read_cube(path)
    if other.wavelengths is None:
        raise InputError("It holds no wavelengths. Give a text file with one on each line.")
    return Axis(other.wavelengths, "nm", other.widths)


def _from_table(path: Path, count: int) -> Axis:
    if path.stat().st_size > _MAX_BYTES:
        raise InputError(
            "It is too large for a list of wavelengths. Give a text file with one on each line, or "
            "an ENVI header."
        )
    table = find_table(LibraryFile(path).text)
    values, names = table.numbers()[0], [table.names[k] for k in table.numeric_columns]
    if len(values) != count and values.shape[1] > len(values):
        values = values.T
        names = [row[table.text_columns[0]] if table.text_columns else "" for row in table.rows]
    columns = [(name, one) for name, one in zip(names, values.T, strict=True) if not counts(one)]
    if not columns:
        raise InputError("It holds band numbers, but no wavelengths. Add a column of those.")
    roles = [role(name) for name, _ in columns]
    at = roles.index("wavelength") if "wavelength" in roles else 0
    (name, positions), widths = columns[at], None
    if "width" in roles:
        widths = columns[roles.index("width")][1]
    elif not name and len(columns) > 1 and _look_like_widths(columns[1][1], positions):
        widths = columns[1][1]
    return Axis(positions, unit_in(name), widths)


def _look_like_widths(values: Floats, positions: Floats) -> bool:
    """Calibration files put widths second. Bands are about as wide as they are far apart."""
    spacing = np.median(np.abs(np.diff(positions))) if len(positions) > 1 else 0
    return bool(((values > spacing / 2) & (values < 10 * spacing)).all())
