"""SCOPE and the shrinkage baselines, for any data. Nothing here knows of images."""

from typing import TYPE_CHECKING

from .._lazy import lazy_exports

if TYPE_CHECKING:
    from .classes import QIS, SCOPE, WDRCOE, WISE, LedoitWolfNonlinear
    from .matrix import scope_pair

__all__ = ["QIS", "SCOPE", "WDRCOE", "WISE", "LedoitWolfNonlinear", "scope_pair"]
__getattr__ = lazy_exports(__name__, dict.fromkeys(__all__, ".classes") | {"scope_pair": ".matrix"})


def __dir__() -> list[str]:
    return __all__
