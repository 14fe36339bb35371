"""A file's numeric arrays, by name."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from math import prod
from pathlib import Path
from typing import Literal

from ..._types import Numbers
from ...errors import InputError
from ...image import arrays
from ...image.arrays import Source
from ...image.cube import describe_shape

MAX_NESTING = 32
MAX_VARIABLES = 100_000

_WAVELENGTHS = re.compile(r"wave|^(wl|wvl|wlens?|lambda|cent(er|re)s?)$")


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
        matches = exact or [name for name in self.arrays if leaf(name) == wanted.lower()]
        if len(matches) != 1:
            raise InputError(f"There is no variable {wanted!r}. Choose from: {self.describe()}.")
        return matches[0]

    def image(self, name: str, shape: tuple[int, ...]) -> Numbers | None:
        """A variable as an image of this shape, if it is one or a vector of its pixels."""
        stored = self.arrays[name].shape
        if squeezed(stored) not in (squeezed(shape), (prod(shape),)):
            return None
        return arrays.read_all(self.arrays[name]).reshape(shape, order=self.order)

    def matching(self, pattern: re.Pattern[str], size: int) -> list[Numbers]:
        """The vectors of this size whose whole names match."""
        return [
            arrays.read_all(array).ravel()
            for name, array in self.arrays.items()
            if prod(array.shape) == size and pattern.fullmatch(leaf(name))
        ]


def check_limits(depth: int, count: int) -> None:
    if depth > MAX_NESTING or count > MAX_VARIABLES:
        raise InputError(
            f"It nests deeper than {MAX_NESTING} levels or holds more than {MAX_VARIABLES:,} "
            "variables. Save the cube in a file of its own."
        )


def leaf(name: str) -> str:
    return re.split(r"[./]", name)[-1].lower()


def squeezed(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(size for size in shape if size != 1)


def is_wavelengths(name: str, array: Source) -> bool:
    last = leaf(name)
    telling = _WAVELENGTHS.search(last) and not re.search("good|bad|unit|fwhm|width", last)
    return bool(telling) and len(squeezed(array.shape)) == 1
