"""What a search looks for: spectra from libraries and arrays, and pixels of the cube itself."""

import os
import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import compress
from operator import index
from pathlib import Path
from typing import Any

import numpy as np

from ..._types import Floats
from ...errors import InputError, OptionError, prefix_errors_with
from ...image.cube import Cube
from ...image.ranges import describe_ranges
from ...io.layers import masks
from ...io.layers.vector_files import split_layer
from ...io.spectra.alignment import LEAST_COVER, Aligned, align, constancy
from ...io.spectra.arrays import from_array
from ...io.spectra.library import RATIOS, Library
from ...io.spectra.reading import library_files, read_library, split_name
from ...io.spectra.spectra import Spectra, library_of
from ...notes import option
from ...scene.prepared import PreparedScene
from .scale import on_scale

Pixel = tuple[int, int]

_MOST_PLACES = 100


@dataclass(frozen=True)
class TargetSpectra:
    """Named spectra in a scene's bands in use, with what was done to them."""

    names: tuple[str, ...]
    spectra: Floats
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Targets:
    """The targets as a user names them. They are read when they are bound to a cube."""

    sources: tuple[str | Library, ...]
    """FILE or FILE:NAME with an absolute path, or spectra that were given as arrays."""
    pixels: tuple[Pixel, ...]
    """Rows and columns in the image before any crop."""
    places: tuple[str, ...] = ()
    """Files of points, with absolute paths. They become pixels when bound to a cube."""
    aligned: tuple[Aligned, ...] = ()
    """The sources on one cube's bands."""

    @staticmethod
    def of(target: Any, like: Any) -> "Targets":
        """From a path, an array or a list of those, and from a pixel or a list of pixels."""
        like, places = _apart_from_files(like)
        targets = Targets(_sources(target), _pixels(like), places)
        if not (targets.sources or targets.pixels or places):
            raise OptionError(f"Say what to search for: {option('target')} or {option('like')}.")
        _ = targets.files  # a missing one fails now, before any cube is opened
        return targets

    @property
    def paths(self) -> list[str]:
        return [source for source in self.sources if isinstance(source, str)]

    @property
    def files(self) -> tuple[Path, ...]:
        libraries = (library_files(s) if isinstance(s, str) else s.files for s in self.sources)
        groups = [*libraries, *map(masks.files_of, self.places)]
        return tuple(dict.fromkeys(file for group in groups for file in group))

    def bind_to_cube(self, cube: Cube) -> tuple["Targets", Cube]:
        """The targets on a cube's bands, and the cube without the bands that any of them lacks."""
        for pixel in self.pixels:
            _within(pixel, cube)
        aligned = tuple(_aligned(source, cube) for source in self.sources)
        lacking = np.zeros(cube.shape[2], bool)
        for library in aligned:
            lacking |= np.isnan(library.values).any(axis=0)
        lost = cube.bands[lacking[cube.bands]]
        if len(lost) > (1 - LEAST_COVER) * len(cube.bands):
            raise InputError(
                f"The targets share only {len(cube.bands) - len(lost)} of the {len(cube.bands)} "
                "bands in use. Search for them one at a time."
            )
        if lost.size:
            note = f"Dropped {lost.size} band(s) that a target lacks: {describe_ranges(lost)}."
            cube = cube.without(lost, "not in the target").noting(note)
        pixels = self.pixels
        for file in self.places:
            marked, notes = _pixels_under(file, cube)
            pixels, cube = pixels + marked, cube.noting(*notes)
        return replace(self, pixels=pixels, places=(), aligned=aligned), cube

    def spectra_in(self, scene: PreparedScene, mean: Floats | None) -> TargetSpectra:
        """``mean`` is the background's, to check the scale by. SAM needs no such check."""
        assert len(self.aligned) == len(self.sources), "the targets are not bound to a cube"
        names, spectra, notes = list[str](), list[Floats](), list[str]()
        for library in self.aligned:
            values, file = library.values[:, scene.cube.bands], library.library.name
            notes += library.notes
            if mean is not None:
                with prefix_errors_with(file):
                    ratios = all(one.quantity in RATIOS for one in library.library.spectra)
                    values, note = on_scale(values, scene, mean, ratios)
                if note:
                    notes.append(f"{file}: {note}" if file else note)
            names += library.names
            spectra += list(values)
        for pixel in self.pixels:
            names.append("pixel {},{}".format(*pixel))
            spectra.append(_spectrum_at(pixel, scene.cube))
        for name, spectrum in zip(names, spectra, strict=True):
            if fault := constancy(name, spectrum):
                raise InputError(fault)
        return TargetSpectra(_told_apart(names), np.array(spectra), tuple(dict.fromkeys(notes)))


def _sources(target: Any) -> tuple[str | Library, ...]:
    if target is None:
        return ()
    listed = isinstance(target, list | tuple) and (
        not target or any(_is_path(one) or isinstance(one, Spectra) for one in target)
    )
    return tuple(map(_source, target if listed else [target]))


def _source(given: Any) -> str | Library:
    if isinstance(given, Spectra):
        return library_of(given)
    return _absolute(given) if _is_path(given) else from_array(given, "target")


def _is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


def _absolute(source: str | os.PathLike[str]) -> str:
    path, name = split_name(source)
    return f"{path.absolute()}:{name}" if name else str(path.absolute())


def _apart_from_files(like: Any) -> tuple[Any, tuple[str, ...]]:
    """What is left of ``like``, and the files of points in it."""
    given = like if isinstance(like, list | tuple) else [like]
    is_file = [_is_path(one) and split_layer(one)[0].is_file() for one in given]
    if not any(is_file):
        return like, ()
    others = [one for one, file in zip(given, is_file, strict=True) if not file]
    return others, tuple(map(os.path.abspath, compress(given, is_file)))


def _pixels_under(file: str, cube: Cube) -> tuple[tuple[Pixel, ...], tuple[str, ...]]:
    marked, notes = masks.marked_pixels(cube, None, file, "points to match")
    if not 0 < marked.sum() <= _MOST_PLACES:
        raise InputError(
            f"{file} marks {marked.sum():,} pixels of what is searched. Give {option('like')} from "
            f"1 to {_MOST_PLACES} points on it."
        )
    return tuple(map(tuple, (np.argwhere(marked) + cube.origin).tolist())), notes


def _pixels(like: Any) -> tuple[Pixel, ...]:
    if like is None:
        return ()
    try:
        one = isinstance(like, str) or (len(like) and np.ndim(like[0]) == 0 and _is_whole(like[0]))
        return tuple(map(_pixel, [like] if one else like))
    except (TypeError, ValueError, KeyError):
        shown = " ".join(like) if isinstance(like, tuple) and all(map(_is_path, like)) else like
        raise OptionError(
            f"{option('like')} is a pixel's ROW,COLUMN, counted from 0, such as 32,50; got "
            f"{shown!r}."
        ) from None


def _is_whole(value: object) -> bool:
    return isinstance(value, int | np.integer)


def _pixel(given: Any) -> Pixel:
    if isinstance(given, str):
        given = map(int, re.split(r"\s*,\s*", given.strip("()[] ")))
    row, column = map(index, given)
    return row, column


def _aligned(source: str | Library, cube: Cube) -> Aligned:
    library = read_library(source, cube.shape[2]) if isinstance(source, str) else source
    aligned = align(library, cube)
    for k in range(len(library.spectra)):
        if fault := aligned.fault(k, cube):
            raise InputError(f"{library.name}: {fault}" if library.name else fault)
    return aligned


def _within(pixel: Pixel, cube: Cube) -> Pixel:
    """A pixel's row and column in a cube that may be a crop."""
    (top, left), (rows, columns, _) = cube.origin, cube.shape
    row, column = pixel[0] - top, pixel[1] - left
    if not (0 <= row < rows and 0 <= column < columns):
        raise InputError(
            f"The pixel {pixel[0]},{pixel[1]} is outside what is searched. Give {option('like')} a "
            f"row from {top} to {top + rows - 1}, and then a column from {left} to "
            f"{left + columns - 1}."
        )
    return row, column


def _spectrum_at(pixel: Pixel, cube: Cube) -> Floats:
    row, column = _within(pixel, cube)
    if not cube.usable[row, column]:
        raise InputError(
            f"The pixel {pixel[0]},{pixel[1]} is not scored: it is fill, or was left out. "
            f"Give {option('like')} a pixel that has data."
        )
    return cube.tile((slice(row, row + 1), slice(column, column + 1))).pixels()[0, 0]


def _told_apart(names: list[str]) -> tuple[str, ...]:
    seen = Counter[str]()
    distinct = []
    for name in names:
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return tuple(distinct)
