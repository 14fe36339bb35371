"""A file's numeric arrays, by name."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import prod
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ..._types import Numbers
from ...errors import InputError
from ...image import arrays
from ...image.arrays import Source
from ...image.cube import describe_shape
from ..base.missing import blank
from ..cf import axes, values
from ..cf.bands import UNIT_NAMES, names_wavelengths
from ..cf.dataset import Attributes, Dataset, Variable, leaf

MAX_NESTING = 32
MAX_VARIABLES = 100_000

_ANCILLARY = re.compile(r"(^|_)(unc|uncert\w*|err|errors?|std|flags?|quality)($|_)")


@dataclass(frozen=True)
class Variables:
    """The numeric arrays in a file, with their axes as the program that wrote them shows them."""

    path: Path
    format: str
    arrays: Mapping[str, Source]
    order: Literal["C", "F"] = "C"
    """How a matrix of pixels runs through the image: along rows, or down columns as in MATLAB."""
    described: Dataset | None = None
    """The same arrays with their dimensions and attributes, in a format that has such."""
    partners: tuple[Path, ...] = ()
    """The other files that hold them."""
    texts: Attributes = field(default_factory=Attributes)
    """In a format without attributes, the variables of text that stand in for them."""

    @staticmethod
    def of(path: Path, format: str, dataset: Dataset) -> "Variables":
        found = {name: axes.squeeze(variable) for name, variable in dataset.variables.items()}
        return Variables(path, format, {})._holding(replace(dataset, variables=found))

    def upright(self) -> "Variables":
        """With every image's y before its x."""
        if self.described is None:
            return self
        known = axes.roles(self.described)
        turned = {name: axes.upright(v, known) for name, v in self.described.variables.items()}
        return self._holding(replace(self.described, variables=turned))

    def _holding(self, dataset: Dataset) -> "Variables":
        sources = {name: variable.source for name, variable in dataset.variables.items()}
        numeric = {name: source for name, source in sources.items() if source.dtype.kind in "biuf"}
        return replace(self, arrays=numeric, described=dataset)

    @cached_property
    def dataset(self) -> Dataset:
        if self.described:
            return self.described
        return Dataset({n: Variable(n, a) for n, a in self.arrays.items()}, self.texts)

    @property
    def files(self) -> tuple[Path, ...]:
        return (self.path, *self.partners)

    def variable(self, name: str) -> Variable:
        return self.dataset.variables[name]

    def describe(self, names: list[str] | None = None) -> str:
        names = list(self.arrays) if names is None else names
        listed = [f"'{name}' ({describe_shape(self.arrays[name].shape)})" for name in names[:12]]
        if len(names) > len(listed):
            listed.append("...")
        return ", ".join(listed) or "no numeric arrays"

    def named(self, wanted: str) -> str:
        """The full name for a name, a path, or the last part of one."""
        exact = [name for name in self.arrays if name == wanted.lstrip("/")]
        matches = exact or [name for name in self.arrays if leaf(name) == wanted.lower()]
        if len(matches) != 1:
            raise InputError(f"There is no variable {wanted!r}. Choose from: {self.describe()}.")
        return matches[0]

    def image(self, name: str, shape: tuple[int, ...]) -> Numbers | None:
        """A variable as an image of this shape, if it is one or a vector of its pixels.

        Missing values are NaN.
        """
        variable = self.variable(name)
        if squeezed(variable.shape) not in (squeezed(shape), (prod(shape),)):
            return None
        image = values.stored_values(variable)
        missing = values.missing_rule(variable).in_mask(image)
        if (packing := values.packing(variable)) != (1, 0):
            image = image * packing[0] + packing[1]
        return blank(image, missing).reshape(shape, order=self.order)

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


def check_claim(name: str, shape: tuple[int, ...], dtype: np.dtype[Any], stored: int) -> None:
    """Refuse an array that claims far more than its stored bytes can hold."""
    claimed = prod(shape) * dtype.itemsize
    if claimed > max(2**26, 10_000 * stored):
        raise InputError(
            f"'{name}' claims {describe_shape(shape)} values ({claimed:,} bytes) but stores only "
            f"{stored:,} bytes, so it is damaged or was never filled. Write or copy it again."
        )


def is_unit_text(name: str, size: int) -> bool:
    """Whether a variable of text, of so many characters or bytes, names the wavelengths' unit."""
    return leaf(name) in UNIT_NAMES and 0 < size <= 256


def is_ancillary(name: str) -> bool:
    """Whether a name is that of uncertainties or flags, which describe other data."""
    return _ANCILLARY.search(leaf(name)) is not None


def squeezed(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(size for size in shape if size != 1)


def is_wavelengths(name: str, array: Source) -> bool:
    return names_wavelengths(name) and len(squeezed(array.shape)) == 1
