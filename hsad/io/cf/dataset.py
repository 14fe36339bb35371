"""Arrays with named dimensions and attributes, whatever holds them."""

import posixpath
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._types import Floats
from ...image.arrays import Source


class Attributes(dict[str, Any]):
    """Attributes, which writers store as bytes, text, scalars or arrays as they please."""

    def text(self, *names: str) -> str | None:
        """The first of these that is there, as text."""
        return next((text for name in names if (text := as_text(self.get(name)))), None)

    def numbers(self, *names: str) -> Floats | None:
        """The first of these that holds numbers, as a vector."""
        found = (as_numbers(self.get(name)) for name in names)
        return next((numbers for numbers in found if numbers is not None), None)


@dataclass(frozen=True)
class Variable:
    """An array under its full path. ``dimensions`` is empty where they have no names."""

    name: str
    source: Source
    dimensions: tuple[str, ...] = ()
    attributes: Attributes = field(default_factory=Attributes)
    unwritten: float | None = None
    """What the container gives for values that were never written."""

    @property
    def shape(self) -> tuple[int, ...]:
        return self.source.shape

    @property
    def leaf(self) -> str:
        return leaf(self.name)


@dataclass(frozen=True)
class Dataset:
    """A file's variables, with those that only carry attributes, and its own attributes."""

    variables: Mapping[str, Variable]
    attributes: Attributes = field(default_factory=Attributes)

    def near(self, variable: Variable) -> list[Variable]:
        """The other variables: those in its group first, then in its parents, then elsewhere."""
        home = posixpath.dirname(variable.name) + "/"

        def distance(other: Variable) -> float:
            group = posixpath.dirname(other.name)
            return -len(group) if not group or home.startswith(group + "/") else np.inf

        others = (other for other in self.variables.values() if other.name != variable.name)
        return sorted(others, key=distance)


def leaf(name: str) -> str:
    """The last part of a path or of a struct's field, in lower case."""
    return re.split(r"[./]", name)[-1].lower()


def as_text(value: Any) -> str | None:
    if value is None or not np.size(value):
        return None
    first = np.asarray(value).ravel()[0]
    text = first.decode("utf-8", "replace") if isinstance(first, bytes) else str(first)
    return text.strip("\0").strip()


def as_numbers(value: Any) -> Floats | None:
    """Numbers, also where they were written as text."""
    try:
        array = np.asarray(value)
        if array.dtype.kind not in "biuf":
            words = " ".join(as_text(item) or "" for item in array.ravel())
            array = np.array(re.findall(r"[^\s,{}\[\]]+", words), float)
    except (TypeError, ValueError):
        return None
    return array.astype(float).ravel() if array.size else None
