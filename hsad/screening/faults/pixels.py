"""Some of an image's pixels, each with its place."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._types import Bools, Ints, Numbers, Region


@dataclass(frozen=True)
class PixelSample:
    """Pixels in reading order, each with its place in an image of ``shape``."""

    shape: tuple[int, int]
    rows: Ints
    columns: Ints
    values: Numbers
    """Shape (pixels, bands), in the file's units."""

    @staticmethod
    def joined(
        shape: Sequence[int], parts: Sequence[tuple[Region, "PixelSample"]]
    ) -> "PixelSample":
        """The samples of tiles, as one of the whole image."""
        rows = np.concatenate([part.rows + region[0].start for region, part in parts])
        columns = np.concatenate([part.columns + region[1].start for region, part in parts])
        values = np.concatenate([part.values for _, part in parts])
        whole = PixelSample((shape[0], shape[1]), rows, columns, values)
        order = np.lexsort((columns, rows))
        return whole if (np.diff(order) == 1).all() else whole.where(order)

    def __len__(self) -> int:
        return len(self.rows)

    def where(self, chosen: Bools | Ints | slice) -> "PixelSample":
        return PixelSample(self.shape, self.rows[chosen], self.columns[chosen], self.values[chosen])

    def within(self, mask: Bools) -> "PixelSample":
        """The pixels at which an image of the whole is true."""
        chosen = mask[self.rows, self.columns]
        return self if chosen.all() else self.where(chosen)

    def holding(self, values: Numbers) -> "PixelSample":
        return PixelSample(self.shape, self.rows, self.columns, values)

    def lines(self, axis: int) -> Ints:
        """Each pixel's row (axis 0) or column (axis 1)."""
        return self.columns if axis else self.rows

    def neighbours(self, axis: int) -> tuple[Ints, Ints]:
        """The positions of the pairs of pixels that touch along an axis."""
        width = self.shape[1] + 1  # so that no pair wraps around
        places = self.rows * width + self.columns
        wanted = places + (1 if axis else width)
        second = np.minimum(np.searchsorted(places, wanted), len(places) - 1)
        first = np.flatnonzero(places[second] == wanted)
        return first, second[first]
