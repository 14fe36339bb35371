"""Dark and white references, which take their axes from the cube that they correct."""

from contextlib import suppress
from math import prod
from pathlib import Path
from typing import Any

from ..errors import HsadError, InputError
from ..image.cube import Cube
from ..notes import option
from .base.guard import reading
from .base.request import Request
from .in_memory import from_lines
from .readers import read_cube, read_variables
from .recordings import references_beside
from .sources import is_path, split_name
from .table import read_file
from .variables.choice import cube_name


def read_references(
    cube: Cube, dark: Any, white: Any
) -> tuple[Cube | None, Cube | None, list[str]]:
    """The dark and white references, and notes. A recording's own serve unless others are given.

    A scan that is named by its file, not by its folder, is taken as it is.
    """
    given = {"dark": dark, "white": white}
    references = {kind: _read_reference(source, cube) for kind, source in given.items()}
    used, unused = [], []
    for kind, path in (references_beside(cube.files[0]) if cube.files else {}).items():
        if references[kind] is None:
            own = _read_reference(path, cube) if path in cube.files else None
            if own is not None and own.shape[1:] == cube.shape[1:]:
                references[kind] = own
                used.append(path.name)
            else:
                unused.append(path.name)
    notes = [f"Used the recording's {' and '.join(used)}."] if used else []
    if unused:
        notes.append(
            f"Did not apply {' and '.join(unused)}, which the recording has. Give its folder in "
            f"place of the scan, or give {option('dark')} and {option('white')}."
        )
    return references["dark"], references["white"], notes


def _read_reference(source: Any, cube: Cube) -> Cube | None:
    """A path, FILE:VARIABLE, a Cube, or an array of one line or of several."""
    if source is None or isinstance(source, Cube):
        return source
    if not is_path(source):
        return from_lines(source, cube.dimensions)
    path, variable = split_name(source)
    with suppress(HsadError):  # the plain reading below says what is wrong
        return _laid_out_like(cube, path, variable)
    return read_cube(path, variable=variable)


def _laid_out_like(cube: Cube, path: Path, variable: str | None) -> Cube:
    """The reference with the cube's columns and bands, whatever its shape alone would suggest."""
    with reading(path):
        if variables := read_variables(path):
            sizes = variables.arrays[cube_name(variables, Request(variable))].shape
        else:
            sizes = read_cube(path).shape
    _, columns, bands = cube.shape
    shape = max(prod(sizes) // (columns * bands), 1), columns
    reference = read_file(path, Request(variable, shape, cube.band_axis))
    if reference.shape != (*shape, bands):
        raise InputError("It does not have the cube's columns and bands.")
    return reference
