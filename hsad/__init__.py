"""Find anomalies in hyperspectral images."""

from typing import TYPE_CHECKING

from ._lazy import lazy_exports
from ._version import __version__
from .errors import HsadError

if TYPE_CHECKING:
    from . import covariance, datasets, plugin
    from .detectors.model import Model
    from .findings.kinds import Kind
    from .findings.objects import DetectedObject
    from .findings.review.session import Review
    from .image.cube import Cube
    from .io.readers import read_cube
    from .io.spectra.spectra import Spectra, read_spectra
    from .scanning.scanner import LineScanner
    from .workflows.detect import detect
    from .workflows.detection import Detection
    from .workflows.evaluate import evaluate
    from .workflows.evaluation import Evaluation
    from .workflows.info import info
    from .workflows.learn import learn
    from .workflows.search import search

__all__ = [
    "Cube",
    "DetectedObject",
    "Detection",
    "Evaluation",
    "HsadError",
    "Kind",
    "LineScanner",
    "Model",
    "Review",
    "Spectra",
    "__version__",
    "covariance",
    "datasets",
    "detect",
    "evaluate",
    "info",
    "learn",
    "plugin",
    "read_cube",
    "read_spectra",
    "search",
]
__getattr__ = lazy_exports(
    __name__,
    {
        "Cube": ".image.cube",
        "DetectedObject": ".findings.objects",
        "Detection": ".workflows.detection",
        "Evaluation": ".workflows.evaluation",
        "Kind": ".findings.kinds",
        "LineScanner": ".scanning.scanner",
        "Model": ".detectors.model",
        "Review": ".findings.review.session",
        "Spectra": ".io.spectra.spectra",
        "covariance": ".covariance",
        "datasets": ".datasets",
        "detect": ".workflows.detect",
        "evaluate": ".workflows.evaluate",
        "info": ".workflows.info",
        "plugin": ".plugin",
        "learn": ".workflows.learn",
        "read_cube": ".io.readers",
        "read_spectra": ".io.spectra.spectra",
        "search": ".workflows.search",
    },
)


def __dir__() -> list[str]:
    return __all__
