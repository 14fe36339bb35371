"""`check_detector`: what every detector should do, tried on small simulated scenes."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from .._types import Floats
from ..engines.opening import open_engine
from ..errors import HsadError, InputError, PluginError
from ..image.cube import Cube
from ..scene.opening import open_scene
from ..scene.prepare import prepare
from ..scene.request import SceneRequest
from .running import as_detector, name_of, scores_by

_SHAPE = 22, 25, 12
_ANOMALY = 14, 17

_Score = Callable[..., Floats]


def check_detector(detector: Any) -> None:
    """Hold a detector to the protocol, as scikit-learn's ``check_estimator`` does an estimator.

    On small simulated scenes it must give a finite score to every valid pixel, also beside fill;
    rank a glaring anomaly high; and give the same scores again, after another scene and on several
    threads. It may refuse a tiny scene, or one without wavelengths, but not crash on it.

    Parameters
    ----------
    detector : Detector, its class, or a function of a (rows, columns, bands) array

    Raises
    ------
    AssertionError
        Naming every check that failed.

    Examples
    --------
    >>> def distance(cube):
    ...     return np.linalg.norm(cube - np.nanmean(cube, axis=(0, 1)), axis=2)
    >>> check_detector(distance)
    >>> check_detector(lambda cube: -distance(cube))  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    AssertionError: lambda failed 1 of 5 checks:
    - finds an anomaly: ...
    """
    name, instance = name_of(detector), as_detector(detector)

    def score(values: Floats, jobs: int = 1, wavelengths: bool = True) -> Floats:
        centres = np.linspace(400, 2500, values.shape[2]) if wavelengths else None
        with open_engine(jobs) as engine:
            opened = open_scene(Cube(values, wavelengths=centres), SceneRequest())
            return scores_by(instance, name, prepare(opened, engine))

    failures, cause = [], None
    for title, check in _CHECKS.items():
        try:
            check(score)
        except (AssertionError, HsadError) as error:
            failures.append(f"\n- {title}: {error}")
            cause = cause or error.__cause__
    if failures:
        count = f"{len(failures)} of {len(_CHECKS)}"
        raise AssertionError(f"{name} failed {count} checks:{''.join(failures)}") from cause


def _simulated(seed: int = 0) -> Floats:
    """Three materials that blend smoothly, some noise, and one pixel that is like none of them."""
    random = np.random.default_rng(seed)
    rows, columns = np.indices(_SHAPE[:2])
    shares = 2 + np.sin(np.dstack([rows / 7, columns / 9, (rows + columns) / 11]))
    values = shares / 6 @ random.uniform(0.2, 0.5, (3, _SHAPE[2]))
    values += random.normal(0, 0.003, _SHAPE)
    values[_ANOMALY] += random.uniform(0, 0.4, _SHAPE[2])
    return values


def _finds_an_anomaly(score: _Score) -> None:
    scores = score(_simulated())
    # A detector with a window may score all the pixels around an anomaly as high.
    if (share := np.mean(scores >= scores[_ANOMALY])) > 1 / 3:
        raise AssertionError(
            f"{share:.0%} of the pixels score as high as a glaring anomaly. Higher scores must "
            "mean more anomalous."
        )


def _handles_fill(score: _Score) -> None:
    values = _simulated()
    values[:3] = values[3:9, :5] = values[12, 9] = np.nan
    score(values)


def _repeats_itself(score: _Score) -> None:
    first = score(_simulated())
    score(_simulated(1))
    if not np.allclose(first, score(_simulated(), jobs=2), rtol=1e-6, atol=0):
        raise AssertionError(
            "The same scene got other scores the second time. Seed what is random, keep nothing "
            "from one scene to the next, and write to nothing that threads share."
        )


def _scores_or_refuses(score: _Score, values: Floats, **options: Any) -> None:
    with suppress(InputError):
        try:
            score(values, **options)
        except PluginError as error:
            advice = "To refuse a scene, raise hsad.errors.InputError."
            raise AssertionError(f"{error} {advice}") from error.__cause__


_CHECKS: dict[str, Callable[[_Score], None]] = {
    "finds an anomaly": _finds_an_anomaly,
    "handles fill": _handles_fill,
    "repeats itself": _repeats_itself,
    "a tiny scene": lambda score: _scores_or_refuses(score, _simulated()[:2, :3, :2]),
    "no wavelengths": lambda score: _scores_or_refuses(score, _simulated(), wavelengths=False),
}
