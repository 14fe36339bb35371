"""Which axis of an array holds the bands, and how a matrix of pixels folds into an image."""

import re
from math import prod

import numpy as np

from ...errors import InputError
from ...image import arrays
from ...image.arrays import Source
from ...image.cube import describe_shape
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
                f"--shape {shape[0]},{shape[1]} makes {prod(shape):,} pixels, but the matrix is "
                f"{what}. Rows times columns must equal one of its sides."
            )
        raise InputError(
            f"There is no cube with three axes, only the matrix {what}, and no image size beside "
            "it. If it holds pixels and bands, give the size with --shape ROWS,COLUMNS."
        )
    if matrix.shape[0] != prod(size):
        matrix = arrays.transpose(matrix, (1, 0))
    lines, axes = (size[1], (1, 0, 2)) if variables.order == "F" else (size[0], (0, 1, 2))
    return arrays.transpose(arrays.Folded(matrix, lines), axes)


def orient(
    variables: Variables, name: str, shape: tuple[int, int] | None, band_axis: int | None
) -> tuple[Source, list[str]]:
    """Put the bands last, by the strongest evidence there is of where they are."""
    stored = variables.arrays[name]
    images = {axis: stored.shape[:axis] + stored.shape[axis + 1 :] for axis in (2, 0, 1)}
    if shape and shape not in images.values():
        raise InputError(
            f"--shape {shape[0]},{shape[1]} does not fit the {describe_shape(stored.shape)} cube. "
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
    notes = []
    if axis is None:
        axis = 0 if _seems_bands_first(stored) else 2
        if axis == 0:
            notes.append(
                f"Read the {describe_shape(stored.shape)} array as bands first. If its bands are "
                f"last, give --shape {stored.shape[0]},{stored.shape[1]}."
            )
    return arrays.transpose(stored, [*(k for k in range(3) if k != axis), axis]), notes


def _seems_bands_first(stored: Source) -> bool:
    """Neighbouring bands span far fewer dimensions than neighbouring rows or columns do."""
    first, second, third = stored.shape
    square = second == third != first
    side = min(*stored.shape, 24)
    if side < 12:
        return square
    middle = tuple(slice((n - side) // 2, (n + side) // 2) for n in stored.shape)
    with np.errstate(all="ignore"):
        block = stored[middle].astype(float)
        if not np.abs(block).max() < 1e30:
            return square
    rest = []
    for axis in range(3):
        unfolded = np.moveaxis(block, axis, 0).reshape(side, -1)
        rest.append(np.linalg.svd(unfolded, compute_uv=False)[side // 4 :].sum())
    if 2 * rest[2] < min(rest[0], rest[1]):
        return False
    return square or 2 * rest[0] < min(rest[1], rest[2])
