"""Which variable is the cube."""

from dataclasses import replace
from math import prod

from ...errors import InputError
from ...image.cube import Cube
from ...notes import option
from ..base.request import Request
from ..cf.axes import band_axis, roles
from ..cf.bands import with_bands
from ..cf.dataset import Variable, leaf
from ..cf.place import with_place
from ..cf.values import with_values
from . import families
from .axes import fold, orient
from .labels import with_masks
from .listing import Variables, is_ancillary


def find_cube(variables: Variables, request: Request) -> Cube:
    """The cube among the variables, with all that they say of it."""
    upright = variables.upright()
    if family := families.choose_family(upright, request):
        return _from_family(upright, *family)
    name = cube_name(variables, request)
    stored = variables.variable(name)
    if upright.variable(name).dimensions == stored.dimensions:
        return _from_array(upright, name, request)
    axis = band_axis(stored, roles(variables.dataset))
    image = [k for k in range(len(stored.shape)) if k != axis]
    rows, columns = (stored.shape[k] for k in image)
    if axis is None or (request.shape == (rows, columns) and rows != columns):
        return _from_array(variables, name, request)
    x, y = (stored.dimensions[k] for k in image)
    overrule = (
        f" To keep the stored order, give {option('shape', (rows, columns))}."
        if rows != columns
        else ""
    )
    return _from_array(upright, name, request).noting(
        f"'{name}' stores '{x}' before '{y}'. Rows were taken along '{y}'.{overrule}"
    )


def _from_array(variables: Variables, name: str, request: Request) -> Cube:
    variable, dataset = variables.variable(name), variables.dataset
    image, band, axis = list(variable.dimensions), None, 2
    if len(variable.shape) == 2:
        source, notes, image = fold(variables, name, request.shape), list[str](), []
    else:
        stated = band_axis(variable, roles(dataset))
        stated = request.band_axis if stated is None else stated
        source, axis, notes = orient(variables, name, request.shape, stated)
        band = image.pop(axis) if image else None
    cube = Cube(source, variables.format, variables.files, name or None, notes=tuple(notes))
    cube = with_values(replace(cube, band_axis=axis, dimensions=tuple(image)), variable)
    cube = with_bands(cube, dataset, replace(variable, dimensions=tuple(image)), band)
    return with_masks(with_place(cube, dataset, variable, tuple(image)), variables)


def _from_family(variables: Variables, pattern: str, members: list[Variable]) -> Cube:
    cube, first = families.join(variables, pattern, members), members[0]
    image = tuple(d for d, size in zip(first.dimensions, first.shape, strict=False) if size > 1)
    cube = with_place(cube, variables.dataset, first, image)
    bands = {member.name for member in members}
    others = {name: array for name, array in variables.arrays.items() if name not in bands}
    return with_masks(cube, replace(variables, arrays=others))


def cube_name(variables: Variables, request: Request) -> str:
    shapes = {name: array.shape for name, array in variables.arrays.items()}
    if request.variable is not None:
        name = variables.named(request.variable)
        if len(shapes[name]) not in (2, 3):
            raise InputError(
                f"{variables.describe([name])} is not a cube, which has three axes or is a matrix "
                f"of pixels and bands. Choose from: {variables.describe()}."
            )
        return name
    cubes = [name for name, shape in shapes.items() if len(shape) == 3 and 0 not in shape]
    if not cubes and (series := [name for name, shape in shapes.items() if len(shape) > 3]):
        raise InputError(
            f"There is no cube in it: {variables.describe(series)} has more than three axes. "
            "Save one scene of it, or select one with xarray and give that to hsad.detect."
        )
    found = _likeliest(variables, cubes) if cubes else _largest_matrices(shapes)
    if not shapes:
        raise InputError("There is no cube in it, nor any other array of real numbers.")
    if not found:
        raise InputError(
            f"There is no cube in it, only {variables.describe()}. A cube has three axes, or is a "
            "matrix of pixels and bands."
        )
    if len(found) > 1:
        raise InputError(
            f"It holds {len(found)} possible cubes: {variables.describe(found)}. "
            f"Choose one with {option('variable')}."
        )
    return found[0]


def _likeliest(variables: Variables, cubes: list[str]) -> list[str]:
    """Labels, colour previews, uncertainties and lists of endmembers are no rivals to a cube."""
    known, bands = roles(variables.dataset), {}
    described = set[str]()
    for name in cubes:
        variable = variables.variable(name)
        axis = band_axis(variable, known)
        bands[name] = variable.shape[2 if axis is None else axis]
        described.update(map(leaf, (variable.attributes.text("ancillary_variables") or "").split()))
    spectral = [n for n in cubes if min(variables.arrays[n].shape) > 1 and bands[n] > 4]
    found = spectral or [name for name in cubes if bands[name] > 1] or cubes
    return [n for n in found if not is_ancillary(n) and leaf(n) not in described] or found


def _largest_matrices(shapes: dict[str, tuple[int, ...]]) -> list[str]:
    sizes = {n: prod(shape) for n, shape in shapes.items() if len(shape) == 2 and min(shape) > 1}
    return [name for name, size in sizes.items() if 2 * size > max(sizes.values())]
