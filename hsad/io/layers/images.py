"""Labels, background masks and score maps: single images from any format."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._types import Bools, Numbers, PathLike, Region
from ...errors import InputError, prefix_errors_with
from ...image import arrays
from ...image.cube import Cube, describe_shape
from ...image.georeference import Georeference
from ..base.guard import reading
from ..base.missing import Missing, blank
from ..cf.place import find_place
from ..formats.gdal import vrt
from ..in_memory import is_labelled, like_cube, place_of
from ..readers import read_cube, read_variables
from ..sources import split_name
from ..variables.labels import is_label_name, looks_like_labels
from ..variables.listing import Variables
from .registration import registered

Image = PathLike | ArrayLike
Shape = tuple[int, ...]


@dataclass(frozen=True)
class InputImage:
    """A 2-D array, with its place if it has one, and what a user should know of it."""

    values: Numbers
    place: Georeference | None = None
    notes: tuple[str, ...] = ()


def marked(values: Numbers) -> Bools:
    """True where an image is neither zero nor fill."""
    return (values != 0) & ~np.isnan(values)


def laid_on(whole: Cube, crop: Region | None, image: Image, what: str) -> InputImage:
    """An image of the whole cube or of its crop, turned as the cube is and cut to that crop."""
    cube = whole.crop(*crop) if crop else whole
    shapes: list[Shape] = [whole.shape[:2], cube.shape[:2]]
    subject: str | None
    if isinstance(image, str | os.PathLike):
        found, subject = read_image(image, shapes, what), str(split_name(image)[0])
    else:
        with prefix_errors_with(subject := cube.name):
            found = _in_memory(image, shapes, what, cube.dimensions)
    under = whole if found.values.shape == shapes[0] else cube
    with prefix_errors_with(subject):
        values, notes = registered(found.values, found.place, under.georeference, what)
    values = values[crop] if crop and under is whole else values
    return InputImage(values, cube.georeference, (*found.notes, *notes))


def read_image(image: PathLike, shapes: list[Shape], what: str) -> InputImage:
    """The image in a file, which must have one of the ``shapes``."""
    path, name = split_name(image)
    with reading(path):
        if variables := read_variables(path):
            flags = _product_flags(variables, name)
            if flags is not None:
                return InputImage(_fitted(flags, shapes, what))
            return _among(variables.upright(), name, shapes, what)
        return _picture(path, shapes, what)


def _in_memory(
    image: Any, shapes: list[Shape], what: str, dimensions: tuple[str, ...]
) -> InputImage:
    if isinstance(image, np.ma.MaskedArray) and image.dtype.kind in "biuf":
        image = np.ma.filled(image.astype(np.result_type(image.dtype, np.float32)), np.nan)
    if not is_labelled(image):
        return InputImage(_fitted(np.asarray(image), shapes, what))
    if image.ndim == 3 and image.shape[:2] not in shapes:
        image = image.squeeze(drop=True)  # rioxarray puts a single band first
    if image.ndim == 3 and image.shape[2] == 1:
        image = image[..., 0]
    if image.ndim == 2:
        image = like_cube(image, dimensions)
    values = _fitted(np.asarray(image), shapes, what)
    return InputImage(values, place_of(image, image.dims, values.shape))


def _product_flags(variables: Variables, name: str | None) -> Bools | None:
    if variables.format != "HDF5" or name not in (None, "mask"):
        return None
    from ..products import emit

    return emit.cloud_flags(variables.path)


def _fitted(values: Numbers, shapes: list[Shape], what: str) -> Numbers:
    values = values[..., 0] if values.ndim == 3 and values.shape[2] == 1 else values
    if values.dtype.kind not in "biuf":
        raise InputError(f"The {what} must be numbers; got {values.dtype}.")
    _check_shape(values.shape, shapes, what)
    return values


def _check_shape(shape: Shape, shapes: list[Shape], what: str) -> None:
    if shape not in shapes:
        raise InputError(
            f"The shape of the {what} is {describe_shape(shape)}, but the image is "
            f"{describe_shape(shapes[0])}. Give the {what} of this scene, with rows first."
        )


def _among(variables: Variables, name: str | None, shapes: list[Shape], what: str) -> InputImage:
    names = list(variables.arrays) if name is None else [variables.named(name)]
    for shape in shapes:
        found = {n: image for n in names if (image := variables.image(n, shape)) is not None}
        telling = [n for n in found if is_label_name(n) and what == "labels"]
        plausible = [n for n in found if looks_like_labels(n, found[n]) and what == "labels"]
        chosen = [n for n in telling if n in plausible] or plausible or telling or list(found)
        if len(chosen) > 1:
            raise InputError(
                f"Several variables could be the {what}: {variables.describe(chosen)}. "
                f"Choose one, as in {variables.path.name}:{chosen[0]}."
            )
        if chosen:
            return InputImage(
                found[chosen[0]], _place_among(variables, chosen[0], found[chosen[0]])
            )
    if len(names) == 1:
        _check_shape(variables.arrays[names[0]].shape, shapes, what)
    raise InputError(
        f"No variable has the image's shape, {describe_shape(shapes[0])}; it holds "
        f"{variables.describe()}. Give the {what} of this scene, with rows first."
    )


def _place_among(variables: Variables, name: str, values: Numbers) -> Georeference | None:
    variable = variables.variable(name)
    image = tuple(
        d for d, size in zip(variable.dimensions, variable.shape, strict=False) if size > 1
    )
    return find_place(variables.dataset, variable, image, values.shape)


def _picture(path: Path, shapes: list[Shape], what: str) -> InputImage:
    with open(path, "rb") as file:
        start = file.read(4)
    if start == b"\x89PNG" or (start[:2] == b"BM" and path.suffix.lower() == ".bmp"):
        return InputImage(_bitmap(path, shapes, what))
    cube = read_cube(path)
    _check_shape(cube.shape[:2], shapes, what)
    if len(cube.bands) not in (1, 3):
        raise InputError(f"It has {len(cube.bands)} bands, but the {what} must have one.")
    notes = [f"{path.name}, the {what}: {note}" for note in vrt.remote_notes(path)]
    values = _without_fill(cube)
    if cube.format == "JPEG" and len(np.unique(values)) > 2:
        values = values > np.nanmax(values) / 2
        notes.append(f"JPEG blurs the {what}, so only values over half of the brightest count.")
    return InputImage(values, cube.georeference, tuple(notes))


def _without_fill(cube: Cube) -> Numbers:
    values = arrays.read_all(cube.source)[..., cube.bands].max(axis=2)
    return blank(values, Missing.of(cube.nodata).in_mask(values))


def _bitmap(path: Path, shapes: list[Shape], what: str) -> Numbers:
    from PIL import Image as Pillow

    with Pillow.open(path) as picture:
        _check_shape(picture.size[::-1], shapes, what)
        if picture.mode in ("1", "L", "I", "I;16", "F"):
            return np.asarray(picture)
        colours = np.asarray(picture.convert("RGBA"))
        shown = colours[..., :3].max(axis=2) * (colours[..., 3] > 0)
        # A palette with no black in use holds class numbers; otherwise black is the background.
        if picture.mode == "P" and shown.all():
            return np.asarray(picture)
        if (colours[..., 3] == 0).any() and not shown.any():
            return colours[..., 3]  # drawn in black on a transparent layer
        return shown
