"""From a cube as it was opened to a scene that a detector can take, in one reading of it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._types import Bools, Floats, Ints, Numbers, Region
from ..covariance.moments import Moments
from ..engines.threads import Engine
from ..image.cube import Cube
from ..io.spool import spooled
from ..notes import option
from ..screening import advice
from ..screening.faults.pixels import PixelSample
from ..screening.flat_field import FlatField, flat_fielded
from ..screening.mending import loaded
from ..screening.sample import Lattice, Sampler
from ..screening.screen import screen
from ..screening.survey import NoAccumulator, survey
from .opening import OpenedScene
from .pixel_major import pixel_major
from .prepared import KEEP_BYTES, PreparedScene, is_large
from .tile_moments import tile_moments


@dataclass(frozen=True)
class Preparation:
    """What a detector wants from the first reading."""

    screen: bool = False
    sample: bool = False
    """It learns from a sample of the pixels. With screening, every detector does."""
    moments: bool = False
    """It learns from the moments of the whole background."""
    keep_bands: bool = False
    """The bands are settled, as a saved model's are."""


def prepare(
    opened: OpenedScene, engine: Engine, wanted: Preparation = Preparation()
) -> PreparedScene:
    """Apply the references, survey or screen the cube, and leave its labels behind."""
    cube, background = replace(opened.cube, labels=None), opened.background
    engine.require(cube.files if not cube.loaded else ())
    small = cube.stored_bytes <= KEEP_BYTES and not engine.remote
    if small:
        cube = cube.in_memory()
    elif cube.chunked_by_band and not engine.remote:
        cube = spooled(cube, engine)
    if is_large(cube) and not small:
        cube = pixel_major(cube)
    cube, left_out = _excluding(cube, opened, wanted.screen)
    if field := opened.flat_field:
        cube = with_references(cube, field, engine, wanted)[0]
        cube = cube.in_memory() if small else cube

    if not wanted.screen:
        scene = _surveyed(cube, background, engine, wanted)
    else:
        screened = screen(cube, engine, wanted.keep_bands, check_pixels if is_large(cube) else None)
        cube, report, left_out = screened.cube, screened.report, left_out + screened.left_out
        if small:
            cube, repairs = loaded(cube)
            if repairs:
                report.record(cube.region, repairs)
        fit_on = cube.usable if background is None else cube.usable & background
        scene = PreparedScene(cube, fit_on, engine, screened.sample, screening=report)
    scene = replace(scene, cube=scene.cube.noting(*_unscored_notes(scene.cube, left_out)))
    return replace(scene, dead_values=field.values_repaired(opened.cube)) if field else scene


def with_references(
    cube: Cube, field: FlatField, engine: Engine, wanted: Preparation
) -> tuple[Cube, tuple[float, ...]]:
    """The cube flat-fielded, after a pass that finds its fill. Also the values that mark gaps."""
    raw = survey(cube, engine, NoAccumulator, keep_bands=wanted.keep_bands, screening=wanted.screen)
    return flat_fielded(raw.cube, field, raw.cube.usable | raw.gappy, raw.fills), raw.fills


def _unscored_notes(cube: Cube, left_out: int) -> Iterator[str]:
    """``left_out`` pixels have notes of their own."""
    if invalid := int(np.count_nonzero(~cube.usable)) - left_out:
        yield f"Left {invalid:,} pixel(s) without valid data unscored."
        if (fill := cube.implied_fill) is not None:
            yield (
                f"The file has no _FillValue, so the format's default, {fill:.0f}, counts as "
                f"missing. If it is data, such as saturation, give {option('nodata', 'none')}."
            )


def check_pixels(pixels: Numbers, centre: Floats, taps: Floats, found: Bools) -> None:
    """Screening's kernel, under a name that pickles and that loads it only when it is called."""
    from ..kernels.residuals import any_residual_over_one

    any_residual_over_one(pixels, centre, taps, found)


def _excluding(cube: Cube, opened: OpenedScene, screening: bool) -> tuple[Cube, int]:
    """The cube without the pixels of the user's mask and of its own, and how many they are."""
    excluded = opened.excluded
    masks = {opened.why_excluded: excluded}
    if screening:
        masks["the product's own masks show as cloud"] = cube.obscured
    covered = np.zeros(cube.shape[:2], bool)
    for why, mask in masks.items():
        if mask is not None and (mask.any() or mask is excluded):
            cube = cube.noting(f"Left out {np.count_nonzero(mask):,} pixel(s) that {why}.")
            covered |= mask
    if covered.any():
        cube = replace(
            cube, valid=cube.usable & ~covered, obscured=covered if screening else cube.obscured
        )
    return cube, int(covered.sum())


def _surveyed(
    cube: Cube, background: Bools | None, engine: Engine, wanted: Preparation
) -> PreparedScene:
    if wanted.sample:
        lattice = Lattice.for_learning(cube.shape)
    else:
        lattice = Lattice.over(cube.shape, advice.SAMPLE_PIXELS)
    new_accumulator = partial(_Learner, cube, lattice, background, wanted.moments)
    surveyed = survey(cube, engine, new_accumulator, keep_bands=wanted.keep_bands)
    learner, cube = surveyed.accumulator, surveyed.cube
    sample = learner.sampler.sample()
    fit_on = cube.usable if background is None else cube.usable & background
    return PreparedScene(
        cube.noting(*advice.advice(surveyed, sample)),
        fit_on,
        engine,
        sample if wanted.sample else None,
        surveyed_moments=None if learner.moments is None else (fit_on, learner.moments),
    )


_Learnt = tuple[tuple[PixelSample, Floats | None], Moments | None]


class _Learner:
    """Gathers, during the survey, a sample and, if asked, the background's moments."""

    def __init__(self, cube: Cube, lattice: Lattice, background: Bools | None, sums: bool) -> None:
        self.sampler = Sampler(cube.shape, lattice)
        self.moments: Moments | None = None
        self._background, self._sums, self._large = background, sums, is_large(cube)

    def task(self, region: Region) -> Callable[[Cube], _Learnt]:
        background = None if self._background is None else self._background[region]
        return partial(_learn, self.sampler.task(region), self._sums, background, self._large)

    def take(self, region: Region, part: _Learnt) -> None:
        self.sampler.take(region, part[0])
        if part[1] is not None:
            self.moments = part[1] if self.moments is None else self.moments + part[1]


def _learn(
    gather: Callable[[Cube], tuple[PixelSample, Floats | None]],
    sums: bool,
    background: Bools | None,
    large: bool,
    tile: Cube,
) -> _Learnt:
    if not sums:
        return gather(tile), None
    fit_on = tile.usable if background is None else tile.usable & background
    groups: Ints = fit_on.astype(np.int8) - 1
    return gather(tile), tile_moments(tile, groups, 1, large)[0]
