"""The detectors on `hsad.plugin` that have names: our published ones, and those of other packages.

None is imported until it is named or help is asked for, so a broken or slow one costs nothing.
"""

import sys
from collections.abc import Mapping
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any

from .._options import Declared, options_of
from ..errors import OptionError, PluginError
from ..plugin import Detector as PublicDetector
from ..plugin.options import options_in
from ..plugin.running import WholeCube, failures_named
from .adapter import Adapter

GROUP = "hsad.detectors"
PUBLISHED = {
    "2s-glrt": ("two_step_glrt", "TwoStepGlrt"),
    "pca-tlrsr": ("pca_tlrsr", "PcaTlrsr"),
    "aed": ("aed", "Aed"),
    "frfe-rx": ("frfe_rx", "FrfeRx"),
    "kifd": ("kifd", "Kifd"),
    "iforest": ("iforest", "IsolationForest"),
}
"""Each one's module in published/, and its class."""


@dataclass(frozen=True)
class Plugin:
    """A detector's class or function, loaded."""

    name: str
    maker: Any
    own_options: Mapping[str, Declared]
    package: str | None = None
    """The name and version of the package that registered it, unless that is hsad."""

    @property
    def options(self) -> dict[str, Declared]:
        """Its own, and those of every detector that it does not replace."""
        common = options_of(Adapter)
        if "components" in self.own_options:
            del common["noise_whitened"]
        return common | dict(self.own_options)

    def __call__(self, given: Mapping[str, Any]) -> Adapter:
        chosen = {
            key: declared.option.checked(key, given[key])
            for key, declared in self.own_options.items()
            if key in given
        }
        return Adapter(
            label=self.name,
            inner=self._made(chosen),
            own={key: declared.default for key, declared in self.own_options.items()} | chosen,
            origin={"package": self.package} if self.package else {},
            **{key: value for key, value in given.items() if key not in chosen},
        )

    def _made(self, options: Mapping[str, Any]) -> PublicDetector:
        if not isinstance(self.maker, type):
            return WholeCube(partial(self.maker, **options))
        with failures_named(f"The detector {self.name}"):
            try:
                return self.maker(**options)
            except ValueError as error:
                raise OptionError(f"{self.name}: {error}") from error


def installed() -> dict[str, list[Any]]:
    """Other packages' entry points, by name. Two packages may have chosen the same one."""
    from importlib.metadata import entry_points

    found: dict[str, list[Any]] = {}
    for point in entry_points(group=GROUP):
        found.setdefault(point.name.lower(), []).append(point)
    return dict(sorted(found.items()))


def load_plugin(name: str) -> Plugin | None:
    """None if there is none of this name. One that is broken raises `PluginError`."""
    if name in PUBLISHED:
        module, attribute = PUBLISHED[name]
        maker = getattr(import_module(f".published.{module}", __package__), attribute)
        return Plugin(name, maker, options_in(maker))
    points = installed().get(name)
    if not points:
        return None
    if len(points) > 1:
        packages = " and ".join(sorted(map(package_of, points)))
        raise PluginError(f"{packages} both register the detector {name}. Uninstall one of them.")
    package = package_of(points[0])
    try:
        with redirect_stdout(sys.stderr):  # a greeting on import would spoil --json
            maker = points[0].load()
        if not (issubclass(maker, PublicDetector) if isinstance(maker, type) else callable(maker)):
            raise TypeError(f"{points[0].value} is neither a class with `score` nor a function")
        return Plugin(name, maker, options_in(maker), package)
    except (Exception, SystemExit) as error:
        raise PluginError(
            f"The detector {name}, from {package}, failed to load: {type(error).__name__}: "
            f"{str(error).rstrip('.')}. Repair or uninstall that package."
        ) from error


def package_of(point: Any) -> str:
    return f"{point.dist.name} {point.dist.version}"
