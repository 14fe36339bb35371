"""Watching a scan for bands that die, and for dropped ones that recover."""

import numpy as np

from .._types import Bools, Floats, Ints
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
        counts, shown = np.count_nonzero(has_data, axis=1), has_data[..., None]
        first = some[np.arange(len(some)), has_data.argmax(axis=1), None]
        constant = ~((some != first) & shown).any(axis=1)
        gap_counts = (gaps & shown).sum(axis=1, dtype=np.int16)
        for line in np.flatnonzero(counts >= 4):
            self._count(gap_counts[line] / counts[line], constant[line])

    def _count(self, missing_share: Floats, constant: Bools) -> None:
        empty = missing_share > 0.5
        # Even ground can be constant in all bands.
        dead = empty | (constant & (2 * np.count_nonzero(constant) < len(constant)))
        self._was_empty = empty
        self._dead_for = np.where(dead, self._dead_for + 1, 0)
        self._sound_for = np.where((missing_share > 0) | dead, 0, self._sound_for + 1)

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
