"""The collaborative representation detector (Li and Du 2015)."""

from functools import partial

import numpy as np

from .._types import Floats
from ..kernels.representation import crd_scores
from ..passes.scene import PreparedScene, ScoreMap
from ..passes.windows import WindowTile, check_fits, map_windows
from .settings import Settings


def crd(scene: PreparedScene, settings: Settings) -> ScoreMap:
    """What is left of each pixel after a distance-weighted ridge regression on its ring.

    There is no sum-to-one row, whose weight would depend on the data's units.
    """
    assert settings.window and settings.regularization
    check_fits(scene, settings.window)
    return ScoreMap(map_windows(scene, settings.window, partial(_tile, settings.regularization)))


def _tile(weight: float, tile: WindowTile) -> Floats:
    scores = np.full(tile.wanted.shape, np.nan)
    for out, (row, scratch) in zip(scores, tile.rows(), strict=True):
        crd_scores(row, scratch, float(weight), out)
    skipped = np.argwhere(tile.wanted & np.isnan(scores))
    pixels = tile.cube.pixels() if len(skipped) else np.empty(0)
    for r, c in skipped:
        scores[r, c] = _by_least_squares(pixels[tile.own][r, c], pixels[tile.ring(r, c)], weight)
    return scores


def _by_least_squares(pixel: Floats, ring: Floats, weight: float) -> float:
    """Slow but sure, for a system too ill-conditioned to factor. An empty ring explains nothing."""
    penalty = np.diag(np.sqrt(weight) * np.linalg.norm(ring - pixel, axis=1))
    target = np.concatenate([pixel, np.zeros(len(ring))])
    coefficients = np.linalg.lstsq(np.vstack([ring.T, penalty]), target)[0]
    return float(np.linalg.norm(pixel - coefficients @ ring))
