"""A source that does not read the lines between the parts of an area."""

import numpy as np

from .._types import Bools, Numbers, Region
from ..image import arrays
from ..image.arrays import Key, Source


class NeededLines:
    """The other lines are zeros, so their pixels must be left out."""

    def __init__(self, source: Source, needed: Bools) -> None:
        self._source, self._needed = source, needed
        self.shape, self.dtype, self.grain = source.shape, source.dtype, arrays.grain(source)

    def crop(self, region: Region) -> Source:
        part, needed = arrays.crop(self._source, region), self._needed[region[0]]
        return part if needed.all() else NeededLines(part, needed)

    def __getitem__(self, key: Key) -> Numbers:
        """In one read, from the first needed line to the last, lest a chunk be decoded twice."""
        values = np.zeros(arrays.extent(key), self.dtype)
        if lines := np.flatnonzero(self._needed[key[0]]).tolist():
            rows = slice(key[0].start + lines[0], key[0].start + lines[-1] + 1)
            values[lines[0] : lines[-1] + 1] = self._source[rows, *key[1:]]
        return values
