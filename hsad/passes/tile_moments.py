"""The moments of the pixels in one tile."""

import numpy as np

from .._types import Floats, Ints, Numbers
from ..covariance.moments import Accumulator, Moments
from ..image.cube import Cube


def tile_moments(tile: Cube, groups: Ints, count: int, large: bool) -> list[Moments]:
    """The moments of each group, numbered from 0. ``large`` is `PreparedScene.large`."""
    sums = [_sums_for(tile, large) for _ in range(count)]
    for region, chosen, stored in tile.stored_blocks(groups >= 0):
        numbers = groups[region][chosen]
        for k, group in enumerate(sums):
            group.add(stored if count == 1 else stored[numbers == k])
    return [group.result() for group in sums]


def _sums_for(tile: Cube, large: bool) -> "_BlasSums | _RealSums | _IntegerSums":
    if not large:
        return _BlasSums(tile)
    from ..kernels.target import TARGET

    dtype = tile.source.dtype
    if dtype.kind in "iu" and dtype.itemsize <= 2 and TARGET.pair_lanes:
        return _IntegerSums(tile)
    return _RealSums(tile)


class _BlasSums:
    def __init__(self, tile: Cube) -> None:
        self._tile, self._bands = tile, tile.bands
        self._accumulator = Accumulator(len(self._bands))

    def add(self, stored: Numbers) -> None:
        self._accumulator.add(self._tile.scaled(stored, self._bands))

    def result(self) -> Moments:
        return self._accumulator.result()


class _RealSums:
    """The same sums by a kernel, which needs no copy of the pixels beyond the cache."""

    def __init__(self, tile: Cube) -> None:
        from ..kernels import simd, sums

        self._tile, self._bands, self._count = tile, tile.bands, 0
        p = len(self._bands)
        self._pilot, self._gaps = np.zeros(p), simd.workspace(sums.CHUNK, p)
        self._totals, self._scatter = simd.workspace(3, p), simd.workspace(p, p)

    def add(self, stored: Numbers) -> None:
        from ..kernels.sums import add_reals

        pixels = self._tile.scaled(stored, self._bands)
        if len(pixels) and not self._count:
            # One step of refinement makes the mean of identical pixels exact.
            rough = pixels.mean(axis=0)
            self._pilot = rough + (pixels - rough).mean(axis=0)
        add_reals(pixels, self._pilot, self._gaps, self._totals, self._scatter)
        self._count += len(pixels)

    def result(self) -> Moments:
        gain = np.ones(len(self._bands))
        return _moments(self._count, self._pilot, gain, self._totals, self._scatter)


class _IntegerSums:
    """Sums in the stored integers, with the gains applied at the end."""

    def __init__(self, tile: Cube) -> None:
        from ..kernels.simd import integer_workspace, workspace

        self._tile, self._bands, self._count = tile, tile.bands, 0
        p = len(self._bands)
        self._gain = np.ones(p) if tile.gain is None else tile.gain[self._bands]
        self._weights, self._pilot = workspace(0, p)[0], integer_workspace(0, p)[0]
        self._weights[:p] = self._gain**2
        self._pixels, self._pairs = integer_workspace(0, p), integer_workspace(0, p)
        self._totals, self._added, self._scatter = workspace(4, p), workspace(4, p), workspace(p, p)
        self._too_wide: _RealSums | None = None

    def add(self, stored: Numbers) -> None:
        from ..kernels import simd, sums

        count, p = stored.shape
        if not count:
            return
        if not self._count:
            self._pilot[:p] = np.round(stored.mean(axis=0))
        if len(self._pixels) <= count:
            self._pixels = simd.integer_workspace(count, p)
            self._pairs = simd.integer_workspace(len(self._pixels) // 2, p)
        self._pixels[:count, :p] = stored
        self._pixels[count] = self._pilot  # an odd pixel's partner, which adds nothing
        self._added[:], bounds = 0, np.empty((count + 1) // 2)
        sums.pack_pairs(
            self._pixels, p, self._pilot, self._weights, self._pairs, bounds, self._added
        )
        if bounds.max() <= sums.WIDEST:
            sums.add_pairs(self._pairs, bounds, p, self._scatter)
            self._totals += self._added
            self._count += count
        else:
            self._too_wide = self._too_wide or _RealSums(self._tile)
            self._too_wide.add(stored)

    def result(self) -> Moments:
        pilot = self._tile.scaled(self._pilot[: len(self._bands)], self._bands)
        moments = _moments(self._count, pilot, self._gain, self._totals, self._scatter)
        return moments + self._too_wide.result() if self._too_wide else moments


def _moments(count: int, pilot: Floats, gain: Floats, totals: Floats, scatter: Floats) -> Moments:
    """From the kernels' sums, which are in units of each band's gain."""
    p = len(pilot)
    first, third, fourth = totals[:3, :p]
    square = scatter[:p, :p]
    whole = np.where(np.tri(p, dtype=bool), square.T, square) * np.outer(gain, gain)
    return Moments.from_sums(count, pilot, gain * first, whole, gain * third, fourth[0])
