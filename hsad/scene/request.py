"""What to read, and what to lay on it: the options that every command opens a cube with."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from .._options import Declared, Option, TextOrList, TextOrNumber, declare, options_of
from ..datasets.catalogue import on_disk
from ..image.ranges import Bands, Crop
from ..io.layers import masks
from ..io.layers.images import Image
from ..io.manifest import Manifest
from ..io.sources import files_behind, is_path
from ..io.spectra.wavelengths import is_range


class InputFile(Option):
    """The name of a file that is read. In Python it may also be an array."""


class _Wavelengths(InputFile):
    stored_as = (list, str)


class Mask(InputFile):
    """An image, or a file of polygons or points."""


@dataclass(frozen=True, kw_only=True)
class SceneRequest:
    variable: str | None = declare(
        Option("NAME", "The array that holds the cube, if several could.")
    )
    shape: tuple[int, int] | str | None = declare(
        TextOrList("ROWS,COLUMNS", "The image's size, where it is not stored.")
    )
    nodata: float | str | None = declare(
        TextOrNumber("NUMBER|none", "The fill value, in place of the file's.")
    )
    wavelengths: Any = declare(
        _Wavelengths("FILE|START:STOP", "The bands' wavelengths, listed or evenly spaced.")
    )
    bands: Bands | None = declare(Option("SPEC", "Such as 0:100,120 or 400-1340nm,1450-1790nm."))
    crop: Crop | None = declare(
        Option("R0:R1,C0:C1", "Rows and columns, zero-based and half-open.")
    )
    within: Image | None = declare(
        Mask("AREA", "Score only this area: polygons from a GIS, as FILE[:LAYER], or a mask.")
    )
    truth: Image | None = declare(
        Mask("MASK", "Labels for the AUC: an image, polygons or points, as FILE[:NAME].")
    )
    exclude: Image | None = declare(
        Mask("MASK", "Leave out these polygons or nonzero pixels, such as clouds or a ruler."),
        group="Screening",
    )
    dark: Any = declare(
        InputFile("FILE", "A dark reference, to subtract by column and band."), group="Screening"
    )
    white: Any = declare(InputFile("FILE", "A white reference, to divide by."), group="Screening")
    background: Image | None = declare(
        Mask("MASK", "Fit only on these polygons or nonzero pixels."), group="Background"
    )

    @staticmethod
    def among(arguments: dict[str, Any]) -> "SceneRequest":
        """From those of a function's arguments that are its options."""
        return SceneRequest(**{name: arguments[name] for name in OPTIONS if name in arguments})

    @property
    def _inputs(self) -> dict[str, Any]:
        names = (name for name, it in OPTIONS.items() if isinstance(it.option, InputFile))
        return {name: getattr(self, name) for name in names if not is_range(getattr(self, name))}

    def manifest(self, source: Any = None) -> Manifest:
        """The files that opening ``source`` would read. Nothing is fetched, and nothing fails."""
        parts = [Manifest.of(name, _files(name, given)) for name, given in self._inputs.items()]
        cube = Manifest.of("cube", files_behind(on_disk(source), self.variable))
        return Manifest.joined([cube, *parts])

    def with_paths(self, change: Callable[[Any], str] = os.path.abspath) -> Self:
        """With each file's name changed, by default to one that holds in any working folder."""
        return replace(self, **{k: change(v) for k, v in self._inputs.items() if is_path(v)})


OPTIONS: dict[str, Declared] = options_of(SceneRequest)


def _files(name: str, given: Any) -> tuple[Path, ...]:
    return masks.files_of(given) if isinstance(OPTIONS[name].option, Mask) else files_behind(given)
