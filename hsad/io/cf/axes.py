"""Which dimension is x, which is y and which holds the bands."""

import re
from dataclasses import replace
from typing import Literal

from ...image import arrays
from ..base import units
from .dataset import Dataset, Variable, leaf

Role = Literal["x", "y", "band"]

_COUNT = r"(number_of_|num_?|n_?)?"
_NAMES: dict[Role, str] = {
    "band": rf"(.*_)?{_COUNT}(band|wave|wv?l|chan|spectr|lambda).*",
    "x": rf"{_COUNT}(x|r?lon|east|col(?!ou?r)|sample|a?cross_?track|pixels_per_line|width).*",
    "y": rf"{_COUNT}(y(?!ear)|r?lat|north|row|(scan_?)?line|(down|along)_?track|height).*",
}
_STANDARD_NAMES: dict[Role, str] = {
    "band": r".*(wavelength|wavenumber)",
    "x": r"(grid_)?longitude|projection_x_.*",
    "y": r"(grid_)?latitude|projection_y_.*",
}
_DEGREES: dict[Role, str] = {"x": r"degrees?_?e(ast)?", "y": r"degrees?_?n(orth)?"}


def _matching(patterns: dict[Role, str], text: str | None) -> Role | None:
    lower = (text or "").lower()
    return next((role for role, pattern in patterns.items() if re.fullmatch(pattern, lower)), None)


def role_by_name(dimension: str) -> Role | None:
    return _matching(_NAMES, dimension)


def degrees_role(variable: Variable) -> Role | None:
    """'x' for a variable in degrees east, and 'y' for one in degrees north."""
    return _matching(_DEGREES, variable.attributes.text("units"))


def declared_role(variable: Variable) -> Role | None:
    """What a coordinate's attributes say that it is."""
    text = variable.attributes.text
    return (
        _matching({"x": "x|geox|lon", "y": "y|geoy|lat"}, text("axis", "_CoordinateAxisType"))
        or _matching(_STANDARD_NAMES, text("standard_name"))
        or degrees_role(variable)
        or ("band" if has_spectral_unit(variable) else None)
    )


def has_spectral_unit(variable: Variable) -> bool:
    """Whether it is in nm or wavenumbers. Micrometres also measure a microscope's stage."""
    unit = variable.attributes.text("units")
    return bool(units.metres_per(unit)) or (units.metres_in(unit) or 1) <= 1e-9


def roles(dataset: Dataset) -> dict[str, Role]:
    """The role of every dimension that has one: by its coordinate's attributes, else by name."""
    variables = dataset.variables.values()
    names = {dimension for variable in variables for dimension in variable.dimensions}
    found = {name: role for name in names if (role := role_by_name(name))}
    for variable in variables:
        if len(variable.dimensions) != 1 or not (role := declared_role(variable)):
            continue
        dimension = variable.dimensions[0]
        if variable.leaf == leaf(dimension) and not (role == "band" and dimension in found):
            found[dimension] = role
        else:
            found.setdefault(dimension, role)
    return found


def band_axis(variable: Variable, known: dict[str, Role]) -> int | None:
    """The axis that is named as spectral, or else the only one that is neither x nor y."""
    found = [known.get(dimension) for dimension in variable.dimensions]
    for role in ("band", None):
        if len(found) == 3 and found.count(role) == 1:
            return found.index(role)
    wavelengths = variable.attributes.numbers("wavelengths", "wavelength")
    if wavelengths is not None and variable.shape.count(wavelengths.size) == 1:
        return variable.shape.index(wavelengths.size)
    return None


def squeeze(variable: Variable) -> Variable:
    """Without the axes of length one that make it more than a cube, such as a single time."""
    single = [axis for axis, size in enumerate(variable.shape) if size == 1]
    extra = len(variable.shape) - 3
    if not 0 < extra <= len(single):
        return variable
    kept = [axis for axis in range(len(variable.shape)) if axis not in single[:extra]]
    dimensions = tuple(variable.dimensions[axis] for axis in kept if variable.dimensions)
    return replace(variable, source=arrays.Squeezed(variable.source, kept), dimensions=dimensions)


def upright(variable: Variable, known: dict[str, Role]) -> Variable:
    """With y before x, so that rows run along y.

    One name is too little to go by: in (sample, point, wavelength), a sample is a scan line.
    """
    band = band_axis(variable, known)
    image = [axis for axis in range(len(variable.dimensions)) if axis != band]
    if len(image) != 2:
        return variable
    first, second = (known.get(variable.dimensions[axis]) for axis in image)
    if (first, second) != ("x", "y"):
        return variable
    order = list(range(len(variable.shape)))
    order[image[0]], order[image[1]] = image[1], image[0]
    dimensions = tuple(variable.dimensions[axis] for axis in order)
    return replace(variable, source=arrays.transpose(variable.source, order), dimensions=dimensions)
