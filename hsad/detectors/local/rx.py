"""RX against the ring of pixels around each pixel."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..._types import Floats
from ...covariance.cross_validation import choose_radius, fold_moments, hold_out
from ...covariance.estimators import Estimator
from ...errors import InputError
from ...scene.prepared import PreparedScene
from ..background import Background
from ..fitting import (
    AnyEstimator,
    fit_background,
    fit_foreign,
    global_rx,
    name_of,
    needs_folds,
    score_map_from_fit,
)
from ..score_map import ScoreMap
from .windows import WindowTile, check_fits, map_windows

_CV_WINDOWS = 12


def local_mean_rx(
    scene: PreparedScene, window: tuple[int, int], estimator: AnyEstimator, seed: int
) -> ScoreMap:
    """A mean from each ring, and one covariance from the whole background."""
    check_fits(scene, window)
    fit = fit_background(scene, estimator, seed)
    scorer = partial(_local_mean_scores, Background.of(fit.mean, fit.whitener))
    return score_map_from_fit(map_windows(scene, window, scorer), scene, fit)


def local_rx(
    scene: PreparedScene, window: tuple[int, int], estimator: AnyEstimator, seed: int
) -> ScoreMap:
    """A mean and a covariance from each ring."""
    check_fits(scene, window)
    ring = window[1] ** 2 - window[0] ** 2
    least = max(3, ring // 8, getattr(estimator, "least_freedom", 1) + 1)
    if least > ring:
        raise InputError(
            f"{name_of(estimator)} needs {least} pixels, but the window "
            f"{window[0]},{window[1]} has a ring of {ring}. Give a wider one."
        )
    result = ScoreMap(np.empty(0))
    if not isinstance(estimator, Estimator):
        result.scores = map_windows(scene, window, partial(_foreign_scores, estimator, least))
    else:
        from .ring_scores import ring_scores

        tuned = estimator
        if needs_folds(estimator):
            tuned = _tuned(scene, window, estimator, seed, least)
            if tuned.radius:
                result.chosen["radius"] = tuned.radius
            if tuned.linear_nominal:
                result.chosen["nominal"] = "lw-linear"
        result.scores = map_windows(scene, window, partial(ring_scores, tuned, least))
        if ring <= len(scene.cube.bands):
            _explain_small_ring(result, tuned, ring, len(scene.cube.bands))

    unscored = np.isnan(result.scores) & scene.cube.usable
    if unscored.any():
        overall = global_rx(scene, estimator, seed)
        result.scores[unscored] = overall.scores[unscored]
        result.notes.append(
            f"{np.count_nonzero(unscored):,} pixel(s) got the global RX score, because their rings "
            f"had fewer than {least} valid pixels or gave no covariance."
        )
    return result


def _explain_small_ring(result: ScoreMap, estimator: Estimator, ring: int, bands: int) -> None:
    cause = f"A ring of {ring} pixels is singular in {bands} bands, so"
    if estimator.name in ("sample", "w-drcoe"):
        result.warnings.append(f"{cause} its pseudo-inverse was used. kl-scope does better.")
    elif estimator.radius == "asymptotic" or getattr(estimator.method, "needs_full_rank", False):
        result.notes.append(f"{cause} SCOPE's nominal was the Ledoit-Wolf estimate.")


def _tuned(
    scene: PreparedScene, window: tuple[int, int], estimator: Estimator, seed: int, least: int
) -> Estimator:
    """One radius for the whole scene, cross-validated inside a few rings."""
    candidates = np.flatnonzero(scene.fit_on)
    picks = np.random.default_rng(seed).choice(candidates, 10 * _CV_WINDOWS)
    splits, used = [], 0
    for row, column in zip(*np.unravel_index(picks, scene.fit_on.shape), strict=True):
        pixel = slice(row, row + 1), slice(column, column + 1)
        tile = WindowTile.around(scene, pixel, window)
        ring = tile.ring(0, 0)
        if ring.sum() >= least and used < _CV_WINDOWS:
            found = hold_out(fold_moments(tile.cube.pixels()[ring], seed))
            splits += found
            used += bool(found)
    return choose_radius(estimator, splits)


def _local_mean_scores(background: Background, tile: WindowTile) -> Floats:
    """Ring means from summed-area tables. An empty ring gives the global mean."""
    pixels = tile.cube.pixels() - background.mean
    weighted = np.dstack([pixels * tile.member[..., None], tile.member])
    table = np.pad(weighted, ((1, 0), (1, 0), (0, 0))).cumsum(axis=0).cumsum(axis=1)

    def square(width: int) -> Floats:
        top, left = tile.starts(0, width), tile.starts(1, width)
        strips = table[top + width] - table[top]
        return strips[:, left + width] - strips[:, left]

    sums = square(tile.window[1]) - square(tile.window[0])
    gaps = pixels[tile.own] - sums[..., :-1] / np.maximum(sums[..., -1:], 1)
    scores = np.full(tile.wanted.shape, np.nan)
    centred = replace(background, mean=np.zeros_like(background.mean))
    scores[tile.wanted] = centred.score(gaps[tile.wanted])
    return scores


def _foreign_scores(estimator: Any, least: int, tile: WindowTile) -> Floats:
    """A scikit-learn estimator can only be fitted ring by ring."""
    pixels, scores = tile.cube.pixels(), np.full(tile.wanted.shape, np.nan)
    for row, column in np.argwhere(tile.wanted):
        ring = tile.ring(row, column)
        if ring.sum() >= least:
            fit = fit_foreign(estimator, pixels[ring])
            white = (pixels[tile.own][row, column] - fit.mean) @ fit.whitener
            scores[row, column] = white @ white if fit.shrunk.defined else np.nan
    return scores
