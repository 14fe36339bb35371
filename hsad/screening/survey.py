"""One pass over a cube to find its dead bands and its pixels without data.

Bands go first and pixels second, or one empty band would leave no pixel. The two depend on each
other (a fill border hides that a band is constant), so the pass repeats until they agree. A look
at a few tiles supplies the first guess, which is nearly always right.

Whatever else must be learnt from every tile is gathered on the way, so that the cube is read
only once.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import Generic, Protocol, TypeVar

import numpy as np

from .._types import Bools, Ints, Region
from ..engines.threads import Engine
from ..errors import InputError
from ..image import arrays
from ..image.cube import Cube, equals
from ..image.ranges import describe_ranges
from ..notes import option
from .tally import Tally, tally_tile

_LARGEST = 1e70  # fourth powers must stay finite
_GAPPY = 0.03  # of the pixels
_PEEK_BYTES = 4 * 2**20


class UnusableError(InputError):
    """The cube reads well, but holds nothing that can be scored."""


Part = TypeVar("Part")


class TileAccumulator(Protocol[Part]):
    """Learns something from each tile of the survey."""

    def task(self, region: Region) -> Callable[[Cube], Part]:
        """A picklable function of that tile, which is in memory and has its valid pixels marked."""

    def take(self, region: Region, part: Part) -> None:
        """Receive the result. Tiles come in order."""


class NoAccumulator:
    """For a survey that is to learn nothing else."""

    def task(self, region: Region) -> Callable[[Cube], object]:
        return attrgetter("shape")

    def take(self, region: Region, part: object) -> None:
        pass


AnyAccumulator = TypeVar("AnyAccumulator", bound=TileAccumulator)


@dataclass(frozen=True)
class Survey(Generic[AnyAccumulator]):
    cube: Cube
    """Without its dead bands, and with its complete pixels marked valid."""
    gappy: Bools
    """Pixels that have data in some of the bands in use."""
    gappy_bands: Ints
    fills: tuple[float, ...]
    """Values that mark a gap in a single band."""
    accumulator: AnyAccumulator


@dataclass(frozen=True)
class _Guess:
    """What a scan takes for granted."""

    dead: dict[int, str] = field(default_factory=dict)
    fills: tuple[float, ...] = ()


def survey(
    cube: Cube,
    engine: Engine,
    new_accumulator: Callable[[], AnyAccumulator],
    *,
    keep_bands: bool = False,
    screening: bool = False,
) -> Survey[AnyAccumulator]:
    """With ``keep_bands`` only empty bands go. With ``screening`` gappy ones go too, and a fill
    value that is found in whole pixels also counts in single bands."""
    if not len(cube.bands):
        raise UnusableError(
            f"No band is left: all are marked bad or not chosen. Check {option('bands')}."
        )
    # Zero is also a measurement, so it is fill only where a whole spectrum is zero.
    declared = (cube.nodata,) if cube.nodata else ()

    def conclude(tally: Tally, guess: _Guess) -> _Guess:
        dead = _dead(tally, cube.bands, guess.dead, keep_bands)
        if not screening:
            return _Guess(dead, declared)
        if not keep_bands:
            dead |= _gappy(tally, np.setdiff1d(cube.bands, list(dead)))
        return _Guess(dead, tuple(dict.fromkeys(declared + _found_fills(tally, cube, guess))))

    tiles, found = cube.tiles(), _Guess({}, declared)
    if len(tiles) > 8:
        few = tiles[len(tiles) // 4 :: len(tiles) // 3]
        found = conclude(_peek(cube, few, declared), found)
    for _ in range(5):
        guess = found if len(found.dead) < len(cube.bands) else replace(found, dead={})
        accumulator = new_accumulator()
        valid, gappy, tally = _scan(cube, guess, tiles, engine, accumulator)
        found = conclude(tally, guess)
        agreed = found.dead.keys() == guess.dead.keys() and found.fills == guess.fills
        if agreed or len(found.dead) == len(cube.bands):
            break
    else:
        found = guess  # the bands that the mask has looked at

    count = int(np.count_nonzero(valid))
    if len(found.dead) == len(cube.bands) and tally.pixels >= 2:
        raise UnusableError(
            "Every band is constant or empty, so no pixel differs from another. "
            f"Check the file, {option('variable')} and {option('crop')}."
        )
    if count < 2:
        raise UnusableError(
            f"Too few valid pixels: {count} of {valid.size}, and at least 2 are needed. The rest "
            f"hold NaN or fill, or are excluded. Check {option('crop')}, {option('bands')}, "
            f"{option('nodata')} and {option('exclude')}."
        )
    cube = replace(cube, valid=valid, dropped={**cube.dropped, **found.dead})
    peak = np.maximum(tally.high, -tally.low)[cube.bands].max()
    if peak > _LARGEST:
        raise UnusableError(
            f"Values reach {peak:g}, which is too large to be data. If that is a fill value, "
            f"give it as {option('nodata')}; otherwise check the byte order and the data type."
        )
    gappy_bands = cube.bands[tally.missing[cube.bands] > 0]
    return Survey(
        cube.noting(*_notes(found, tally.fills)), gappy, gappy_bands, found.fills, accumulator
    )


def _dead(
    tally: Tally, bands: Ints, assumed: dict[int, str], keep_constant: bool
) -> dict[int, str]:
    """The bands to drop, given those that the tally already took to be dead."""
    constant = (tally.low == tally.high) & (not keep_constant)
    # Until it is dropped, a constant band makes a border look as if it held data.
    settled = all(band in assumed for band in bands if constant[band])
    empty = 2 * tally.missing > tally.pixels if settled else tally.low > tally.high
    return {int(b): "empty" if empty[b] else "constant" for b in bands if (empty | constant)[b]}


def _gappy(tally: Tally, bands: Ints) -> dict[int, str]:
    """Bands with many gaps, if they are few for the pixels that they would cost."""
    shares = tally.missing[bands] / max(tally.pixels, 1)
    gappy = bands[shares > _GAPPY]
    affordable = min(max(3, 2 * shares.max(initial=0) * len(bands)), len(bands) / 4)
    return dict.fromkeys(gappy.tolist(), "gappy") if len(gappy) <= affordable else {}


def _found_fills(tally: Tally, cube: Cube, guess: _Guess) -> tuple[float, ...]:
    """The undeclared fill values that also stand in single bands."""
    low, high = tally.low[cube.bands], tally.high[cube.bands]
    found = []
    for fill, pixels in sorted(tally.fills.items()):
        # A few pixels at the top of an integer's range are a saturated target, and not a border.
        saturated = cube.source.dtype.kind == "u" and pixels < 0.005 * tally.pixels
        seen = (equals(low, fill) | equals(high, fill) | ((low < fill) & (fill < high))).any()
        if (
            fill
            and pixels
            and not saturated
            and (seen or (fill in guess.fills and tally.missing.any()))
        ):
            found.append(fill)
    return tuple(found)


def _notes(found: _Guess, fills: Counter[float]) -> list[str]:
    notes = []
    for reason in sorted(set(found.dead.values())):
        bands = [band for band in found.dead if found.dead[band] == reason]
        why = ", to keep the pixels that their gaps would cost" if reason == "gappy" else ""
        notes.append(f"Dropped {len(bands)} {reason} band(s){why}: {describe_ranges(bands)}.")
    for value, count in fills.items():
        also = ", and took it for a gap in single bands too" if value in found.fills else ""
        notes.append(
            f"Found {count:,} pixel(s) of undeclared fill ({value:g} in every band){also}. "
            f"If they are data, give {option('nodata', 'none')}."
        )
    return notes


def _peek(cube: Cube, tiles: list[Region], fills: tuple[float, ...]) -> Tally:
    """The tally of the first part of each of a few tiles."""
    tally = Tally.empty(cube.shape[2])
    for region in tiles:
        tile = cube.tile(region)
        pixels = max(min(_PEEK_BYTES // cube.pixel_bytes, tile.usable.size // 2), 1)
        first = arrays.split(tile.shape, arrays.grain(tile.source), pixels, tile.usable.size)[0]
        tally.include(tally_tile(tile.tile(first), fills)[2])
    return tally


def _scan(
    cube: Cube, guess: _Guess, tiles: list[Region], engine: Engine, accumulator: TileAccumulator
) -> tuple[Bools, Bools, Tally]:
    cube = cube.without(guess.dead, "")
    valid, gappy = np.zeros((2, *cube.shape[:2]), bool)
    tally = Tally.empty(cube.shape[2])
    tasks = ((cube.tile(region), guess.fills, accumulator.task(region)) for region in tiles)
    results = engine.map("Checking", _scan_tile, tasks, len(tiles))
    for region, (complete, partial, counted, part) in zip(tiles, results, strict=True):
        valid[region], gappy[region] = complete, partial
        tally.include(counted)
        accumulator.take(region, part)
    return valid, gappy, tally


def _scan_tile(
    tile: Cube, fills: tuple[float, ...], task: Callable[[Cube], Part]
) -> tuple[Bools, Bools, Tally, Part]:
    tile = tile.in_memory()
    valid, gappy, tally = tally_tile(tile, fills)
    # Values too large to be data overflow here, and are reported when the scan is over.
    with np.errstate(over="ignore", invalid="ignore"):
        return valid, gappy, tally, task(replace(tile, valid=valid))
