"""A detector's options, read from the signature of its class or function."""

import inspect
from dataclasses import dataclass, fields, is_dataclass
from math import inf, isfinite
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import Any, ClassVar, Union, get_args, get_origin

from .._options import Declared, Option, Switch, TextOrList
from ..errors import OptionError
from ..image.ranges import parse_pair
from ..notes import option


@dataclass(frozen=True)
class _Number(Option):
    least: float = -inf
    most: float = inf
    stored_as = (int, float)
    typed_as: ClassVar[type] = float

    def checked(self, name: str, value: Any) -> Any:
        whole = self.typed_as is int
        is_number = isinstance(value, Integral if whole else Real) and not isinstance(value, bool)
        if not (is_number and isfinite(value) and self.least <= value <= self.most):
            ends = (("at least", self.least), ("at most", self.most))
            limits = " and ".join(f"{words} {end:g}" for words, end in ends if isfinite(end))
            kind = "a whole number" if whole else "a finite number"
            raise OptionError(f"{option(name)} is {kind}{limits and ', '}{limits}; got {value!r}.")
        return self.typed_as(value)


class _Whole(_Number):
    typed_as = int


class _Text(Option):
    def checked(self, name: str, value: Any) -> str:
        if not isinstance(value, str):
            raise OptionError(f"{option(name)} is text; got {value!r}.")
        return value


class _Pair(TextOrList):
    def checked(self, name: str, value: Any) -> tuple[int, int]:
        return parse_pair(value, f"{option(name)} is a pair")


def options_in(maker: Any) -> dict[str, Declared]:
    """The arguments of a class or a function that can be set from a command line or a line-up."""
    try:
        parameters = inspect.signature(maker, eval_str=True).parameters
    except NameError:  # an annotation names what is imported only for type checkers
        parameters = inspect.signature(maker).parameters
    details = {one.name: one.metadata for one in fields(maker)} if is_dataclass(maker) else {}
    return {
        name: Declared(kind, parameter.default, None)
        for name, parameter in parameters.items()
        if parameter.default is not parameter.empty
        and (kind := _kind(_type_of(parameter), details.get(name, {})))
    }


def _type_of(parameter: inspect.Parameter) -> Any:
    """Its annotation without None, or else the type of its default."""
    stated, default = parameter.annotation, parameter.default
    if stated is parameter.empty or isinstance(stated, str):
        return tuple[*map(type, default)] if isinstance(default, tuple) else type(default)  # type: ignore[misc]
    if get_origin(stated) in (Union, UnionType):
        others = [one for one in get_args(stated) if one is not NoneType]
        return others[0] if len(others) == 1 else None
    return stated


def _kind(stated: Any, details: Any) -> Option | None:
    text, ends = details.get("help", ""), (details.get("least", -inf), details.get("most", inf))
    kinds: dict[Any, Option] = {
        bool: Switch(text, negatable=True),
        int: _Whole("N", text, *ends),
        float: _Number("NUMBER", text, *ends),
        str: _Text("TEXT", text),
        tuple[int, int]: _Pair("N,M", text),
    }
    return kinds.get(stated)
