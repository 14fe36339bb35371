"""Which axis of an array holds the bands, and how a matrix of pixels folds into an image."""

import re
from math import prod

import numpy as np

from ...errors import InputError
from ...image import arrays
from ...image.arrays import Source
from ...image.cube import describe_shape
from ...notes import option
from .listing import Variables, is_wavelengths

_ROWS = re.compile(r"(n|num)?_?(rows?|lines|l)|h|height|nr")
_COLUMNS = re.compile(r"(n|num)?_?(col(umn)?s?|samples)|w|width|nc")
_SIZE = re.compile(r"(im(g|age)?_?)?(size|shape|dims?)|sz")


def _stored_sizes(variables: Variables) -> list[tuple[int, ...]]:
    """Image sizes that the file states outright, and then those that its images imply."""
    rows, columns = variables.matching(_ROWS, 1), variables.matching(_COLUMNS, 1)
    stated = [np.concatenate([r, c]) for r in rows for c in columns]
    stated += [size[:2] for length in (2, 3) for size in variables.matching(_SIZE, length)]
    sizes = [tuple(int(n) for n in size) for size in stated if ((size > 0) & (size < 2**31)).all()]
    shapes = [array.shape for array in variables.arrays.values()]
    return sizes + [shape for shape in shapes if len(shape) == 2 and min(shape) > 1]


def fold(variables: Variables, name: str, shape: tuple[int, int] | None) -> Source:
    matrix = variables.arrays[name]
    sizes = [shape] if shape else _stored_sizes(variables)
    size = next((size for size in sizes if prod(size) in matrix.shape), None)
    if size is None:
        what = variables.describe([name]) if name else describe_shape(matrix.shape)
        if shape:
            raise InputError(
                f"{option('shape', shape)} makes {prod(shape):,} pixels, but the matrix is "
                f"{what}. Rows times columns must equal one of its sides."
            )
        raise InputError(
            f"There is no cube with three axes, only the matrix {what}, and no image size beside "
            "it. If it holds pixels and bands, give the size with "
            f"{option('shape', 'ROWS,COLUMNS')}."
        )
    if matrix.shape[0] != prod(size):
        matrix = arrays.transpose(matrix, (1, 0))
    lines, axes = (size[1], (1, 0, 2)) if variables.order == "F" else (size[0], (0, 1, 2))
    return arrays.transpose(arrays.Folded(matrix, lines), axes)


def orient(
    variables: Variables, name: str, shape: tuple[int, int] | None, band_axis: int | None
) -> tuple[Source, int, list[str]]:
    """Put the bands last, by the strongest evidence there is, and say which axis they were."""
    stored = variables.arrays[name]
    images = {axis: stored.shape[:axis] + stored.shape[axis + 1 :] for axis in (2, 0, 1)}
    if shape and shape not in images.values():
        raise InputError(
            f"{option('shape', shape)} does not fit the {describe_shape(stored.shape)} cube. "
            "Give two of its sizes, in their order."
        )
    sizes = _stored_sizes(variables)
    lengths = [prod(a.shape) for n, a in variables.arrays.items() if is_wavelengths(n, a)]
    evidence = (
        [axis for axis, image in images.items() if image == shape and axis == band_axis],
        [axis for axis, image in images.items() if image == shape],
        [] if band_axis is None else [band_axis],
        [axis for axis in images if images[axis] in sizes and stored.shape[axis] in lengths],
        [axis for axis in (2, 0) if images[axis] in sizes],
        [axis for axis in images if stored.shape[axis] in lengths],
    )
    axis = next((axes[0] for axes in evidence if axes), None)
    notes: list[str] = []
    if axis is None:
        axis, notes = _guess(stored, variables.format)
    return arrays.transpose(stored, [*(k for k in range(3) if k != axis), axis]), axis, notes


def _guess(stored: Source, format: str) -> tuple[int, list[str]]:
    """The band axis of an array that nothing describes, with a note on how to overrule it."""
    first, second, third = stored.shape
    smoothest = _smoothest_axis(stored)
    # The pages of a TIFF are usually its bands.
    by_shape = second == third != first or (format == "TIFF" and first < third)
    said = f"Read the {describe_shape(stored.shape)} array as bands"
    if smoothest == 0 or (smoothest != 2 and by_shape):
        return 0, [f"{said} first. If its bands are last, give {option('shape', (first, second))}."]
    if smoothest == 1:
        return 2, [
            f"{said} last. If they are its middle axis, give {option('shape', (first, third))}."
        ]
    if format.startswith(("NumPy", "MATLAB")):
        return 2, []  # there, bands last is the convention and no guess
    return 2, [f"{said} last. If its bands are first, give {option('shape', (second, third))}."]


def _smoothest_axis(stored: Source) -> int | None:
    """Neighbouring bands span far fewer dimensions than neighbouring rows or columns do."""
    side = min(*stored.shape, 24)
    if side < 12:
        return None
    middle = tuple(slice((n - side) // 2, (n + side) // 2) for n in stored.shape)
    with np.errstate(all="ignore"):
        block = stored[middle].astype(float)
        if not np.abs(block).max() < 1e30:
            return None
    rest = []
    for axis in range(3):
        unfolded = np.moveaxis(block, axis, 0).reshape(side, -1)
        rest.append(np.linalg.svd(unfolded, compute_uv=False)[side // 4 :].sum())
    least, runner_up, _ = sorted(rest)
    return rest.index(least) if 2 * least < runner_up else None
