"""The table of detectors."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any


@dataclass(frozen=True)
class Detector:
    """Where a detector's function is, and the options that it takes with their defaults."""

    home: str
    """'module.function' in this package, imported on use: (PreparedScene, Settings) -> ScoreMap."""
    options: dict[str, Any]

    def load(self) -> Any:
        module, _, function = self.home.partition(".")
        return getattr(import_module(f".{module}", __package__), function)


_GLOBAL = {"estimator": "sample", "trim": None}
DETECTORS = {
    "auto": Detector("auto.auto", {"max_size": 15}),
    "rx": Detector("global_rx.rx", _GLOBAL | {"window": None, "local_mean": False}),
    "crd": Detector("crd.crd", {"window": (15, 17), "regularization": 1e-6}),
    "subspace-rx": Detector("rx_variants.subspace_rx", _GLOBAL | {"subspace": 3}),
    "cluster-rx": Detector("cluster_rx.cluster_rx", {"estimator": "sample", "clusters": 5}),
    "utd": Detector("rx_variants.utd", _GLOBAL),
    "rxd-utd": Detector("rx_variants.rxd_utd", _GLOBAL),
}
