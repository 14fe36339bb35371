"""Which data to work on: a cube from any source, with its bands, crop and labels."""

import os
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._options import Option, TextOrList, TextOrNumber, declare
from .._types import Bools, Region
from ..errors import OptionError, prefix_errors_with
from ..image.cube import Cube
from ..image.ranges import Bands, Crop, parse_bands, parse_crop
from ..io.layers import images
from ..io.in_memory import from_array
from ..io.readers import read_cube, with_nodata
from ..io.layers.registration import registered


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

    def layer(self, image: images.Image, what: str) -> images.InputImage:
        """An image given beside the cube, laid on it and cropped as it is."""
        files = images.files_of(image)
        with prefix_errors_with(None if files else self.cube.name):
            layer = images.read_image(image, self.shapes, what)
        under = self.whole if layer.values.shape == self.shapes[0] else self.cube
        with prefix_errors_with(str(files[0]) if files else self.cube.name):
            values, notes = registered(layer.values, layer.place, under.georeference, what)
        if self.crop and under is self.whole:
            values = values[self.crop]
        return images.InputImage(values, self.cube.georeference, (*layer.notes, *notes))

    def with_mask(self, image: images.Image | None, what: str) -> tuple["OpenedCube", Bools | None]:
        """The cube with the notes on a mask, and that mask if one is given."""
        if image is None:
            return self, None
        layer = self.layer(image, what)
        whole, cube = self.whole.noting(*layer.notes), self.cube.noting(*layer.notes)
        return OpenedCube(whole, self.crop, cube), images.marked(layer.values)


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
    truth: images.Image | None = declare(
        Option("MASK", "Labels for the AUC: FILE, or FILE:VARIABLE.")
    )

    def open(self, source: Any) -> OpenedCube:
        """Open a path, a Cube or an array. Pixels are not read."""
        crop = None if self.crop is None else parse_crop(self.crop)
        whole = self._open(source)
        with prefix_errors_with(whole.name):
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
        opened = replace(opened, cube=replace(opened.cube, notes=notes))
        opened, labels = opened.with_mask(self.truth, "labels")
        return replace(opened, cube=replace(opened.cube, labels=labels))

    def _open(self, source: Any) -> Cube:
        if isinstance(source, str | os.PathLike):
            return read_cube(source, variable=self.variable, shape=self.shape, nodata=self.nodata)
        if self.variable is not None or self.shape is not None:
            raise OptionError("variable and shape say how to read a file. Leave them out here.")
        return with_nodata(source if isinstance(source, Cube) else from_array(source), self.nodata)
