"""Which data to work on: a cube from any source, with its bands, crop and labels."""

import os
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._options import Option, TextOrList, TextOrNumber, declare
from .._types import Bools, Numbers, Region
from ..errors import OptionError, naming
from ..image.cube import Cube
from ..image.ranges import Bands, Crop, parse_bands, parse_crop
from . import masks
from .in_memory import from_array
from .readers import read_cube, with_nodata


@dataclass(frozen=True)
class OpenedCube:
    """A cube with its bands chosen, before and after its crop."""

    whole: Cube
    crop: Region | None
    cube: Cube
    """`whole`, cropped."""

    @property
    def shapes(self) -> list[tuple[int, ...]]:
        """The shapes that an image given beside the cube may have."""
        return [self.whole.shape[:2], self.cube.shape[:2]]

    def cropped(self, image: Numbers) -> Numbers:
        return image[self.crop] if self.crop and image.shape == self.shapes[0] else image

    def mask(self, image: masks.Image, what: str) -> Bools:
        with naming(None if masks.files_of(image) else self.cube.name):
            return self.cropped(masks.read_mask(image, self.shapes, what))


@dataclass(frozen=True)
class ReadOptions:
    """The options that say what to read."""

    variable: str | None = declare(
        Option("NAME", "The array that holds the cube, if several could.")
    )
    shape: tuple[int, int] | str | None = declare(
        TextOrList("ROWS,COLUMNS", "The image's size, where it is not stored.")
    )
    nodata: float | str | None = declare(
        TextOrNumber("NUMBER|none", "The fill value, in place of the file's.")
    )
    bands: Bands | None = declare(Option("SPEC", "Such as 0:100,120 or 400-1340nm,1450-1790nm."))
    crop: Crop | None = declare(
        Option("R0:R1,C0:C1", "Rows and columns, zero-based and half-open.")
    )
    truth: masks.Image | None = declare(
        Option("MASK", "Labels for the AUC: FILE, or FILE:VARIABLE.")
    )

    def open(self, source: Any) -> OpenedCube:
        """Open a path, a Cube or an array. Pixels are not read."""
        crop = None if self.crop is None else parse_crop(self.crop)
        whole = self._open(source)
        with naming(whole.name):
            if self.bands is not None:
                chosen = parse_bands(self.bands, whole.shape[2], whole.wavelengths)
                whole = whole.without(np.setdiff1d(whole.bands, chosen), "not chosen")
            if crop:
                crop = whole.checked(*crop)
        opened = OpenedCube(whole, crop, whole.crop(*crop) if crop else whole)
        if self.truth is None:
            return opened
        # Notes about the file's own labels no longer matter.
        notes = tuple(note for note in whole.notes if "labels" not in note)
        labels = opened.mask(self.truth, "labels")
        return replace(opened, cube=replace(opened.cube, labels=labels, notes=notes))

    def _open(self, source: Any) -> Cube:
        if isinstance(source, str | os.PathLike):
            return read_cube(source, variable=self.variable, shape=self.shape, nodata=self.nodata)
        if self.variable is not None or self.shape is not None:
            raise OptionError("variable and shape say how to read a file. Leave them out here.")
        return with_nodata(source if isinstance(source, Cube) else from_array(source), self.nodata)
