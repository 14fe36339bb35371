"""What a user supplies to correct a cube: pixels to leave out, and dark and white references."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._options import Option, declare
from ..errors import prefix_errors_with
from ..image.cube import Cube
from ..io.layers import images
from ..io.in_memory import from_array
from ..io.readers import read_cube
from .request import OpenedCube
from .prepared import PreparedScene
from ..screening.flat_field import FlatField, flat_fielded


@dataclass(frozen=True)
class Corrections:
    exclude: images.Image | None = declare(
        Option("MASK", "Leave out the pixels where this is nonzero, such as clouds or a ruler.")
    )
    dark: Any = declare(Option("FILE", "A dark reference, to subtract by column and band."))
    white: Any = declare(Option("FILE", "A white reference, to divide by."))
    """Each is a path, a Cube, or an array of one line or of several."""

    @property
    def files(self) -> tuple[Path, ...]:
        references = [r for r in (self.dark, self.white) if isinstance(r, str | os.PathLike)]
        return (*images.files_of(self.exclude), *(f for r in references for f in read_cube(r).files))

    @property
    def named(self) -> dict[str, str]:
        """Those that were given as files."""
        return {k: os.fspath(v) for k, v in vars(self).items() if isinstance(v, str | os.PathLike)}

    def absolute(self) -> "Corrections":
        return Corrections(*map(images.absolute, (self.exclude, self.dark, self.white)))

    def flat_field(self, shape: tuple[int, ...]) -> FlatField | None:
        """For a cube or a line of this shape, if there is a reference."""
        if self.dark is None and self.white is None:
            return None
        return FlatField.of(shape, _reference(self.dark), _reference(self.white))

    def applied(self, opened: OpenedCube) -> tuple[OpenedCube, int]:
        """The cube flat-fielded, and how many of its values come from dead elements."""
        with prefix_errors_with(opened.whole.name):
            field = self.flat_field(opened.whole.shape)
        if field is None:
            return opened, 0
        given = [name for name in ("dark", "white") if getattr(self, name) is not None]
        whole = opened.whole.noting(f"Corrected by the {' and '.join(given)} reference(s).")
        whole = flat_fielded(whole, field)
        rows, columns = opened.crop or whole.region
        cube = replace(whole.crop(rows, columns), labels=opened.cube.labels)
        dead = int(field.dead_elements[columns][:, cube.bands].sum()) * cube.shape[0]
        return OpenedCube(whole, opened.crop, cube), dead


def collect_repairs(scene: PreparedScene, dead_values: int) -> tuple[Cube, dict[str, int]]:
    """A scene's cube with notes on all its repairs, and their numbers by cause."""
    repairs = {"dead_elements": dead_values} if dead_values else {}
    if scene.screening is None:
        return scene.cube, repairs
    scene.count_repairs()
    return scene.cube.noting(*scene.screening.notes), repairs | scene.screening.repairs


def _reference(source: Any) -> Cube | None:
    if source is None or isinstance(source, Cube):
        return source
    if isinstance(source, str | os.PathLike):
        return read_cube(source)
    return from_array(np.asarray(source)[None] if np.ndim(source) == 2 else source)
