"""The table of detectors, and the choice of one from a user's options."""

from dataclasses import replace
from pathlib import Path

from .._options import Declared, Switch, options_of
from .._types import PathLike
from ..errors import OptionError
from ..notes import option
from .auto.detector import Auto
from .base import Detector, Method
from .cluster_rx import ClusterRx
from .local.crd import Crd
from .model import Model, read_model
from .rx import Rx
from .subspace_rx import SubspaceRx
from .utd import RxdUtd, Utd

DETECTORS: dict[str, type[Detector]] = {
    kind.name: kind for kind in (Auto, Rx, Crd, SubspaceRx, ClusterRx, Utd, RxdUtd)
}
OPTIONS: dict[str, Declared] = {
    name: declared for kind in DETECTORS.values() for name, declared in options_of(kind).items()
}
"""Every detector's options. Detectors that share one may differ only in its default."""


def takers(key: str) -> list[type[Detector]]:
    return [kind for kind in DETECTORS.values() if key in options_of(kind)]


def given_options(**options: object) -> dict[str, object]:
    """The options that were set. None is unset, and so is a plain switch that is off."""

    def is_off(name: str, value: object) -> bool:
        kind = OPTIONS[name].option
        return value is False and not (isinstance(kind, Switch) and kind.negatable)

    return {k: v for k, v in options.items() if v is not None and not is_off(k, v)}


def choose_detector(detector: object = None, **options: object) -> Detector:
    """Check a user's options. Without a name, an estimator or a window means RX."""
    given = given_options(**options)
    if detector is None:
        detector = "rx" if {"estimator", "window"} & given.keys() else "auto"
    name = str(detector).strip().lower()
    if name not in DETECTORS:
        raise OptionError(f"Unknown detector {name!r}. Choose from: {', '.join(DETECTORS)}.")
    for key in given:
        if key not in options_of(DETECTORS[name]):
            raise OptionError(
                f"The {name} detector does not take {option(key)}. Leave it out, or choose a "
                f"detector that does: {', '.join(kind.name for kind in takers(key))}."
            )
    return DETECTORS[name](**given)  # type: ignore[arg-type]  # the record checks their types


def choose_method(
    model: PathLike | Model | None, detector: str | None, **options: object
) -> Method:
    """A saved model if one is named, and otherwise a detector with these options."""
    if model is None:
        return choose_detector(detector, **options)
    screen = options.pop("screen", None)
    if given := [name for name, value in given_options(**options).items() if value]:
        raise OptionError(f"A model is already fitted. Leave out {option(given[0])}.")
    saved = model if isinstance(model, Model) else read_model(Path(model))
    own = saved.facts.get("detector", "rx")
    if detector is not None and detector.lower() not in (own, saved.facts.get("fallback_from")):
        raise OptionError(
            f"The model {saved.name} is one of {own}. Leave out {option('detector')}."
        )
    return saved if screen is None else replace(saved, facts=saved.facts | {"screen": bool(screen)})
