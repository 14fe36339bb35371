"""An even sample of a cube's pixels, gathered while it is surveyed.

Which pixels it holds depends on the image's shape alone, and not on how the file is tiled.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from math import gcd

import numpy as np

from .._types import Bools, Floats, Ints, Numbers, Region
from ..image import arrays
from ..image.cube import Cube
from .faults.pixels import PixelSample

LEARNING_PIXELS = 40_000


@dataclass(frozen=True)
class Lattice:
    """One 2 × 2 block of pixels in every ``period``, spread over all rows and all columns."""

    period: int
    slant: int

    @staticmethod
    def over(shape: Sequence[int], pixels: int, per_line: int = 0) -> "Lattice":
        """About ``pixels`` in all, or more if each line is to have ``per_line``."""
        rows, columns = shape[:2]
        period = -(-rows * columns // max(pixels, per_line * max(rows, columns)))
        # The golden ratio keeps the blocks of neighbouring rows farthest apart.
        slant = max(round(0.382 * period), 1)
        while gcd(slant, period) != 1:
            slant += 1
        return Lattice(period, slant)

    @staticmethod
    def for_learning(shape: Sequence[int]) -> "Lattice":
        """Enough for a covariance, and to tell a faulty line."""
        return Lattice.over(shape, LEARNING_PIXELS, per_line=8)

    def mask(self, region: Region) -> Bools:
        rows, columns = (np.arange(part.start, part.stop) // 2 for part in region)
        return (rows * self.slant % self.period)[:, None] == columns % self.period


class Sampler:
    """Rides along with the survey, for a sample and, if asked, each pixel's brightness."""

    def __init__(self, shape: Sequence[int], lattice: Lattice, brightness: bool = False) -> None:
        self.lattice, self._shape = lattice, shape
        self.brightness = np.full(shape[:2] if brightness else (0, 0), np.nan, np.float32)
        """The mean of the bands in use, in the file's units."""
        self._parts: list[tuple[Region, PixelSample]] = []

    def task(self, region: Region) -> Callable[[Cube], tuple[PixelSample, Floats | None]]:
        return partial(_gather, self.lattice, region, bool(self.brightness.size))

    def take(self, region: Region, part: tuple[PixelSample, Floats | None]) -> None:
        self._parts.append((region, part[0]))
        if part[1] is not None:
            self.brightness[region] = part[1]

    def sample(self) -> PixelSample:
        """The complete pixels on the lattice, on the bands in use."""
        whole = PixelSample.joined(self._shape, self._parts)
        # Kept in place of its parts, so that a long scene's sample is not held twice.
        self._parts = [((slice(0, whole.shape[0]), slice(0, whole.shape[1])), whole)]
        return whole


def _gather(
    lattice: Lattice, region: Region, brightness: bool, tile: Cube
) -> tuple[PixelSample, Floats | None]:
    stored, bands = tile.stored(), tile.bands
    rows, columns = np.nonzero(lattice.mask(region) & tile.usable)
    values = only_bands(stored[rows, columns], bands)
    sample = PixelSample(
        tile.shape[:2], rows, columns, values.astype(values.dtype.newbyteorder("="), copy=False)
    )
    if not brightness:
        return sample, None
    means = np.empty(tile.shape[:2], np.float32)
    shares = np.full(len(bands), 1 / len(bands), np.float32)
    for part in arrays.split(tile.shape, arrays.grain(stored), 512):
        means[part] = only_bands(stored[part], bands).astype(np.float32, copy=False) @ shares
    return sample, np.where(tile.usable, means, np.nan)


def only_bands(values: Numbers, bands: Ints) -> Numbers:
    """Some of the last axis. Copying a few runs is several times quicker than indexing."""
    if len(bands) == values.shape[-1]:
        return values
    breaks = np.flatnonzero(np.diff(bands) > 1) + 1
    if len(breaks) > 8:
        return values[..., bands]
    runs = [values[..., run[0] : run[-1] + 1] for run in np.split(bands, breaks)]
    return np.concatenate(runs, axis=-1) if len(breaks) else runs[0]
