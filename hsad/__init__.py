"""Find anomalies in hyperspectral images."""

from typing import TYPE_CHECKING

from ._lazy import lazy_exports
from .errors import HsadError

if TYPE_CHECKING:
    from . import covariance, datasets
    from .cube import Cube
    from .detection import Detection
    from .evaluation.batch import evaluate
    from .io.readers import read_cube
    from .pipeline import detect

__version__ = "0.1.0"
__all__ = [
    "Cube",
    "Detection",
    "HsadError",
    "__version__",
    "covariance",
    "datasets",
    "detect",
    "evaluate",
    "read_cube",
]
__getattr__ = lazy_exports(
    __name__,
    {
        "Cube": ".cube",
        "Detection": ".detection",
        "covariance": ".covariance",
        "datasets": ".datasets",
        "detect": ".pipeline",
        "evaluate": ".evaluation.batch",
        "read_cube": ".io.readers",
    },
)


def __dir__() -> list[str]:
    return __all__
