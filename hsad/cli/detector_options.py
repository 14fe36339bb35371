"""The detectors' options on the command line, from their own declarations."""

import re
from inspect import getdoc
from itertools import pairwise
from typing import Any

import click

from .._options import Option, options_of
from ..detectors.plugins import PUBLISHED, Plugin, installed, package_of
from ..detectors.registry import DETECTORS, OPTIONS, detector_names, plugin_named, takers
from ..errors import PluginError
from ..notes import flag
from .parsing import Command, Given, parameter

_OWN = "plugin__"
"""Begins the name under which a plug-in's option reaches the command."""


class DetectorCommand(Command):
    """A command that also takes the options of the plug-in that --detector names."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        words = [part for word in args for part in _split(word)]
        names = [value for word, value in pairwise(words) if word == "--detector"]
        wants_help = set(args) & set(ctx.help_option_names)
        if names and not wants_help and (plugin := plugin_named(names[-1])):
            own = self._parameters_of(plugin)
            replaced = {one.opts[0] for one in own}
            self.params = [one for one in self.params if replaced.isdisjoint(one.opts)] + own
        return super().parse_args(ctx, args)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        super().format_options(ctx, formatter)
        others = installed()
        for name in detector_names():
            if name not in DETECTORS:
                with formatter.section(f"With --detector {name}"):
                    self._describe(name, ctx, formatter)
            if name in others and (name in DETECTORS or name in PUBLISHED):
                with formatter.section(f"Ignored from {package_of(others[name][0])}"):
                    formatter.write_text(f"Its detector {name} has the name of one of hsad's own.")

    def _describe(self, name: str, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        try:
            plugin = plugin_named(name)
        except PluginError as error:
            formatter.write_text(str(error))
            return
        assert plugin
        summary = (getdoc(plugin.maker) or "").partition("\n")[0]
        formatter.write_text(f"{summary} From {plugin.package}." if plugin.package else summary)
        if rows := [row for p in self._parameters_of(plugin) if (row := p.get_help_record(ctx))]:
            formatter.write_dl(rows)

    def _parameters_of(self, plugin: Plugin) -> list[click.Parameter]:
        """A flag that the command already has gets the detector's name in front."""
        taken = {word for one in self.params if one.name not in OPTIONS for word in one.opts}
        made: list[click.Parameter] = []
        for name, declared in plugin.own_options.items():
            spelt = f"{plugin.name}_{name}" if flag(name) in {*taken, "--help"} else name
            text = declared.option.help
            if declared.default is not None:
                text = f"{text} Default: {_shown(declared.default)}.".strip()
            made.append(parameter(re.sub(r"\W", "_", spelt), declared.option, "Detector", text))
            made[-1].name = _OWN + name
        return made


def detector_options(given: Given) -> dict[str, Any]:
    """Those of a `DetectorCommand`'s options that are the detector's."""
    own = {key.removeprefix(_OWN): value for key, value in given.items() if key.startswith(_OWN)}
    return {name: given.get(name) for name in OPTIONS} | own


def _split(word: str) -> list[str]:
    return word.split("=", 1) if word.startswith("--detector=") else [word]


def _shown(default: object) -> str:
    if isinstance(default, bool):
        return "on" if default else "off"
    return ",".join(map(str, default)) if isinstance(default, tuple) else str(default)


def _help(name: str) -> str:
    """An option's help, with the detectors that take it and their defaults."""
    declared, kinds = OPTIONS[name], takers(name)
    text = declared.option.help
    if len(kinds) < len(DETECTORS) and declared.group is None:
        text = f"[{', '.join(kind.name for kind in kinds)}] {text}"
    defaults: dict[str, list[str]] = {}
    for kind in kinds:
        default = options_of(kind)[name].default
        if default is not None and not isinstance(default, bool):
            defaults.setdefault(_shown(default), []).append(kind.name)
    for shown, names in defaults.items():
        whose = "" if len(names) == len(kinds) else f" for {', '.join(names)}"
        text += f" Default{whose}: {shown}."
    return text


def detector_parameters() -> list[click.Option]:
    choice = Option(
        "NAME",
        f"{', '.join(DETECTORS)}, or one of those that are described at the end. Default: rx with "
        "--estimator or --window, otherwise auto.",
    )
    return [parameter("detector", choice, "Detector")] + [
        parameter(name, declared.option, declared.group or "Detector", _help(name))
        for name, declared in OPTIONS.items()
    ]
