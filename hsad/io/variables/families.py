"""Cubes stored as a variable to a band, such as Lt_450, Lt_470, and so on."""

import posixpath
import re
from collections import defaultdict
from math import prod

from ...errors import InputError
from ...image import arrays
from ...image.cube import Cube
from ...notes import option
from ..base import metadata
from ..base.request import Request
from ..base.stack import stack
from ..cf.bands import own_wavelength
from ..cf.dataset import Variable, leaf
from ..cf.values import with_values
from .labels import is_label_name
from .listing import Variables, is_ancillary

_NUMBER = re.compile(r"\d+(?:\.\d+)?")
_FEWEST = 3


def choose_family(variables: Variables, request: Request) -> tuple[str, list[Variable]] | None:
    """The pattern and members of the family that is the cube, if one is."""
    families = _families(variables)
    if request.variable is not None:
        wanted = request.variable.strip("/_*").lower()
        if any(wanted in (name.lower(), leaf(name)) for name in variables.arrays):
            return None
        names = [n for n in families if wanted in (n.lower().strip("/_*"), leaf(n).strip("_*"))]
    else:
        shapes = [array.shape for array in variables.arrays.values()]
        if any(len(shape) == 3 and min(shape) > 4 for shape in shapes):
            return None
        largest = max((prod(shape) for shape in shapes if len(shape) == 2), default=0)
        names = [name for name, members in families.items() if prod(members[0].shape) == largest]
        names = [name for name in names if not is_ancillary(name) and not is_label_name(name)]
    if len(names) > 1:
        listed = ", ".join(f"'{name}' ({len(families[name])} bands)" for name in names)
        raise InputError(
            f"It holds {len(names)} possible cubes, each as a variable to a band: {listed}. "
            f"Choose one, as in {option('variable', names[0])}."
        )
    return (names[0], families[names[0]]) if names else None


def _families(variables: Variables) -> dict[str, list[Variable]]:
    """Images of one shape whose names differ only in numbers, or that each have a wavelength."""
    groups: dict[str, list[Variable]] = defaultdict(list)
    for name in variables.arrays:
        variable, (group, last) = variables.variable(name), posixpath.split(name)
        if sum(size > 1 for size in variable.shape) != 2:
            continue
        if _NUMBER.search(last):
            groups[posixpath.join(group, _NUMBER.sub("*", last))].append(variable)
        elif own_wavelength(variable):
            groups[posixpath.join(group, "*")].append(variable)
    return {name: _ordered(members) for name, members in groups.items() if len(members) >= _FEWEST}


def _ordered(members: list[Variable]) -> list[Variable]:
    if all(map(own_wavelength, members)):
        return sorted(members, key=lambda member: (own_wavelength(member) or [0])[0])
    return sorted(members, key=lambda member: [float(n) for n in _NUMBER.findall(member.name)])


def join(variables: Variables, pattern: str, members: list[Variable]) -> Cube:
    """The family as one cube, each band with its own packing and missing data."""
    parts = [
        with_values(Cube(arrays.as_band(m.source), variables.format, variables.files, pattern), m)
        for m in members
    ]
    names = [posixpath.basename(member.name) for member in members]
    cube = stack(parts, names).noting(
        f"Joined {len(members)} variables, '{names[0]}' to '{names[-1]}', as the bands of one "
        f"cube. To read something else, give {option('variable')}."
    )
    bands = [band for member in members if (band := own_wavelength(member))]
    if len(bands) < len(members):
        return metadata.with_named_wavelengths(cube, names)
    centres, units, widths = zip(*bands, strict=True)
    known = all(width is not None and width.size == 1 for width in widths)
    return metadata.with_wavelengths(cube, centres, units[0], widths if known else None)
