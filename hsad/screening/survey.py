"""One pass over a cube to find its dead bands and its pixels without data.

Bands go first and pixels second, or one empty band would leave no pixel. The two depend on each
other (a fill border hides that a band is constant), so the pass repeats until they agree. A look
at a few tiles supplies the first guess, which is nearly always right.
"""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from .._types import Bools, Floats, Ints, Numbers, Region
from ..engines.threads import Engine
from ..errors import InputError
from ..image import arrays
from ..image.cube import Cube, equals
from ..image.ranges import describe_ranges

_COMMON_FILL = (0.0, -9999.0, -32768.0, 65535.0, -3.4e38, 3.4e38, 9.969209968386869e36)
_LARGEST = 1e70  # fourth powers must stay finite
_BLOCK_PIXELS = 16384


class UnusableError(InputError):
    """The cube reads well, but holds nothing that can be scored."""


@dataclass
class _Tally:
    """Over the pixels that hold any data: their number, and each band's gaps and range."""

    pixels: int
    missing: Ints
    low: Floats
    high: Floats
    fills: Counter[float]

    @staticmethod
    def empty(bands: int) -> "_Tally":
        top = np.full(bands, np.inf)
        return _Tally(0, np.zeros(bands, int), top, -top, Counter())

    def include(self, other: "_Tally") -> None:
        self.pixels += other.pixels
        self.missing = self.missing + other.missing
        self.low, self.high = np.fmin(self.low, other.low), np.fmax(self.high, other.high)
        self.fills += other.fills

    def dead(self, bands: Ints, assumed: dict[int, str], keep_constant: bool) -> dict[int, str]:
        """The bands to drop, given those that this tally already took to be dead."""
        constant = (self.low == self.high) & (not keep_constant)
        # Until it is dropped, a constant band makes a border look as if it held data.
        settled = all(band in assumed for band in bands if constant[band])
        empty = 2 * self.missing > self.pixels if settled else self.low > self.high
        return {int(b): "empty" if empty[b] else "constant" for b in bands if (empty | constant)[b]}


def survey(cube: Cube, engine: Engine, keep_constant: bool = False) -> Cube:
    """The cube without its empty and constant bands, and with its valid pixels marked."""
    if not len(cube.bands):
        raise UnusableError("No band is left: all are marked bad or not chosen. Check --bands.")
    tiles = cube.tiles()
    dead: dict[int, str] = {}
    if len(tiles) > 8:
        few = tiles[len(tiles) // 4 :: len(tiles) // 3]
        dead = _scan(cube, dead, few, Engine())[1].dead(cube.bands, {}, keep_constant)
    for _ in range(5):
        assumed = dead if len(dead) < len(cube.bands) else {}
        valid, tally = _scan(cube, assumed, tiles, engine)
        dead = tally.dead(cube.bands, assumed, keep_constant)
        if dead.keys() == assumed.keys() or len(dead) == len(cube.bands):
            break
    else:
        dead |= assumed  # the mask has not looked at these bands

    count = int(np.count_nonzero(valid))
    if len(dead) == len(cube.bands) and tally.pixels >= 2:
        raise UnusableError(
            "Every band is constant or empty, so no pixel differs from another. "
            "Check the file, --variable and --crop."
        )
    if count < 2:
        raise UnusableError(
            f"Too few valid pixels: {count} of {valid.size}, and at least 2 are needed. The rest "
            "hold NaN or fill. Check --crop, --bands and --nodata."
        )
    cube = replace(cube, valid=valid, dropped={**cube.dropped, **dead})
    peak = np.maximum(tally.high, -tally.low)[cube.bands].max()
    if peak > _LARGEST:
        raise UnusableError(
            f"Values reach {peak:g}, which is too large to be data. If that is a fill value, "
            "give it as --nodata; otherwise check the byte order and the data type."
        )
    return cube.noting(*_notes(dead, tally.fills, valid.size - count))


def _notes(dead: dict[int, str], fills: Counter[float], invalid: int) -> list[str]:
    notes = []
    for reason in sorted(set(dead.values())):
        bands = [band for band in dead if dead[band] == reason]
        notes.append(f"Dropped {len(bands)} {reason} band(s): {describe_ranges(bands)}.")
    notes += [
        f"Found {count:,} pixel(s) of undeclared fill ({value:g} in every band). "
        "If they are data, give --nodata none."
        for value, count in fills.items()
    ]
    if invalid:
        notes.append(f"Left {invalid:,} pixel(s) without valid data unscored.")
    return notes


def _scan(
    cube: Cube, dead: dict[int, str], tiles: list[Region], engine: Engine
) -> tuple[Bools, _Tally]:
    cube = cube.without(dead, "")
    valid, tally = np.zeros(cube.shape[:2], bool), _Tally.empty(cube.shape[2])
    tasks = ((cube.tile(region),) for region in tiles)
    results = engine.map("Checking", _scan_tile, tasks, len(tiles))
    for region, (mask, part) in zip(tiles, results, strict=True):
        valid[region] = mask
        tally.include(part)
    return valid, tally


def _scan_tile(tile: Cube) -> tuple[Bools, _Tally]:
    stored, valid, tally = tile.stored(), tile.usable.copy(), _Tally.empty(tile.shape[2])
    with np.errstate(invalid="ignore"):
        for region in arrays.split(tile.shape, arrays.grain(stored), _BLOCK_PIXELS):
            tally.include(_scan_block(stored[region], valid[region], tile))
    return valid, tally


def _scan_block(block: Numbers, valid: Bools, tile: Cube) -> _Tally:
    """Tally a block, and clear ``valid`` at its pixels that cannot be scored."""
    live, tally = tile.bands, _Tally.empty(tile.shape[2])
    # Zero is also a measurement, so it is fill only where a whole spectrum is zero.
    declared = tile.nodata or None
    guesses = _COMMON_FILL if tile.guess_fill and len(live) > 2 else ()
    first = block[..., live[0]].copy()
    for fill in dict.fromkeys((*guesses, *([0.0] if tile.nodata == 0 else []))):
        blank = valid & equals(first, fill)
        if fill != declared and blank.any():
            spectra = block[blank][:, live]
            blank[blank.copy()] = (equals(spectra, fill) | _missing(spectra, declared)).all(axis=1)
            valid &= ~blank
            if fill != tile.nodata:
                tally.fills[fill] += int(blank.sum())
    if not valid.any():
        return tally

    values = block if valid.all() else block[valid][None]
    low, high = values.min(axis=(0, 1)), values.max(axis=(0, 1))
    suspect = _missing(low, declared) | _missing(high, declared)
    if declared is not None:
        suspect |= (low.astype(float) < declared) & (declared < high.astype(float))
    tally.pixels, tally.low, tally.high = int(valid.sum()), low.astype(float), high.astype(float)
    if suspect.any():
        values = values[..., suspect].reshape(tally.pixels, -1)
        gaps = _missing(values, declared)
        in_use = gaps[:, np.isin(np.flatnonzero(suspect), live)]
        holds_data = in_use.sum(axis=1) < len(live)
        valid[valid.copy()] = ~in_use.any(axis=1)
        tally.pixels = int(holds_data.sum())
        tally.missing[suspect] = gaps[holds_data].sum(axis=0)
        counted = ~gaps & holds_data[:, None]
        tally.low[suspect] = np.where(counted, values, np.inf).min(axis=0)
        tally.high[suspect] = np.where(counted, values, -np.inf).max(axis=0)
    return tally


def _missing(values: Numbers, declared: float | None) -> Bools:
    missing = ~np.isfinite(values)
    return missing if declared is None else missing | equals(values, declared)
