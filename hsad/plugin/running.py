"""Running a detector that someone else wrote: its failures are named, and its scores checked."""

import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from .._types import Bools, Floats
from ..errors import HsadError, OptionError, PluginError
from ..image.cube import describe_shape
from ..scene.prepared import PreparedScene
from .protocol import Detector
from .scene import Scene


@dataclass(frozen=True)
class WholeCube:
    """A plain function from (rows, columns, bands) to (rows, columns), as a detector."""

    function: Callable[[Floats], Any]

    def score(self, scene: Scene) -> Any:
        result = self.function(scene.read())
        return getattr(result, "scores", result)

    def memory_needed(self, shape: tuple[int, int, int]) -> int:
        return 8 * prod(shape)


def as_detector(given: Any) -> Detector:
    """A detector from an instance, a class or a plain function."""
    if isinstance(given, type) and issubclass(given, Detector):
        with failures_named(f"The detector {given.__name__}"):
            return given()
    if isinstance(given, Detector):
        return given
    if isinstance(given, type) or not callable(given):
        raise OptionError(
            "A detector is a name, a function of a (rows, columns, bands) array, or an object with "
            f"a method score(scene); got {given!r}."
        )
    return WholeCube(given)


def name_of(given: Any) -> str:
    """What to call a detector that has no registered name."""
    given = getattr(given, "func", given)  # a functools.partial
    return getattr(given, "__name__", type(given).__name__).strip("<>")


def scores_by(detector: Detector, name: str, prepared: PreparedScene) -> Floats:
    who = f"The {'function' if isinstance(detector, WholeCube) else 'detector'} {name}"
    with failures_named(who):
        scores = detector.score(Scene(prepared))
    return checked_scores(scores, prepared.cube.usable, who)


def checked_scores(given: Any, valid: Bools, who: str) -> Floats:
    """Scores from elsewhere must cover the same pixels as ours, or the AUCs would not compare."""
    try:
        scores = np.ma.asarray(given)
    except (TypeError, ValueError, RuntimeError):
        scores = np.ma.asarray(None)
    if scores.dtype.kind not in "biuf" or not scores.ndim:
        raise PluginError(
            f"{who} gave {getattr(given, 'dtype', type(given).__name__)}, and scores are an array "
            "of real numbers. Give one score for each pixel."
        )
    if scores.shape != valid.shape:
        raise PluginError(
            f"{who} gave scores of shape {describe_shape(scores.shape)}, and the image is "
            f"{describe_shape(valid.shape)}. Give one score for each pixel."
        )
    filled = np.ma.filled(scores.astype(float), np.nan)
    if unscored := np.count_nonzero(valid & ~np.isfinite(filled)):
        raise PluginError(
            f"{who} gave NaN or infinite scores to {unscored:,} valid pixel(s). Score them all."
            + ("" if valid.all() else " Note that the cube's invalid pixels are NaN.")
        )
    return np.where(valid, filled, np.nan)


@contextmanager
def failures_named(who: str) -> Iterator[None]:
    """Turn a crash into an error that says whose it is, and where it happened."""
    try:
        yield
    except HsadError:
        raise
    except (Exception, SystemExit) as error:
        raise PluginError(
            f"{who} raised {type(error).__name__}{_place(error)}: {str(error).rstrip('.')}. "
            "Correct it, or tell its author."
        ) from error


def _place(error: BaseException) -> str:
    """The first line that ran outside hsad and Python's own library, which is the detector's."""
    ours = Path(__file__).parents[1]
    for frame in traceback.extract_tb(error.__traceback__):
        path = Path(frame.filename)
        standard = path.is_relative_to(Path(traceback.__file__).parent) and (
            "site-packages" not in path.parts
        )
        if not (path.is_relative_to(ours) or standard or frame.filename.startswith("<")):
            return f" at line {frame.lineno} of {path.name}"
    return ""
