"""Which variables are labels, and which mark the valid pixels."""

import re
from dataclasses import replace

import numpy as np

from ..._types import Bools, Numbers
from ...image.cube import Cube, describe_shape
from ...notes import Note, option
from ..cf.dataset import leaf
from .listing import Variables, squeezed

_LABELS = re.compile(r"truth|label|anomal|target|(^|_)(gt|map|y)($|_|\d)|gt$")


def looks_like_labels(name: str, image: Numbers) -> bool:
    """Labels are mostly zero and otherwise one value, or, by a telling name, class numbers."""
    marked = image[image != 0]
    if 2 * marked.size >= image.size or not np.isfinite(marked).all() or (marked < 0).any():
        return False
    if is_label_name(name):
        return bool((marked == np.round(marked)).all())
    return marked.size > 0 and bool((marked == marked[0]).all()) and marked[0] in (1, 255)


def is_label_name(name: str) -> bool:
    return _LABELS.search(leaf(name)) is not None


def with_masks(cube: Cube, variables: Variables) -> Cube:
    shape = cube.shape[:2]
    found: dict[str, Bools] = {}
    for name, array in variables.arrays.items():
        if name == (cube.variable or ""):
            continue
        image = variables.image(name, shape)
        if image is not None and variables.described:
            image = np.where(np.isnan(image), 0, image)  # what is missing is not marked
        if image is None:
            if is_label_name(name) and len(squeezed(array.shape)) == 2:
                what = variables.describe([name])
                cube = _noting(cube, f"Ignored {what} as labels: not {describe_shape(shape)}.")
        elif looks_like_labels(name, image):
            found[name] = image != 0
        elif np.isin(image, (0, 1)).all() and _marks_fill(cube, image == 0):
            cube = replace(cube, valid=image != 0).noting(f"'{name}' marks the valid pixels.")
        elif is_label_name(name) and len(leaf(name)) > 1:
            truth = option("truth", f"{variables.path.name}:{name}")
            cube = _noting(
                cube,
                f"Ignored '{name}' as labels: they must be whole numbers and mostly zero. "
                f"To use it anyway, give {truth}.",
            )
    names = [name for name in found if is_label_name(name)] or list(found)
    if any(not np.array_equal(found[name], found[names[0]]) for name in names):
        return _noting(
            cube,
            f"Several variables could be the labels: {variables.describe(names)}. "
            f"Choose one with {option('truth', variables.path.name + ':NAME')}.",
        )
    return replace(cube, labels=found[names[0]]) if names else cube


def _noting(cube: Cube, text: str) -> Cube:
    return cube.noting(Note(text, "file labels"))


def _marks_fill(cube: Cube, excluded: Bools) -> bool:
    """Whether the pixels that a mask leaves out all hold the same spectrum, by a few of them."""
    places = np.argwhere(excluded)
    if len(places) < 2:
        return False
    few = places[np.linspace(0, len(places) - 1, 8).astype(int)]
    spectra = [cube.tile((slice(r, r + 1), slice(c, c + 1))).stored() for r, c in few]
    return all(np.array_equal(spectrum, spectra[0], equal_nan=True) for spectrum in spectra)
