"""Watching a scan for bands that die, and for dropped ones that recover."""

import numpy as np

from .._types import Bools, Ints
from ..image.cube import Cube
from ..screening.tally import missing

_WATCHED_COLUMNS = 32
_CAN_RECOVER = ("empty", "gappy", "constant")


class BandWatch:
    """Counts, for each band, the latest lines in a row in which it was dead, or was sound."""

    def __init__(self, bands: int) -> None:
        self._dead_for, self._sound_for = np.zeros((2, bands), int)
        self._was_empty = np.zeros(bands, bool)

    def watch(self, lines: Cube, fills: tuple[float, ...]) -> None:
        """Take in new lines as they were received. Lines without any data count for nothing."""
        some = lines.stored()[:, :: max(lines.shape[1] // _WATCHED_COLUMNS, 1)]
        gaps = missing(some, fills)
        varied = (some != some[..., lines.bands[:1]]) & ~gaps
        has_data = varied[..., lines.bands].any(axis=2)  # fill is the same in every band
        for values, absent, shown in zip(some, gaps, has_data, strict=True):
            if np.count_nonzero(shown) >= 4:
                self._count(absent[shown], (values[shown] == values[shown][0]).all(axis=0))

    def _count(self, gaps: Bools, constant: Bools) -> None:
        empty = gaps.mean(axis=0) > 0.5
        dead = empty | (constant & (constant.mean() < 0.5))  # even ground can be constant in all
        self._was_empty = empty
        self._dead_for = np.where(dead, self._dead_for + 1, 0)
        self._sound_for = np.where(gaps.any(axis=0) | dead, 0, self._sound_for + 1)

    def empty(self, lines: int) -> Ints:
        """The bands that have been without data for so many lines."""
        return np.flatnonzero(self._was_empty & (self._dead_for >= lines))

    def constant(self, lines: int) -> Ints:
        return np.flatnonzero(~self._was_empty & (self._dead_for >= lines))

    def recovered(self, dropped: dict[int, str], lines: int) -> bool:
        """Whether a band that was dropped for want of data has been sound for so many lines."""
        return any(
            why in _CAN_RECOVER and self._sound_for[b] >= lines for b, why in dropped.items()
        )

    def restart(self) -> None:
        """Screening has had its say, so a recovery must be shown anew."""
        self._sound_for[:] = 0
