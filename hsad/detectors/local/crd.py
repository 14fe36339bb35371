"""The collaborative representation detector (Li and Du 2015)."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._options import Positive, declare
from ..._types import Floats
from ...scene.prepared import PreparedScene
from ..base import WINDOW, Detector
from ..score_map import ScoreMap
from .windows import WindowTile, check_fits, map_windows


@dataclass(frozen=True, kw_only=True)
class Crd(Detector):
    """What is left of each pixel after a distance-weighted ridge regression on its ring.

    There is no sum-to-one row, whose weight would depend on the data's units.
    """

    name = "crd"
    window: tuple[int, int] = declare(WINDOW, (15, 17))
    regularization: float = declare(Positive("NUMBER", "The ridge's weight, lambda."), 1e-6)

    def score(self, scene: PreparedScene) -> ScoreMap:
        check_fits(scene, self.window)
        return ScoreMap(map_windows(scene, self.window, partial(_tile, self.regularization)))


def _tile(weight: float, tile: WindowTile) -> Floats:
    from ...kernels import representation, rings, simd

    scores, bands = np.full(tile.wanted.shape, np.nan), len(tile.cube.bands)
    size = min(tile.ring_size, bands)
    scratch, factor = rings.scratch(tile.ring_size, bands), simd.workspace(size, size)
    for out, row in zip(scores, tile.rows(), strict=True):
        representation.crd_scores(row, scratch, float(weight), factor, out)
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
