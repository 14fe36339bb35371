"""The detectors' options on the command line, from their own declarations."""

import click

from .._options import Option, options_of
from ..detectors.registry import DETECTORS, OPTIONS, takers
from .parsing import parameter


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
            shown = ",".join(map(str, default)) if isinstance(default, tuple) else str(default)
            defaults.setdefault(shown, []).append(kind.name)
    for shown, names in defaults.items():
        whose = "" if len(names) == len(kinds) else f" for {', '.join(names)}"
        text += f" Default{whose}: {shown}."
    return text


def detector_parameters() -> list[click.Option]:
    choice = Option(
        "NAME", f"{', '.join(DETECTORS)}. Default: rx with --estimator or --window, otherwise auto."
    )
    return [parameter("detector", choice, "Detector")] + [
        parameter(name, declared.option, declared.group or "Detector", _help(name))
        for name, declared in OPTIONS.items()
    ]
