"""What one tile holds: which pixels have data, and each band's gaps and range."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from .._types import Bools, Floats, Ints, Numbers
from ..image import arrays
from ..image.cube import Cube, equals

_COMMON_FILL = (0.0, -9999.0, -32768.0, 65535.0, -3.4e38, 3.4e38, 9.969209968386869e36)
_BLOCK_PIXELS = 16384
_SIDE_BY_SIDE = 32
_MOST_GAPS = 0.8  # of a pixel's bands, for the rest to be worth mending from


@dataclass
class Tally:
    """Over the pixels that hold any data: their number, and each band's gaps and range."""

    pixels: int
    missing: Ints
    low: Floats
    high: Floats
    fills: Counter[float]

    @staticmethod
    def empty(bands: int) -> "Tally":
        top = np.full(bands, np.inf)
        return Tally(0, np.zeros(bands, int), top, -top, Counter())

    def include(self, other: "Tally") -> None:
        self.pixels += other.pixels
        self.missing = self.missing + other.missing
        self.low, self.high = np.fmin(self.low, other.low), np.fmax(self.high, other.high)
        self.fills += other.fills


def tally_tile(tile: Cube, fills: tuple[float, ...]) -> tuple[Bools, Bools, Tally]:
    """A tile's complete pixels, those with data and gaps, and its tally. ``fills`` mark gaps."""
    stored, valid, tally = tile.stored(), tile.usable.copy(), Tally.empty(tile.shape[2])
    gappy = np.zeros_like(valid)
    with np.errstate(invalid="ignore"):
        for region in arrays.split(tile.shape, arrays.grain(stored), _BLOCK_PIXELS):
            tally.include(_tally_block(stored[region], valid[region], gappy[region], tile, fills))
    return valid, gappy, tally


def pixels_with_data(tile: Cube, fills: tuple[float, ...]) -> tuple[Bools, Bools]:
    """The masks of `tally_tile`. Integers without fills have no gaps, which spares a pass."""
    if fills or tile.source.dtype.kind == "f":
        return tally_tile(tile, fills)[:2]
    valid = tile.usable.copy()
    _clear_blanks(tile.stored(), valid, tile, fills)
    return valid, np.zeros_like(valid)


def _clear_blanks(
    block: Numbers, valid: Bools, tile: Cube, fills: tuple[float, ...]
) -> Counter[float]:
    """Clear ``valid`` where all bands hold one common fill. Counts those that were undeclared."""
    live, undeclared = tile.bands, Counter[float]()
    guesses = _COMMON_FILL if tile.guess_fill and len(live) > 2 else ()
    first = block[..., live[0]].copy()
    for fill in dict.fromkeys((*guesses, *([0.0] if tile.nodata == 0 else []))):
        blank = valid & equals(first, fill)
        if (fill == 0 or fill != tile.nodata) and blank.any():
            spectra = block[blank][:, live]
            blank[blank.copy()] = (equals(spectra, fill) | missing(spectra, fills)).all(axis=1)
            valid &= ~blank
            if fill != tile.nodata:
                undeclared[fill] += int(blank.sum())
    return undeclared


def _tally_block(
    block: Numbers, valid: Bools, gappy: Bools, tile: Cube, fills: tuple[float, ...]
) -> Tally:
    """Tally a block, and clear ``valid`` at its pixels that cannot be scored."""
    live, tally = tile.bands, Tally.empty(tile.shape[2])
    tally.fills = _clear_blanks(block, valid, tile, fills)
    if not valid.any():
        return tally

    values = block if valid.all() else block[valid][None]
    low, high = band_ranges(values)
    suspect = missing(low, fills) | missing(high, fills)
    for fill in fills:
        suspect |= (low.astype(float) < fill) & (fill < high.astype(float))
    tally.pixels, tally.low, tally.high = int(valid.sum()), low.astype(float), high.astype(float)
    if suspect.any():
        values = values[..., suspect].reshape(tally.pixels, -1)
        gaps = missing(values, fills)
        in_use = gaps[:, np.isin(np.flatnonzero(suspect), live)]
        counts = in_use.sum(axis=1)
        holds_data = counts < len(live)
        gappy[valid] = (counts > 0) & (counts <= _MOST_GAPS * len(live))
        valid[valid.copy()] = counts == 0
        tally.pixels = int(holds_data.sum())
        tally.missing[suspect] = gaps[holds_data].sum(axis=0)
        counted = ~gaps & holds_data[:, None]
        tally.low[suspect] = np.where(counted, values, np.inf).min(axis=0)
        tally.high[suspect] = np.where(counted, values, -np.inf).max(axis=0)
    return tally


def band_ranges(image: Numbers) -> tuple[Numbers, Numbers]:
    """Each band's least and greatest value, or NaN if it holds one.

    NumPy compares long rows three times faster than single spectra, so spectra go side by side.
    """
    if image.strides[1] > image.strides[0]:
        image = image.swapaxes(0, 1)
    count, bands = image.shape[0] * image.shape[1], image.shape[2]
    if count < _SIDE_BY_SIDE or not image.flags.c_contiguous:
        return image.min(axis=(0, 1)), image.max(axis=(0, 1))
    rest, pixels = np.split(image.reshape(count, bands), [count % _SIDE_BY_SIDE])
    rows = pixels.reshape(-1, _SIDE_BY_SIDE, bands)
    ends = np.vstack([rows.min(axis=0), rows.max(axis=0), rest])
    return ends.min(axis=0), ends.max(axis=0)


def missing(values: Numbers, fills: tuple[float, ...]) -> Bools:
    gaps = ~np.isfinite(values)
    for fill in fills:
        gaps |= equals(values, fill)
    return gaps
