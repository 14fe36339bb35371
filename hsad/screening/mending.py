"""Applying what screening has learnt, to a tile as it is read. The file itself is never changed."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from .._types import Bools, Floats, Ints, Numbers, Region
from ..image import arrays
from ..image.cube import Cube
from .faults.band_model import BandModel, Kernel
from .faults.evening import Stripes
from .faults.lines import LineFaults
from .faults.pixels import PixelSample
from .faults.spikes import ACROSS, DOWN, SPIKE, find_dropouts, find_spikes, part_of_an_object
from .sample import only_bands
from .tally import missing

Repairs = Counter[str]
"""Numbers of values, by cause: 'spikes', 'lines', 'dropouts' or 'gaps'."""

_BLOCK_PIXELS = 2048
_BATCH_PIXELS = 4096


@dataclass(frozen=True)
class Mender:
    """The repairs for one image, on its bands in use and in the file's units."""

    model: BandModel
    faults: LineFaults
    isolated: Bools
    """The bands that overlap no other, in which a lone value may be real."""
    stripes: Stripes | None = None
    fills: tuple[float, ...] = ()
    """Values that mark a gap, beside NaN."""
    least_spike: float = SPIKE
    kernel: Kernel | None = None

    @property
    def resampled(self) -> bool:
        """Whether the image is known to have been resampled, because its stripes slant."""
        return bool(self.stripes and self.stripes.slant)

    def crop(self, region: Region) -> "Mender":
        faults = LineFaults(self.faults.rows[region[0]], self.faults.columns[region[1]])
        return replace(self, faults=faults, stripes=self.stripes and self.stripes.crop(region))

    def dtype_for(self, stored: np.dtype) -> np.dtype:
        """The type of mended values. Repairs are rounded to it, but evened stripes would show."""
        return np.result_type(stored, np.float32) if self.stripes else stored.newbyteorder("=")

    def suspects(self, values: Numbers, least: float) -> Bools:
        """The pixels that could hold a spike of this size, with a margin for rounding."""
        return self.model.suspects(values, 0.85 * least * self.model.spike_units, self.kernel)

    def spikes(self, values: Floats, least: float) -> Bools:
        odd = self.suspects(values, least)
        spikes = np.zeros(values.shape, bool)
        spikes[odd] = find_spikes(self.model, values[odd], least) & ~self.isolated
        return spikes

    def evened(self, pixels: PixelSample) -> Numbers:
        if self.stripes is None:
            return pixels.values
        with np.errstate(invalid="ignore", over="ignore"):
            return self.stripes.evened(pixels.values, pixels.rows, pixels.columns)

    def evened_sample(self, sample: PixelSample) -> PixelSample:
        """A copy in the type of mended values. It is made in batches, since it can be large."""
        values = np.empty(sample.values.shape, self.dtype_for(sample.values.dtype))
        for first in range(0, len(sample), _BATCH_PIXELS):
            batch = slice(first, first + _BATCH_PIXELS)
            values[batch] = self.evened(sample.where(batch))
        return sample.holding(values)

    def filled(self, pixels: PixelSample) -> tuple[Floats, dict[str, Bools]]:
        """Evened pixels with what is known to be wrong filled in, and where that was, by cause."""
        gaps = missing(pixels.values, self.fills)
        lines = self.faults.at(pixels.rows, pixels.columns) & ~gaps
        dropouts = find_dropouts(self.model, pixels.values) & ~lines
        values = self.model.filled(self.evened(pixels), gaps | lines | dropouts)
        return values, {"gaps": gaps, "lines": lines, "dropouts": dropouts}

    def mended_sample(self, sample: PixelSample, suspect: Bools) -> PixelSample:
        """A sample to learn a background from.

        Small spikes stay in it. Some cannot be repaired in the image, because they touch others,
        and would stand out all the more against a background that had none.
        """
        values = self.evened_sample(sample).values
        chosen = np.flatnonzero(suspect | self.faults.touch(sample.rows, sample.columns))
        for first in range(0, len(chosen), _BATCH_PIXELS):
            batch = chosen[first : first + _BATCH_PIXELS]
            filled, _ = self.filled(sample.where(batch))
            spikes = self.spikes(filled, 3 * SPIKE)
            values[batch] = _as_stored(self.model.filled(filled, spikes), values.dtype)
        return sample.holding(values)


class MendedSource:
    """A cube's values with their repairs, worked out as they are read.

    A pixel's repair depends only on it and the eight around it, so not on the tiling.
    """

    def __init__(self, cube: Cube, mender: Mender, gappy: Bools, own: Region | None = None) -> None:
        """``gappy`` marks valid pixels with gaps. Only the region ``own`` is shown."""
        self._cube, self._mender, self._gappy = cube, mender, gappy
        self._own = own or cube.region
        self.shape = (*arrays.extent(self._own), cube.shape[2])
        self.dtype = mender.dtype_for(cube.source.dtype)
        self.grain, self.pixel_bytes = arrays.grain(cube.source), cube.pixel_bytes

    def crop(self, region: Region) -> "MendedSource":
        own = arrays.shift(region, [part.start for part in self._own])
        halo = arrays.widen(own, 1, self._cube.shape)
        cube, mender = self._cube.tile(halo), self._mender.crop(halo)
        return MendedSource(cube, mender, self._gappy[halo], arrays.relative(own, halo))

    def __getitem__(self, key: arrays.Key) -> Numbers:
        return self.crop((key[0], key[1])).read()[0][..., key[2]]

    def read(self) -> tuple[Numbers, Repairs]:
        """Every band, and what was repaired."""
        cube, own, bands = self._cube, self._own, self._cube.bands
        stored = cube.tile(own).stored()
        mended, suspect = self._evened(stored)
        top, left = own[0].start, own[1].start
        rows, columns = np.nonzero(suspect & cube.usable[own])
        repairs: Repairs = Counter()
        patches = []
        for first in range(0, len(rows), _BATCH_PIXELS):
            r, c = rows[first : first + _BATCH_PIXELS], columns[first : first + _BATCH_PIXELS]
            pixels = PixelSample(cube.shape[:2], r + top, c + left, stored[r, c][:, bands])
            values, causes = self._mended(pixels, stored)
            repairs += Counter({cause: int(where.sum()) for cause, where in causes.items()})
            changed = np.logical_or.reduce(list(causes.values()))
            if self._mender.resampled:
                changed |= changed.any(axis=1, keepdims=True)
            pixel, band = np.nonzero(changed)
            patches.append(((r[pixel], c[pixel], bands[band]), values[pixel, band]))
        if repairs and mended is stored:
            mended = stored.astype(self.dtype)  # a copy, as this may be the caller's own array
        for where, values in patches if repairs else ():
            mended[where] = _as_stored(values, self.dtype)
        return mended, repairs

    def _evened(self, stored: Numbers) -> tuple[Numbers, Bools]:
        """The tile without stripes, and the pixels that need a closer look."""
        mender, bands = self._mender.crop(self._own), self._cube.bands
        evened = stored
        if mender.stripes:
            with np.errstate(invalid="ignore", over="ignore"):
                evened = mender.stripes.evened_image(stored, bands, self.dtype)
        faults, valid = mender.faults, self._cube.usable[self._own]
        suspect = self._gappy[self._own] | np.any(faults.rows, axis=1, keepdims=True)
        suspect |= faults.columns.any(axis=1)
        for region in arrays.split(evened.shape, arrays.grain(evened), _BLOCK_PIXELS):
            if not valid[region].any():
                continue
            block = only_bands(evened[region], bands)
            odd = mender.suspects(block.reshape(-1, len(bands)), mender.least_spike)
            suspect[region] |= odd.reshape(block.shape[:2])
        return evened, suspect

    def _mended(self, pixels: PixelSample, stored: Numbers) -> tuple[Floats, dict[str, Bools]]:
        model, stripes = self._mender.model, self._mender.stripes
        values, causes = self._mender.filled(pixels)
        spikes = self._mender.spikes(values, self._mender.least_spike)
        pixel, band = np.nonzero(spikes)
        if len(pixel):
            around = self._residuals_around(pixels.rows[pixel], pixels.columns[pixel], band, stored)
            own = model.residuals_in(values[pixel], band)
            spikes[pixel, band] = ~part_of_an_object(
                own, around, model.unrelated[band], self._mender.resampled
            )
        if spikes.any():  # a spike has spoilt whatever was filled from it, so fill again
            wrong = np.logical_or.reduce([spikes, *causes.values()])
            values = model.filled(values, wrong)
        if stripes and stripes.blend:  # what was wrong has misled it
            stripes.blend.remove(values, stripes.lines(pixels.rows, pixels.columns))
        return values, causes | {"spikes": spikes}

    def _residuals_around(self, rows: Ints, columns: Ints, band: Ints, stored: Numbers) -> Floats:
        """For each pixel, the residual in its band of the eight around it, or NaN."""
        cube, (height, width) = self._cube, self._cube.shape[:2]
        rows, columns = rows[:, None] + DOWN, columns[:, None] + ACROSS
        known = (rows >= 0) & (rows < height) & (columns >= 0) & (columns < width)
        known[known] = cube.usable[rows[known], columns[known]]
        rows, columns = rows[known], columns[known]
        pixels = PixelSample((height, width), rows, columns, self._stored_at(rows, columns, stored))
        values, around = self._mender.filled(pixels)[0], np.full(known.shape, np.nan)
        around[known] = self._mender.model.residuals_in(values, band[np.nonzero(known)[0]])
        return around

    def _stored_at(self, rows: Ints, columns: Ints, stored: Numbers) -> Numbers:
        """Pixels from the tile that was read. A side of its halo is read only if it is needed."""
        values = np.empty((len(rows), self.shape[2]), stored.dtype)
        (top, bottom), (left, right) = ((part.start, part.stop) for part in self._own)
        sides = np.select(
            [rows < top, rows >= bottom, columns < left, columns >= right], [1, 2, 3, 4]
        )
        for side in np.unique(sides):
            r, c = rows[sides == side], columns[sides == side]
            if side:
                box = slice(int(r.min()), int(r.max()) + 1), slice(int(c.min()), int(c.max()) + 1)
                values[sides == side] = self._cube.tile(box).stored()[r - r.min(), c - c.min()]
            else:
                values[sides == side] = stored[r - top, c - left]
        return values[:, self._cube.bands]


def loaded(cube: Cube) -> tuple[Cube, Repairs | None]:
    """A cube in memory, and what was repaired in it if it is being mended."""
    if not isinstance(cube.source, MendedSource):
        return cube.in_memory(), None
    values, repairs = cube.source.read()
    return replace(cube, source=values), repairs


def _as_stored(values: Floats, dtype: np.dtype) -> Numbers:
    if dtype.kind == "f":
        return values
    return np.clip(np.round(values), np.iinfo(dtype).min, np.iinfo(dtype).max)
