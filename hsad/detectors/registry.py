"""The table of detectors, and the choice of one from a user's options."""

from .._options import Declared, Switch, flag, options_of
from ..errors import OptionError
from .auto.detector import Auto
from .base import Detector
from .cluster_rx import ClusterRx
from .local.crd import Crd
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


def takers(option: str) -> list[type[Detector]]:
    return [kind for kind in DETECTORS.values() if option in options_of(kind)]


def given_options(**options: object) -> dict[str, object]:
    """The options that were set. None is unset, and so is a plain switch that is off."""

    def is_off(name: str, value: object) -> bool:
        option = OPTIONS[name].option
        return value is False and not (isinstance(option, Switch) and option.negatable)

    return {k: v for k, v in options.items() if v is not None and not is_off(k, v)}


def choose_detector(detector: object = None, **options: object) -> Detector:
    """Check a user's options. Without a name, an estimator or a window means RX."""
    given = given_options(**options)
    if detector is None:
        detector = "rx" if {"estimator", "window"} & given.keys() else "auto"
    name = str(detector).strip().lower()
    if name not in DETECTORS:
        raise OptionError(f"Unknown detector {name!r}. Choose from: {', '.join(DETECTORS)}.")
    for option in given:
        if option not in options_of(DETECTORS[name]):
            raise OptionError(
                f"The {name} detector does not take {flag(option)}. Leave it out, or choose a "
                f"--detector that does: {', '.join(kind.name for kind in takers(option))}."
            )
    return DETECTORS[name](**given)  # type: ignore[arg-type]  # the record checks their types
