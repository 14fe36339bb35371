"""Which variable is the cube."""

from math import prod

from ...errors import InputError
from ...image import arrays
from ...image.cube import Cube
from ..base import metadata
from ..base.request import Request
from .axes import fold, orient
from .labels import with_masks
from .listing import Variables, is_wavelengths


def find_cube(variables: Variables, request: Request, band_axis: int | None = None) -> Cube:
    """The cube among the variables. ``band_axis`` is given where the file states it."""
    name = cube_name(variables, request)
    stored = variables.arrays[name]
    if len(stored.shape) == 2:
        source, notes = fold(variables, name, request.shape), list[str]()
    else:
        source, notes = orient(variables, name, request.shape, band_axis)
    cube = Cube(source, variables.format, (variables.path,), name or None, notes=tuple(notes))
    for other, array in variables.arrays.items():
        if is_wavelengths(other, array) and prod(array.shape) == cube.shape[2]:
            cube = metadata.with_wavelengths(cube, arrays.read_all(array))
            break
    return with_masks(cube, variables)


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
    matrices = [name for name, shape in shapes.items() if len(shape) == 2 and min(shape) > 1]
    found = cubes or matrices
    # Labels, colour previews and lists of endmembers are no rivals to a cube.
    spectral = [name for name in cubes if min(shapes[name]) > 1 and shapes[name][2] > 4]
    found = spectral or [name for name in cubes if shapes[name][2] > 1] or found
    if not cubes and matrices:
        largest = max(prod(shapes[name]) for name in matrices)
        found = [name for name in matrices if 2 * prod(shapes[name]) > largest]
    if not found:
        raise InputError(
            f"There is no cube in it, only {variables.describe()}. A cube has three axes, or is a "
            "matrix of pixels and bands."
        )
    if len(found) > 1:
        raise InputError(
            f"It holds {len(found)} possible cubes: {variables.describe(found)}. "
            "Choose one with --variable."
        )
    return found[0]
