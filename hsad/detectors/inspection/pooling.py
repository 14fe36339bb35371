"""From each pixel's own score to its neighbourhood's, a few lines at a time."""

import numpy as np

from ..._types import Floats

REACH = 2
"""A line's scores are final once this many more have come."""
_STRIP_PIXELS = 2**18


class Pooler:
    """The 3 × 3 median, in which noise and single grains vanish and objects stay.

    An object's dim rim then takes a share of the score beside it. A speck that is too small for
    the median counts by its own score, times ``speck_weight``. A pixel without data stays NaN,
    and counts as clean to its neighbours.
    """

    def __init__(self, columns: int, speck_weight: float) -> None:
        self._speck_weight = float(speck_weight)
        self._held: Floats = np.empty((0, columns), np.float32)

    def push(self, lines: Floats, last: bool = False) -> Floats:
        """Take the next lines' own scores, and give the rows that are now final."""
        from ...kernels.mixture import pool_rows

        before = self._held if len(self._held) else lines[:1].repeat(REACH, axis=0)
        own = np.concatenate([before, lines], dtype=np.float32)
        if last:
            own = np.concatenate([own, own[-1:].repeat(REACH, axis=0)])
        self._held = own[-2 * REACH :]
        pooled = np.empty((max(len(own) - 2 * REACH, 0), own.shape[1]))
        if len(pooled):
            pool_rows(own, self._speck_weight, pooled)
        return pooled


def pool_in_place(scores: Floats, speck_weight: float) -> None:
    pooler, done = Pooler(scores.shape[1], speck_weight), 0
    height = _STRIP_PIXELS // scores.shape[1] + 1
    for top in range(0, len(scores), height):
        rows = pooler.push(scores[top : top + height], last=top + height >= len(scores))
        scores[done : done + len(rows)] = rows
        done += len(rows)
