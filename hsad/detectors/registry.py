"""The table of detectors, and the choice of one from a user's options."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._options import Declared, Switch, options_of
from .._types import PathLike
from ..errors import OptionError
from ..notes import option
from .adapter import Adapter
from .auto.detector import Auto
from .base import Detector, Method
from .cluster_rx import ClusterRx
from .local.crd import Crd
from .model import Model, read_model
from .plugins import PUBLISHED, Plugin, installed, load_plugin
from .rx import Rx
from .subspace_rx import SubspaceRx
from .utd import RxdUtd, Utd

DETECTORS: dict[str, type[Detector]] = {
    kind.name: kind for kind in (Auto, Rx, Crd, SubspaceRx, ClusterRx, Utd, RxdUtd)
}
OPTIONS: dict[str, Declared] = {
    name: declared for kind in DETECTORS.values() for name, declared in options_of(kind).items()
}
"""Their options. Detectors that share one may differ only in its default."""


def takers(key: str) -> list[type[Detector]]:
    return [kind for kind in DETECTORS.values() if key in options_of(kind)]


def given_options(options: Mapping[str, object]) -> dict[str, object]:
    """The options that were set. None is unset, and so is a plain switch of ours that is off."""

    def is_off(name: str, value: object) -> bool:
        if value is not False or name not in OPTIONS:
            return False
        kind = OPTIONS[name].option
        return not (isinstance(kind, Switch) and kind.negatable)

    return {k: v for k, v in options.items() if v is not None and not is_off(k, v)}


def detector_names() -> list[str]:
    """Ours, and then those that other packages register."""
    return list(dict.fromkeys([*DETECTORS, *PUBLISHED, *installed()]))


def plugin_named(detector: str) -> Plugin | None:
    """None for one of the `DETECTORS`, which no package can replace."""
    name = detector.strip().lower()
    if name in DETECTORS:
        return None
    if (found := load_plugin(name)) is None:
        raise OptionError(f"Unknown detector {name!r}. Choose from: {', '.join(detector_names())}.")
    return found


def choose_detector(detector: object = None, /, **options: object) -> Detector:
    """Check a user's options. Without a name, an estimator or a window means RX.

    In place of a name there may be a `hsad.plugin.Detector` or a plain function.
    """
    given: dict[str, Any] = given_options(options)
    if detector is None:
        detector = "rx" if {"estimator", "window"} & given.keys() else "auto"
    if not isinstance(detector, str):
        adapter = Adapter.of(detector)
        if others := [key for key in given if key in adapter.own or key not in options_of(Adapter)]:
            raise OptionError(f"Set {option(others[0])} on the detector or the function itself.")
        return replace(adapter, **given)
    if plugin := plugin_named(detector):
        _check_taken(plugin.name, given, plugin.options)
        return plugin(given)
    kind = DETECTORS[detector.strip().lower()]
    _check_taken(kind.name, given, options_of(kind))
    return kind(**given)


def _check_taken(name: str, given: Iterable[str], taken: Collection[str]) -> None:
    for key in given:
        if key not in taken:
            way_out = f"Its options are {', '.join(map(option, taken))}."
            if others := ", ".join(kind.name for kind in takers(key)):
                way_out = f"Leave it out, or choose a detector that does: {others}."
            raise OptionError(f"The {name} detector does not take {option(key)}. {way_out}")


def choose_method(model: PathLike | Model | None, detector: object, /, **options: object) -> Method:
    """A saved model if one is named, and otherwise a detector with these options."""
    if model is None:
        return choose_detector(detector, **options)
    screen = options.pop("screen", None)
    if given := [name for name, value in given_options(options).items() if value]:
        raise OptionError(f"A model is already fitted. Leave out {option(given[0])}.")
    saved = model if isinstance(model, Model) else read_model(Path(model))
    own = saved.facts.get("detector", "rx")
    if detector is not None and str(detector).lower() not in (
        own,
        saved.facts.get("fallback_from"),
    ):
        raise OptionError(
            f"The model {saved.name} is one of {own}. Leave out {option('detector')}."
        )
    return saved if screen is None else replace(saved, facts=saved.facts | {"screen": bool(screen)})
