"""What a detector is given, and the two passes from which most are built."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from math import prod
from operator import attrgetter
from typing import Any, TypeVar

import numpy as np

from .._types import Bools, Floats, Ints, Region
from ..covariance.cross_validation import FOLDS, assign_folds
from ..covariance.fit import Sample
from ..covariance.moments import Moments
from ..engines.threads import Engine
from ..errors import InputError
from ..image import arrays
from ..image.cube import Cube
from ..notes import option
from ..screening.faults.pixels import PixelSample
from ..screening.mending import MendedSource, Repairs, loaded
from ..screening.report import ScreeningReport
from .tile_moments import tile_moments

LARGE_CUBE_VALUES = 40_000_000
KEEP_BYTES = 48 * 2**20  # a cube this small is read once instead of once a pass
_LEAST_SAMPLE = 8192  # fewer of the background in the sample, and it is read in full instead

Part = TypeVar("Part")


@dataclass(frozen=True)
class PreparedScene:
    """A surveyed cube without labels, the pixels to learn from, and an engine to run on."""

    cube: Cube
    fit_on: Bools
    engine: Engine
    gathered: PixelSample | None = None
    """An even sample of the pixels, to learn from in place of another pass."""
    surveyed_moments: tuple[Bools, Moments] | None = None
    """Some pixels, and their moments."""
    screening: ScreeningReport | None = None
    dead_values: int = 0
    """How many values come from elements that are dead in the references."""

    def __post_init__(self) -> None:
        assert self.cube.labels is None
        if (count := np.count_nonzero(self.fit_on)) < 2:
            raise InputError(
                f"Too few valid pixels are left for the background: {count}, and at least 2 are "
                f"needed. Check {option('background')} and {option('trim')}."
            )

    @property
    def large(self) -> bool:
        """Whether compiled kernels, which take half a second to load, are worth it over BLAS."""
        return is_large(self.cube)

    def moments(self, groups: Ints, count: int) -> list[Moments]:
        """One pass for the moments of each group, numbered from 0. Group −1 is left out."""
        return _summed(self.cube, groups, count, self.engine, self.large)

    @cached_property
    def _learning_sample(self) -> PixelSample | None:
        """The sample's part of the background, if that is all of it or plenty."""
        if self.gathered is None:
            return None
        part = self.gathered.within(self.fit_on)
        plenty = max(_LEAST_SAMPLE, 20 * len(self.cube.bands))
        return part if len(part) >= min(plenty, int(self.fit_on.sum())) else None

    @property
    def pixels_used(self) -> int:
        """How many pixels `sample` learns from."""
        part = self._learning_sample
        return int(np.count_nonzero(self.fit_on)) if part is None else len(part)

    def sample(self, folded: bool = False, seed: int = 0) -> Sample:
        """The decomposed moments of the pixels to learn from."""
        if not folded and self.surveyed_moments and self.surveyed_moments[0] is self.fit_on:
            return Sample([self.surveyed_moments[1]])
        count = FOLDS if folded else 1
        folds = (
            assign_folds(self.pixels_used, seed) if folded else np.zeros(self.pixels_used, np.int8)
        )
        if (part := self._learning_sample) is not None:
            return Sample(self._moments_of(part, folds, count))
        groups = np.full(self.fit_on.shape, -1, np.int8)
        groups[self.fit_on] = folds
        return Sample(self.moments(groups, count))

    def _moments_of(self, sample: PixelSample, folds: Ints, count: int) -> list[Moments]:
        """The sample is laid out as an image of one column, which is a scene like any other."""
        cube = self.cube
        gain, offset = (None if v is None else v[cube.bands] for v in (cube.gain, cube.offset))
        column = Cube(sample.values[:, None], gain=gain, offset=offset)
        engine = Engine() if self.engine.remote else self.engine
        return _summed(column, folds[:, None], count, engine, self.large)

    def busy_tiles(self) -> list[Region]:
        """The tiles that have valid pixels."""
        return [region for region in self.cube.tiles() if self.cube.usable[region].any()]

    def map_tiles(
        self, stage: str, function: Callable[[Cube], Part]
    ) -> Iterator[tuple[Region, Part]]:
        """One pass of a picklable function over the `busy_tiles`, in order."""
        tiles = self.busy_tiles()
        tasks = ((function, self.cube.tile(region)) for region in tiles)
        results = self.engine.map(stage, _on_loaded, tasks, len(tiles))
        for region, (part, repairs) in zip(tiles, results, strict=True):
            if self.screening and repairs is not None:
                self.screening.record(region, repairs)
            yield region, part

    def map_pixels(self, function: Callable[[Floats], Any], stage: str = "Scoring") -> Floats:
        """One pass of a picklable function from (n, bands) to (n,) or (n, k). It may overwrite."""
        return self.pieced(self.map_tiles(stage, partial(map_tile, function)))

    def collect_repairs(self) -> tuple[Cube, dict[str, int]]:
        """The cube with notes on all its repairs, and their numbers by cause."""
        repairs = {"dead_elements": self.dead_values} if self.dead_values else {}
        if self.screening is None:
            return self.cube, repairs
        if not self.screening.tiles and isinstance(self.cube.source, MendedSource):
            for _ in self.map_tiles("Counting repairs", attrgetter("shape")):  # no pass has yet
                pass
        return self.cube.noting(*self.screening.notes), repairs | self.screening.repairs

    def assemble(
        self, stage: str, function: Callable[..., Floats], tasks: Sequence[tuple[Region, tuple]]
    ) -> Floats:
        """Run a function that gives each region's part of an image. Empty regions stay NaN."""
        busy = [(region, task) for region, task in tasks if self.cube.usable[region].any()]
        results = self.engine.map(stage, function, (task for _, task in busy), len(busy))
        return self.pieced(zip((region for region, _ in busy), results, strict=True))

    def pieced(self, parts: Iterable[tuple[Region, Floats]]) -> Floats:
        image = np.empty(0)
        for region, part in parts:
            if not image.size:
                image = np.full(self.cube.shape[:2] + part.shape[2:], np.nan)
            image[region] = part
        return image

    def haloed(self, reach: int) -> list[tuple[Region, Region]]:
        """Tiles large enough for a halo to cost little, each with the region that adds it."""
        shape = self.cube.shape
        return [(tile, arrays.widen(tile, reach, shape)) for tile in self.cube.tiles(6 * reach)]


def is_large(cube: Cube) -> bool:
    return prod(cube.shape) >= LARGE_CUBE_VALUES


def _summed(cube: Cube, groups: Ints, count: int, engine: Engine, large: bool) -> list[Moments]:
    tiles = cube.tiles()
    tasks = ((cube.tile(region), groups[region], count, large) for region in tiles)
    results = engine.map("Fitting", tile_moments, tasks, len(tiles))
    merged = next(results)
    for parts in results:
        merged = [a + b for a, b in zip(merged, parts, strict=True)]
    return merged


def _on_loaded(function: Callable[[Cube], Part], tile: Cube) -> tuple[Part, Repairs | None]:
    tile, repairs = loaded(tile)
    return function(tile), repairs


def map_tile(function: Callable[[Floats], Any], tile: Cube) -> Floats:
    """Apply a function to a tile's valid pixels, block by block. There must be some."""
    image, bands = np.empty(0), tile.bands
    for region, chosen, stored in tile.stored_blocks(tile.usable):
        values = function(tile.scaled(stored, bands))
        if not image.size:
            image = np.full(tile.shape[:2] + values.shape[1:], np.nan)
        image[region][chosen] = values
    return image
