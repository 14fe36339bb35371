"""The moments of the pixels in one tile."""

import numpy as np

from .._types import Ints, Numbers
from ..covariance.moments import Accumulator, Moments
from ..image.cube import Cube


def tile_moments(tile: Cube, groups: Ints, count: int, large: bool) -> list[Moments]:
    """The moments of each group, numbered from 0. ``large`` is `PreparedScene.large`."""
    dtype, kind = tile.source.dtype, _FloatSums
    if large and dtype.kind in "iu" and dtype.itemsize <= 2:
        from ..kernels.target import TARGET

        kind = _IntegerSums if TARGET.pair_lanes >= 8 else kind
    sums = [kind(tile) for _ in range(count)]
    for region, chosen, stored in tile.stored_blocks(groups >= 0):
        numbers = groups[region][chosen]
        for k, group in enumerate(sums):
            group.add(stored if count == 1 else stored[numbers == k])
    return [group.result() for group in sums]


class _FloatSums:
    def __init__(self, tile: Cube) -> None:
        self.tile, self.bands = tile, tile.bands
        self._accumulator = Accumulator(len(self.bands))

    def add(self, stored: Numbers) -> None:
        self._accumulator.add(self.tile.scaled(stored, self.bands))

    def result(self) -> Moments:
        return self._accumulator.result()


class _IntegerSums(_FloatSums):
    """Sums in the stored integers, with the gains applied at the end."""

    def __init__(self, tile: Cube) -> None:
        from ..kernels.simd import workspace

        super().__init__(tile)
        p = len(self.bands)
        self._gain = np.ones(p) if tile.gain is None else tile.gain[self.bands]
        self._weights, self._rows, self._scatter = workspace(1, p), workspace(4, p), workspace(p, p)
        self._weights[0, :p] = self._gain**2
        self._pairs = np.zeros((0, self._scatter.shape[1] | 16), np.int32)
        self._count, self._pilot, self._totals = 0, np.zeros(p, np.int32), np.zeros((3, p))

    def add(self, stored: Numbers) -> None:
        from ..kernels.integer_sums import add_block

        if not len(stored):
            return
        if not self._count:
            self._pilot = np.round(stored.mean(axis=0)).astype(np.int32)
        if 2 * len(self._pairs) < len(stored):
            self._pairs = np.zeros((len(stored), self._pairs.shape[1]), np.int32)
        self._rows[:] = 0
        pixels = np.ascontiguousarray(stored, stored.dtype.newbyteorder("="))
        if add_block(pixels, self._pilot, self._weights, self._pairs, self._rows, self._scatter):
            self._count += len(stored)
            self._totals += self._rows[:3, : len(self.bands)]
        else:
            super().add(stored)

    def result(self) -> Moments:
        gain, p = self._gain, len(self.bands)
        upper = np.triu(self._scatter[:p, :p])
        first, third, fourth = self._totals
        return super().result() + Moments.from_sums(
            self._count,
            self.tile.scaled(self._pilot, self.bands),
            gain * first,
            (upper + np.triu(upper, 1).T) * np.outer(gain, gain),
            gain * third,
            fourth[0],
        )
