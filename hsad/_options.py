"""Options that are declared once, as the fields of a record.

A field made by `declare` carries its kind, its range and its help. The checks, the keys of suites
and line-ups, and the command line are all derived from that.
"""

from dataclasses import dataclass, field, fields
from math import inf
from numbers import Integral, Real
from typing import Any, ClassVar

from .errors import OptionError
from .notes import option


@dataclass(frozen=True)
class Option:
    """Text, which whatever uses it checks. The other kinds derive from this one."""

    metavar: str
    help: str
    stored_as: ClassVar[tuple[type, ...]] = (str,)
    """The types that it may have in a TOML file."""
    typed_as: ClassVar[type] = str
    """What a word on the command line becomes."""

    def checked(self, name: str, value: Any) -> Any:
        """The value in its plain form, or an `OptionError`."""
        return value


class TextOrNumber(Option):
    stored_as = (int, float, str)


class TextOrList(Option):
    stored_as = (list, str)


@dataclass(frozen=True)
class Switch(Option):
    """On or off. One that is ``negatable`` has a --no- form, since its default may be on."""

    metavar: str = field(default="", init=False)
    negatable: bool = False
    stored_as = (bool,)
    typed_as = bool

    def checked(self, name: str, value: Any) -> bool:
        if not isinstance(value, bool):
            raise OptionError(f"{option(name)} is true or false; got {value!r}.")
        return value


@dataclass(frozen=True)
class Whole(Option):
    least: int = 1
    most: float = inf
    stored_as = (int, float)
    typed_as = int

    def checked(self, name: str, value: Any) -> int:
        if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < self.least:
            raise OptionError(
                f"{option(name)} is a whole number from {self.least} up; got {value!r}."
            )
        if int(value) > self.most:
            raise OptionError(f"{option(name)} is at most {self.most}; got {value}.")
        return int(value)


class Number(Option):
    stored_as = (int, float)
    typed_as = float


class Positive(Number):
    def checked(self, name: str, value: Any) -> Any:
        if not (isinstance(value, Real) and 0 < float(value) < inf):
            raise OptionError(f"{option(name)} is a positive, finite number; got {value!r}.")
        return value


class Fraction(Number):
    def checked(self, name: str, value: Any) -> Any:
        if not (isinstance(value, Real) and 0 <= float(value) < 1):
            raise OptionError(
                f"{option(name)} is a fraction from 0 up to, but not including, 1; got {value!r}."
            )
        return value


def declare(kind: Option, default: Any = None, *, group: str | None = None) -> Any:
    """A dataclass field that is an option. ``group`` moves it to another heading of --help."""
    return field(default=default, metadata={"option": kind, "group": group})


@dataclass(frozen=True)
class Declared:
    """One option of a record."""

    option: Option
    default: Any
    group: str | None


def options_of(record: Any) -> dict[str, Declared]:
    """The options that a dataclass declares, by name."""
    return {
        member.name: Declared(member.metadata["option"], member.default, member.metadata["group"])
        for member in fields(record)
        if "option" in member.metadata
    }


def check_options(record: Any) -> None:
    """Check the options of a frozen record that is being made, and put them in plain form."""
    for name, declared in options_of(record).items():
        value = getattr(record, name)
        if value is not None:
            object.__setattr__(record, name, declared.option.checked(name, value))
