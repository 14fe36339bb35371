"""Commands whose options come from declared records, and whose help has headings and examples."""

import glob
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

import click

from .._options import Option, Switch, options_of
from ..notes import flag

Record = TypeVar("Record")
Given = Mapping[str, Any]
"""A command line's options by name, None where not given. `take` makes records of them."""

HEADINGS = (
    "Input",
    "Target",
    "Screening",
    "Detector",
    "Background",
    "Decisions",
    "Output",
    "Engine",
)


class Files(Option):
    """Names after a repeated -o."""


class Repeated(Option):
    """Text that may be given several times."""


class _HeadedOption(click.Option):
    def __init__(self, names: Sequence[str], heading: str, **details: Any) -> None:
        super().__init__(names, **details)
        self.heading = heading


class Command(click.Command):
    examples: Sequence[str] = ()

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Windows' shells leave ~ and wildcards to the program.

        click would expand every word, and so turn --variable Lt_* into a file's name.
        """
        if os.name != "nt":
            return super().parse_args(ctx, args)
        at_home = [os.path.expanduser(a) if a.startswith(("~/", "~\\")) else a for a in args]
        rest = super().parse_args(ctx, at_home)
        for argument in self.params:
            if isinstance(argument, click.Argument) and (name := argument.name):
                given = ctx.params[name]
                if isinstance(given, tuple):
                    ctx.params[name] = tuple(file for word in given for file in _matches(word))
                elif given and len(files := _matches(given)) == 1:
                    ctx.params[name] = files[0]
        return rest

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        groups: dict[str, list[tuple[str, str]]] = {name: [] for name in (*HEADINGS, "Options")}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (row := parameter.get_help_record(ctx)):
                groups[getattr(parameter, "heading", "Options")].append(row)
        for heading, rows in groups.items():
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows)

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        if self.examples:
            with formatter.section("Examples"):
                formatter.write("".join(f"  {line}\n" for line in self.examples))


def _matches(word: str) -> list[str]:
    """The files that a word names. As in cmd, brackets are part of a name, and no wildcard."""
    if os.path.lexists(word):
        return [word]
    return sorted(glob.glob(word.replace("[", "[[]"), recursive=True)) or [word]


def command(
    *parameters: click.Parameter,
    name: str | None = None,
    examples: Sequence[str] = (),
    kind: type[Command] = Command,
) -> Callable[[Callable[..., None]], click.Command]:
    """Make a function a command. It is called with a keyword for each parameter."""

    def make(function: Callable[..., None]) -> click.Command:
        made = kind(
            name or function.__name__,
            callback=function,
            params=list(parameters),
            help=function.__doc__,
        )
        made.examples = examples
        return made

    return make


def parameter(name: str, option: Option, heading: str, text: str | None = None) -> click.Option:
    """The command line's form of an option, with other help if ``text`` is given."""
    names, text = [flag(name.removeprefix("as_")), name], text or option.help
    if isinstance(option, Switch):
        if option.negatable:
            names[0] += f"/{flag('no_' + name)}"
        return _HeadedOption(names, heading, is_flag=True, default=None, help=text)
    if isinstance(option, Files):
        names.insert(0, "-o")
    multiple = isinstance(option, Files | Repeated)
    return _HeadedOption(
        names, heading, type=option.typed_as, multiple=multiple, metavar=option.metavar, help=text
    )


def parameters(record: type, heading: str, without: Iterable[str] = ()) -> list[click.Option]:
    """The options that a record declares."""
    return [
        parameter(name, declared.option, declared.group or heading)
        for name, declared in options_of(record).items()
        if name not in without
    ]


def take(record: type[Record], given: Given) -> Record:
    """A record from those of its options that were given."""
    values = {name: given.get(name) for name in options_of(record)}
    return record(**{name: value for name, value in values.items() if value is not None})
