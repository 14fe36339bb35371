"""The moments of the pixels in one tile."""

from collections.abc import Iterator

import numpy as np

from .._types import Bools, Ints, Numbers, Region
from ..covariance.moments import Accumulator, Moments
from ..image.cube import Cube


def tile_moments(tile: Cube, groups: Ints, count: int, large: bool) -> list[Moments]:
    """The moments of each group, numbered from 0. ``large`` is `PreparedScene.large`."""
    compiled = large and _kernels_win(tile)
    sums = [_CompiledSums(tile) if compiled else _BlasSums(tile) for _ in range(count)]
    blocks = long_blocks if compiled else Cube.stored_blocks
    for region, chosen, stored in blocks(tile, groups >= 0):
        numbers = groups[region][chosen]
        for k, group in enumerate(sums):
            group.add(stored if count == 1 else stored[numbers == k])
    return [group.result() for group in sums]


def long_blocks(tile: Cube, where: Bools) -> Iterator[tuple[Region, Bools, Numbers]]:
    """Blocks for a kernel that minds the cache itself, so that Python's share is small."""
    return tile.stored_blocks(where, 4096)


def _kernels_win(tile: Cube) -> bool:
    from ..kernels import simd, sums

    return len(tile.bands) <= simd.MOST_BANDS or sums.goes_in_pairs(tile.source.dtype)


class _BlasSums:
    def __init__(self, tile: Cube) -> None:
        self._tile, self._bands = tile, tile.bands
        self._accumulator = Accumulator(len(self._bands))

    def add(self, stored: Numbers) -> None:
        self._accumulator.add(self._tile.scaled(stored, self._bands))

    def result(self) -> Moments:
        return self._accumulator.result()


class _CompiledSums:
    """Sums in the stored units, with the gains applied at the end."""

    def __init__(self, tile: Cube) -> None:
        from ..kernels import simd, sums

        self._tile, self._bands, self._count = tile, tile.bands, 0
        p, self._in_pairs = len(self._bands), sums.goes_in_pairs(tile.source.dtype)
        self._gain = np.ones(p) if tile.gain is None else tile.gain[self._bands].astype(float)
        self._pilot, self._weights = np.zeros(p), simd.workspace(0, p)[0]
        self._weights[:p] = self._gain**2
        self._gaps, self._pairs = simd.workspace(sums.CHUNK, p), sums.room_for_pairs(p)
        self._totals, self._scatter = simd.workspace(3, p), simd.workspace(p, p)

    def add(self, stored: Numbers) -> None:
        from ..kernels import simd, sums

        if not len(stored):
            return
        if not self._count:
            # One step of refinement makes the mean of identical pixels exact.
            some = stored[:: len(stored) // 64 + 1].astype(float)
            pilot = some.mean(axis=0) + (some - some.mean(axis=0)).mean(axis=0)
            self._pilot = np.round(pilot) if self._in_pairs else pilot
        self._count += len(stored)
        pixels = simd.readable(stored)
        others = self._pilot, self._weights, self._gaps, self._totals, self._scatter
        while self._in_pairs and len(pixels):
            pixels = pixels[sums.add_integers(pixels, *others, self._pairs) :]
            if len(pixels):  # one is too bright, and so its neighbours may be
                sums.add_reals(pixels[: sums.CHUNK], *others)
                pixels = pixels[sums.CHUNK :]
        if len(pixels):
            sums.add_reals(pixels, *others)

    def result(self) -> Moments:
        gain, p = self._gain, len(self._bands)
        first, third, fourth = self._totals[:3, :p]
        upper = self._scatter[:p, :p]
        scatter = np.where(np.tri(p, dtype=bool), upper.T, upper) * np.outer(gain, gain)
        pilot = self._tile.scaled(self._pilot, self._bands)
        return Moments.from_sums(self._count, pilot, gain * first, scatter, gain * third, fourth[0])
