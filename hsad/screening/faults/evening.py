"""The correction that evens out stripes, and how it is applied."""

from dataclasses import dataclass, replace

import numpy as np

from ..._types import Floats, Ints, Numbers, Region
from .band_model import BandModel
from .slant import Slant


@dataclass(frozen=True)
class Blend:
    """Resampling gives a pixel some of the next line's stripe, and its spectrum shows how much.

    That share is ``gauge`` · value − ``level``, and what it adds is the share of ``step``.
    """

    step: Floats
    gauge: Floats
    level: Floats

    @staticmethod
    def between(errors: Floats, model: BandModel) -> "Blend":
        """``errors`` are each line's, and the model is of pixels without them."""
        step = np.gradient(errors, axis=0)
        pull = step @ model.precision
        gauge = pull / (np.vecdot(pull, step) + 1)[:, None]  # the share is about 1 at most
        return Blend(step, gauge, gauge @ model.mean)

    def remove(self, values: Floats, lines: Ints | slice) -> None:
        shares = np.vecdot(values, self.gauge[lines]) - self.level[lines]
        # Bright ground has shares over 1. Far larger ones come from a gap or a spike.
        values -= np.where(np.abs(shares) < 10, shares, 0)[:, None] * self.step[lines]


@dataclass(frozen=True)
class Stripes:
    """For each row (axis 0), column (axis 1) or slanting line: gain × value + offset is even."""

    axis: int
    gain: Floats
    offset: Floats
    slant: Slant | None = None
    blend: Blend | None = None

    def lines(self, rows: Ints, columns: Ints) -> Ints:
        return self.slant.lines(rows, columns) if self.slant else (rows, columns)[self.axis]

    def evened(self, values: Numbers, rows: Ints, columns: Ints) -> Floats:
        lines = self.lines(rows, columns)
        evened = self.gain[lines]
        evened *= values
        evened += self.offset[lines]
        if self.blend:
            self.blend.remove(evened, lines)
        return evened

    def evened_image(self, image: Numbers, bands: Ints, dtype: np.dtype) -> Floats:
        """A whole image, of which only ``bands`` are those that the correction is for."""

        def widened(table: Floats, elsewhere: float = 0) -> Floats:
            wide = np.full((len(table), image.shape[2]), elsewhere, dtype)
            wide[:, bands] = table
            return wide

        gain, offset, blend = widened(self.gain, 1), widened(self.offset), self.blend
        if blend:
            blend = Blend(widened(blend.step), widened(blend.gauge), blend.level.astype(dtype))
        unused = np.delete(np.arange(image.shape[2]), bands)
        evened = np.empty(image.shape, dtype)
        for row, values in enumerate(evened):  # a row stays in the cache for all the steps
            lines = self._lines_in(row, len(values))
            values[:] = image[row]
            values *= gain[lines]
            values += offset[lines]
            if blend:
                values[:, unused] = 0  # they may hold NaN
                blend.remove(values, lines)
                values[:, unused] = image[row][:, unused]
        return evened

    def _lines_in(self, row: int, width: int) -> Ints | slice:
        if self.slant:
            return self.slant.lines_in(row, width)
        return slice(None) if self.axis else slice(row, row + 1)

    def crop(self, region: Region) -> "Stripes":
        slant, lines = self.slant.crop(region) if self.slant else (None, region[self.axis])
        blend = self.blend and Blend(*(table[lines] for table in vars(self.blend).values()))
        return Stripes(self.axis, self.gain[lines], self.offset[lines], slant, blend)

    def change(self, spectrum: Floats) -> Floats:
        """What the correction adds to a spectrum, on each line."""
        return (self.gain - 1) * spectrum + self.offset

    def then(self, other: "Stripes") -> "Stripes":
        gain, offset = self.gain * other.gain, self.offset * other.gain + other.offset
        return replace(self, gain=gain, offset=offset)
