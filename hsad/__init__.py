"""Find anomalies in hyperspectral images."""

from typing import TYPE_CHECKING

from ._lazy import lazy_exports
from ._version import __version__
from .errors import HsadError

if TYPE_CHECKING:
    from . import covariance, datasets
    from .image.cube import Cube
    from .io.readers import read_cube
    from .scanning.scanner import LineScanner
    from .workflows.detect import detect
    from .workflows.detection import Detection
    from .workflows.evaluate import evaluate
    from .workflows.search import search

__all__ = [
    "Cube",
    "Detection",
    "HsadError",
    "LineScanner",
    "__version__",
    "covariance",
    "datasets",
    "detect",
    "evaluate",
    "read_cube",
    "search",
]
__getattr__ = lazy_exports(
    __name__,
    {
        "Cube": ".image.cube",
        "Detection": ".workflows.detection",
        "LineScanner": ".scanning.scanner",
        "covariance": ".covariance",
        "datasets": ".datasets",
        "detect": ".workflows.detect",
        "evaluate": ".workflows.evaluate",
        "read_cube": ".io.readers",
        "search": ".workflows.search",
    },
)


def __dir__() -> list[str]:
    return __all__
