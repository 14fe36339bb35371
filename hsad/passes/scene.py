"""What a detector is given, and the two passes from which most are built."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._types import Bools, Floats, Ints, Region
from ..covariance.cross_validation import FOLDS, assign_folds
from ..covariance.fit import Sample
from ..covariance.moments import Moments
from ..engines.threads import Engine
from ..errors import InputError
from ..image import arrays
from ..image.cube import Cube
from .background import Background
from .tile_moments import tile_moments

LARGE_CUBE_VALUES = 40_000_000
KEEP_BYTES = 48 * 2**20  # a cube this small is read once instead of once a pass


@dataclass(frozen=True)
class PreparedScene:
    """A surveyed cube without labels, the pixels to learn from, and an engine to run on."""

    cube: Cube
    fit_on: Bools
    engine: Engine

    def __post_init__(self) -> None:
        assert self.cube.labels is None
        if (count := np.count_nonzero(self.fit_on)) < 2:
            raise InputError(
                f"Too few valid pixels are left for the background: {count}, and at least 2 are "
                "needed. Check --background and --trim."
            )

    @property
    def large(self) -> bool:
        """Whether compiled kernels, which take half a second to load, are worth it over BLAS."""
        return self.fit_on.size * self.cube.shape[2] >= LARGE_CUBE_VALUES

    def distances(self, background: Background) -> Floats:
        """One pass for every pixel's RX score."""
        return self.map_pixels(background.score_compiled if self.large else background.score)

    def moments(self, groups: Ints, count: int, stage: str = "Fitting") -> list[Moments]:
        """One pass for the moments of each group, numbered from 0. Group −1 is left out."""
        tiles = self.cube.tiles()
        tasks = ((self.cube.tile(region), groups[region], count, self.large) for region in tiles)
        results = self.engine.map(stage, tile_moments, tasks, len(tiles))
        merged = next(results)
        for parts in results:
            merged = [a + b for a, b in zip(merged, parts, strict=True)]
        return merged

    def sample(self, folded: bool = False, seed: int = 0) -> Sample:
        """The decomposed moments of the pixels to learn from."""
        groups = np.full(self.fit_on.shape, -1, np.int8)
        groups[self.fit_on] = assign_folds(int(self.fit_on.sum()), seed) if folded else 0
        return Sample(self.moments(groups, FOLDS if folded else 1))

    def map_pixels(self, function: Callable[[Floats], Any], stage: str = "Scoring") -> Floats:
        """One pass of a picklable function from (n, bands) to (n,) or (n, k). It may overwrite."""
        tiles = self.cube.tiles()
        tasks = [(region, (self.cube.tile(region),)) for region in tiles]
        return self.assemble(stage, partial(map_tile, function), tasks)

    def assemble(
        self, stage: str, function: Callable[..., Floats], tasks: Sequence[tuple[Region, tuple]]
    ) -> Floats:
        """Run a function that gives each region's part of an image. Empty regions stay NaN."""
        busy = [(region, task) for region, task in tasks if self.cube.usable[region].any()]
        results = self.engine.map(stage, function, (task for _, task in busy), len(busy))
        image = np.empty(0)
        for (region, _), part in zip(busy, results, strict=True):
            if not image.size:
                image = np.full(self.cube.shape[:2] + part.shape[2:], np.nan)
            image[region] = part
        return image

    def haloed(self, reach: int) -> list[tuple[Region, Region]]:
        """Tiles large enough for a halo to cost little, each with the region that adds it."""
        shape = self.cube.shape
        return [(tile, arrays.widen(tile, reach, shape)) for tile in self.cube.tiles(6 * reach)]


def map_tile(function: Callable[[Floats], Any], tile: Cube) -> Floats:
    """Apply a function to a tile's valid pixels, block by block. There must be some."""
    image, bands = np.empty(0), tile.bands
    for region, chosen, stored in tile.stored_blocks(tile.usable):
        values = function(tile.scaled(stored, bands))
        if not image.size:
            image = np.full(tile.shape[:2] + values.shape[1:], np.nan)
        image[region][chosen] = values
    return image
