"""Folds of the references, and scores for each by a fit to the others."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..._types import Bools, Floats, Ints
from ...image.cube import Cube
from ...scene.prepared import PreparedScene, map_tile
from .mixture import Mixture

FOLDS = 4
_BLOCKS = 4  # along each side of a reference
_MARGIN = 0.125  # of a block, around it, which the fit for that block does not see either


@dataclass(frozen=True)
class Blocks:
    """A reference's valid area in 4 × 4 blocks, dealt into folds so that no two alike touch.

    Every fold has part of every reference, since a material may be in only one of them.
    """

    starts: tuple[int, int]
    sizes: tuple[float, float]

    @staticmethod
    def over(valid: Bools) -> "Blocks":
        rows, columns = (np.flatnonzero(valid.any(axis=axis)) for axis in (1, 0))
        height, width = ((side[-1] + 1 - side[0]) / _BLOCKS for side in (rows, columns))
        return Blocks((rows[0], columns[0]), (height, width))

    def folds(self, rows: Ints, columns: Ints, shift: tuple[float, float] = (0, 0)) -> Ints:
        down, across = (
            np.clip((at + 0.5 - start) / size + by, 0, _BLOCKS - 1).astype(int) % 2
            for at, start, size, by in zip(
                (rows, columns), self.starts, self.sizes, shift, strict=True
            )
        )
        return 2 * down + across

    def clear_of(self, rows: Ints, columns: Ints) -> Bools:
        """For each pixel and fold, whether it is too far away to be part of an object there."""
        corners = [(down, across) for down in (-_MARGIN, _MARGIN) for across in (-_MARGIN, _MARGIN)]
        near = np.stack([self.folds(rows, columns, shift) for shift in corners], axis=1)
        return (near[:, :, None] != np.arange(FOLDS)).all(axis=1)


def held_out_scores(scene: PreparedScene, mixtures: Sequence[Mixture]) -> Floats:
    """Each pixel's own score, by the mixture of its fold."""
    score = partial(_tile_scores, mixtures, Blocks.over(scene.cube.usable), scene.cube.origin)
    return scene.pieced(scene.map_tiles("Checking", score))


def _tile_scores(
    mixtures: Sequence[Mixture], blocks: Blocks, origin: tuple[int, int], tile: Cube
) -> Floats:
    rows, columns = np.indices(tile.shape[:2]) + np.subtract(tile.origin, origin)[:, None, None]
    folds, scores = blocks.folds(rows, columns), np.full(tile.shape[:2], np.nan)
    for fold, mixture in enumerate(mixtures):
        if (own := tile.usable & (folds == fold)).any():
            scores[own] = map_tile(mixture.scores, replace(tile, valid=own))[own]
    return scores
