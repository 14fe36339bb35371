"""Labels, background masks and score maps: single images from any format."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._types import Bools, Numbers, PathLike, Region
from ...errors import InputError, prefix_errors_with
from ...image.cube import Cube, describe_shape
from ...image.georeference import Georeference
from ..base.guard import reading
from ..base.missing import Missing, blank
from ..cf import values as cf_values
from ..cf.place import find_place
from ..formats.gdal import vrt
from ..in_memory import is_labelled, like_cube, place_of
from ..readers import read_cube, read_variables
from ..sources import split_name
from ..variables.labels import is_label_name, looks_like_labels
from ..variables.listing import Variables, squeezed
from .registration import can_be_resampled, registered, resampled

Image = PathLike | ArrayLike
Shape = tuple[int, ...]


@dataclass(frozen=True)
class InputImage:
    """A 2-D array, with its place if it has one, and what a user should know of it."""

    values: Any
    """An array. In an image with a place and a shape of its own, anything that slices into one."""
    place: Georeference | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class _OnDisk:
    """An image that is read as it is sliced, with NaN for fill."""

    shape: Shape
    dtype: Any
    stored: Callable[[Region], Numbers]
    missing: Missing
    packing: tuple[float, float] = (1, 0)

    def __getitem__(self, region: Region) -> Numbers:
        values = self.stored(region)
        missing = self.missing.in_mask(values)
        fill = self.missing.at(values) & (values != 0)
        # A part with nothing but 0 and fill does not show whether the fill is the mask's mark.
        if fill.any() and not missing.any() and self._has_other_marks:
            missing = fill
        if self.packing != (1, 0):
            values = values * self.packing[0] + self.packing[1]
        return blank(values, missing)

    @cached_property
    def _has_other_marks(self) -> bool:
        (rows, columns), step = self.shape, max(2**22 // self.shape[1], 1)
        strips = (slice(top, min(top + step, rows)) for top in range(0, rows, step))
        parts = (self.stored((strip, slice(0, columns))) for strip in strips)
        return any(part[~self.missing.at(part)].any() for part in parts)


def marked(values: Numbers) -> Bools:
    """True where an image is neither zero nor fill."""
    return (values != 0) & ~np.isnan(values)


def laid_on(whole: Cube, crop: Region | None, image: Image, what: str) -> InputImage:
    """An image on the pixels of the cube, or of its crop.

    It is laid by its coordinates if both have some. Otherwise it has the shape of either.
    """
    cube = whole.crop(*crop) if crop else whole
    shapes: list[Shape] = [whole.shape[:2], cube.shape[:2]]
    subject: str | None
    if isinstance(image, str | os.PathLike):
        found, subject = read_image(image, shapes, what), str(split_name(image)[0])
    else:
        with prefix_errors_with(subject := cube.name):
            found = _in_memory(image, shapes, what, cube.dimensions)
    own, place, shape = found.place, cube.georeference, tuple(found.values.shape)
    with prefix_errors_with(subject):
        under, laid = whole if shape == shapes[0] else cube, None
        if shape in shapes:
            laid = registered(found.values, own, under.georeference, what)
        if laid:
            values, notes = laid[0][crop] if crop and under is whole else laid[0], laid[1]
        elif own and place and can_be_resampled(own, place):
            values, notes = resampled(found.values, own, place, cube.shape, what)
        else:
            raise _wrong_shape(shape, shapes, what)
    return InputImage(values, place, (*found.notes, *notes))


def read_image(image: PathLike, shapes: list[Shape], what: str) -> InputImage:
    """The image in a file, which must have a place or one of the ``shapes``."""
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
    place = place_of(image, image.dims, image.shape) if image.ndim == 2 else None
    if place and image.shape not in shapes and image.dtype.kind in "biuf":
        return InputImage(image, place)
    return InputImage(_fitted(np.asarray(image), shapes, what), place)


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
        raise _wrong_shape(shape, shapes, what)


def _wrong_shape(shape: Shape, shapes: list[Shape], what: str) -> InputError:
    return InputError(
        f"The shape of the {what} is {describe_shape(shape)}, but the image is "
        f"{describe_shape(shapes[0])}. Give the {what} of this scene, with rows first; another "
        "size serves only if both are georeferenced."
    )


def _among(variables: Variables, name: str | None, shapes: list[Shape], what: str) -> InputImage:
    names = list(variables.arrays) if name is None else [variables.named(name)]
    for shape in shapes:
        found = {n: image for n in names if (image := variables.image(n, shape)) is not None}
        telling = [n for n in found if is_label_name(n) and what == "labels"]
        plausible = [n for n in found if looks_like_labels(n, found[n]) and what == "labels"]
        chosen = [n for n in telling if n in plausible] or plausible or telling or list(found)
        if chosen:
            one = _only(variables, chosen, what)
            return InputImage(found[one], _place_among(variables, one, shape))
    flat = {n: size for n in names if len(size := squeezed(variables.arrays[n].shape)) == 2}
    places = {n: _place_among(variables, n, size) for n, size in flat.items()}
    if placed := [n for n in flat if places[n] and variables.described]:
        one = _only(variables, placed, what)
        return InputImage(_variable_on_disk(variables.variable(one)), places[one])
    if len(names) == 1:
        _check_shape(variables.arrays[names[0]].shape, shapes, what)
    raise InputError(
        f"No variable has the image's shape, {describe_shape(shapes[0])}; it holds "
        f"{variables.describe()}. Give the {what} of this scene, with rows first."
    )


def _only(variables: Variables, names: list[str], what: str) -> str:
    if len(names) > 1:
        raise InputError(
            f"Several variables could be the {what}: {variables.describe(names)}. "
            f"Choose one, as in {variables.path.name}:{names[0]}."
        )
    return names[0]


def _variable_on_disk(variable: Any) -> _OnDisk:
    def stored(region: Region) -> Numbers:
        parts = iter(region)
        key = tuple(slice(0, 1) if size == 1 else next(parts) for size in variable.shape)
        values = cf_values.stored_values(replace(variable, source=variable.source[key]))
        return values.reshape([part.stop - part.start for part in region])

    missing, packing = cf_values.missing_rule(variable), cf_values.packing(variable)
    return _OnDisk(squeezed(variable.shape), variable.source.dtype, stored, missing, packing)


def _place_among(variables: Variables, name: str, shape: Shape) -> Georeference | None:
    variable = variables.variable(name)
    image = tuple(
        d for d, size in zip(variable.dimensions, variable.shape, strict=False) if size > 1
    )
    return find_place(variables.dataset, variable, image, shape)


def _picture(path: Path, shapes: list[Shape], what: str) -> InputImage:
    with open(path, "rb") as file:
        start = file.read(4)
    if start == b"\x89PNG" or (start[:2] == b"BM" and path.suffix.lower() == ".bmp"):
        place = _place_beside(path)
        return InputImage(_bitmap(path, None if place else shapes, what), place)
    cube = read_cube(path)
    if not cube.georeference:
        _check_shape(cube.shape[:2], shapes, what)
    if len(cube.bands) not in (1, 3):
        raise InputError(f"It has {len(cube.bands)} bands, but the {what} must have one.")
    notes = [f"{path.name}, the {what}: {note}" for note in vrt.remote_notes(path)]
    values: Any = _cube_on_disk(cube)
    if cube.shape[:2] in shapes or cube.format == "JPEG":
        values = values[cube.region]
    if cube.format == "JPEG" and len(np.unique(values)) > 2:
        values = values > np.nanmax(values) / 2
        notes.append(f"JPEG blurs the {what}, so only values over half of the brightest count.")
    return InputImage(values, cube.georeference, tuple(notes))


def _cube_on_disk(cube: Cube) -> _OnDisk:
    def stored(region: Region) -> Numbers:
        return cube.tile(region).stored()[..., cube.bands].max(axis=2)

    return _OnDisk(cube.shape[:2], cube.source.dtype, stored, Missing.of(cube.nodata))


def _place_beside(path: Path) -> Georeference | None:
    """Where a world file, or GDAL's own file beside a picture, says that it lies."""
    worlds = (path.with_suffix(suffix) for suffix in (".pgw", ".pngw", ".bpw", ".wld"))
    if any(file.exists() for file in (*worlds, Path(f"{path}.aux.xml"))):
        return read_cube(path).georeference
    return None


def _bitmap(path: Path, shapes: list[Shape] | None, what: str) -> Numbers:
    from PIL import Image as Pillow

    with Pillow.open(path) as picture:
        if shapes:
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
