"""Finds the cube, its labels and its wavelengths among a file's variables, whatever their names."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import prod
from pathlib import Path
from typing import Literal

import numpy as np

from .._types import Bools, Numbers
from ..errors import InputError
from ..image import arrays
from ..image.arrays import Source
from ..image.cube import Cube, describe_shape
from .base import metadata
from .base.request import Request

MAX_NESTING = 32
MAX_VARIABLES = 100_000

_LABELS = re.compile(r"truth|label|anomal|target|(^|_)(gt|map|y)($|_|\d)|gt$")
_WAVELENGTHS = re.compile(r"wave|^(wl|wvl|wlens?|lambda|cent(er|re)s?)$")
_ROWS = re.compile(r"(n|num)?_?(rows?|lines|l)|h|height|nr")
_COLUMNS = re.compile(r"(n|num)?_?(col(umn)?s?|samples)|w|width|nc")
_SIZE = re.compile(r"(im(g|age)?_?)?(size|shape|dims?)|sz")


@dataclass(frozen=True)
class Variables:
    """The numeric arrays in a file, with their axes as the program that wrote them shows them."""

    path: Path
    format: str
    arrays: Mapping[str, Source]
    order: Literal["C", "F"] = "C"
    """How a matrix of pixels runs through the image: along rows, or down columns as in MATLAB."""

    def describe(self, names: list[str] | None = None) -> str:
        names = list(self.arrays) if names is None else names
        listed = [f"'{name}' ({describe_shape(self.arrays[name].shape)})" for name in names[:12]]
        return ", ".join(listed + ["..."] * (len(names) > 12)) or "no numeric arrays"

    def named(self, wanted: str) -> str:
        """The full name for a name, a path, or the last part of one."""
        exact = [name for name in self.arrays if name == wanted.lstrip("/")]
        matches = exact or [name for name in self.arrays if _leaf(name) == wanted.lower()]
        if len(matches) != 1:
            raise InputError(f"There is no variable {wanted!r}. Choose from: {self.describe()}.")
        return matches[0]

    def image(self, name: str, shape: tuple[int, ...]) -> Numbers | None:
        """A variable as an image of this shape, if it is one or a vector of its pixels."""
        stored = self.arrays[name].shape
        if _squeezed(stored) not in (_squeezed(shape), (prod(shape),)):
            return None
        return arrays.read_all(self.arrays[name]).reshape(shape, order=self.order)

    def matching(self, pattern: re.Pattern[str], size: int) -> list[Numbers]:
        """The vectors of this size whose whole names match."""
        return [
            arrays.read_all(array).ravel()
            for name, array in self.arrays.items()
            if prod(array.shape) == size and pattern.fullmatch(_leaf(name))
        ]


def check_limits(depth: int, count: int) -> None:
    if depth > MAX_NESTING or count > MAX_VARIABLES:
        raise InputError(
            f"It nests deeper than {MAX_NESTING} levels or holds more than {MAX_VARIABLES:,} "
            "variables. Save the cube in a file of its own."
        )


def find_cube(variables: Variables, request: Request, band_axis: int | None = None) -> Cube:
    """The cube among the variables. ``band_axis`` is given where the file states it."""
    name = cube_name(variables, request)
    stored = variables.arrays[name]
    if len(stored.shape) == 2:
        source, notes = _fold(variables, name, request.shape), list[str]()
    else:
        source, notes = _orient(variables, name, request.shape, band_axis)
    cube = Cube(source, variables.format, (variables.path,), name or None, notes=tuple(notes))
    for other, array in variables.arrays.items():
        if _is_wavelengths(other, array) and prod(array.shape) == cube.shape[2]:
            cube = metadata.with_wavelengths(cube, arrays.read_all(array))
            break
    return _with_masks(cube, variables)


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


def looks_like_labels(name: str, image: Numbers) -> bool:
    """Labels are mostly zero and otherwise one value, or, by a telling name, class numbers."""
    marked = image[image != 0]
    if 2 * marked.size >= image.size or not np.isfinite(marked).all() or (marked < 0).any():
        return False
    if is_label_name(name):
        return bool((marked == np.round(marked)).all())
    return marked.size > 0 and bool((marked == marked[0]).all()) and marked[0] in (1, 255)


def is_label_name(name: str) -> bool:
    return _LABELS.search(_leaf(name)) is not None


def _leaf(name: str) -> str:
    return re.split(r"[./]", name)[-1].lower()


def _squeezed(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(size for size in shape if size != 1)


def _is_wavelengths(name: str, array: Source) -> bool:
    leaf = _leaf(name)
    telling = _WAVELENGTHS.search(leaf) and not re.search("good|bad|unit|fwhm|width", leaf)
    return bool(telling) and len(_squeezed(array.shape)) == 1


def _stored_sizes(variables: Variables) -> list[tuple[int, ...]]:
    """Image sizes that the file states outright, and then those that its images imply."""
    rows, columns = variables.matching(_ROWS, 1), variables.matching(_COLUMNS, 1)
    stated = [np.concatenate([r, c]) for r in rows for c in columns]
    stated += [size[:2] for length in (2, 3) for size in variables.matching(_SIZE, length)]
    sizes = [tuple(int(n) for n in size) for size in stated if ((size > 0) & (size < 2**31)).all()]
    shapes = [array.shape for array in variables.arrays.values()]
    return sizes + [shape for shape in shapes if len(shape) == 2 and min(shape) > 1]


def _fold(variables: Variables, name: str, shape: tuple[int, int] | None) -> Source:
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


def _orient(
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
    lengths = [prod(a.shape) for n, a in variables.arrays.items() if _is_wavelengths(n, a)]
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


def _with_masks(cube: Cube, variables: Variables) -> Cube:
    shape = cube.shape[:2]
    found: dict[str, Bools] = {}
    for name, array in variables.arrays.items():
        if name == (cube.variable or ""):
            continue
        image = variables.image(name, shape)
        if image is None:
            if is_label_name(name) and len(_squeezed(array.shape)) == 2:
                what = variables.describe([name])
                cube = cube.noting(f"Ignored {what} as labels: not {describe_shape(shape)}.")
        elif looks_like_labels(name, image):
            found[name] = image != 0
        elif np.isin(image, (0, 1)).all() and _marks_fill(cube, image == 0):
            cube = replace(cube, valid=image != 0).noting(f"'{name}' marks the valid pixels.")
        elif is_label_name(name) and len(_leaf(name)) > 1:
            cube = cube.noting(
                f"Ignored '{name}' as labels: they must be whole numbers and mostly zero. "
                f"To use it anyway, give --truth {variables.path.name}:{name}."
            )
    names = [name for name in found if is_label_name(name)] or list(found)
    if any(not np.array_equal(found[name], found[names[0]]) for name in names):
        return cube.noting(
            f"Several variables could be the labels: {variables.describe(names)}. "
            f"Choose one with --truth {variables.path.name}:NAME."
        )
    return replace(cube, labels=found[names[0]]) if names else cube


def _marks_fill(cube: Cube, excluded: Bools) -> bool:
    """Whether the pixels that a mask leaves out all hold the same spectrum, by a few of them."""
    places = np.argwhere(excluded)
    if len(places) < 2:
        return False
    few = places[np.linspace(0, len(places) - 1, 8).astype(int)]
    spectra = [cube.tile((slice(r, r + 1), slice(c, c + 1))).stored() for r, c in few]
    return all(np.array_equal(spectrum, spectra[0], equal_nan=True) for spectrum in spectra)
