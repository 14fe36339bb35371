"""What a scanner remembers of the ground behind it: a background, and the scale of its views."""

from collections import deque
from dataclasses import replace
from typing import Generic, TypeVar

import numpy as np

from .._types import Bools, Floats, Numbers
from ..covariance.fit import Sample
from ..covariance.moments import Moments, merge
from ..detectors.auto.pooling import Scaling
from ..detectors.auto.recipe import Recipe
from ..detectors.auto.spectral import LENGTHS, Measurer, SpectralModel, Units
from ..errors import InputError

_BLOCK_PIXELS, _FIRST_PIXELS = 1024, 8192  # learnt from a block, and from one without a past
_REFIT_LINES = 128
_STRONG = 6.0  # times the distance from the median length to its 90th percentile
# The median RX length over its usual value: beyond the first, refit; outside the others, restart.
_DRIFT, _LEAST, _MOST = 1.15, 0.7, 1.7

Item = TypeVar("Item")


class Recent(Generic[Item]):
    """Items that are forgotten once ``lines`` more lines with data have gone by."""

    def __init__(self, lines: int) -> None:
        self._lines = lines
        self._items: deque[tuple[int, Item]] = deque()
        self.seen = 0

    def add(self, item: Item, lines: int) -> None:
        self.seen += lines
        self._items.append((self.seen, item))
        while self._items[0][0] <= self.seen - self._lines:
            self._items.popleft()

    def clear(self) -> None:
        self._items.clear()

    @property
    def items(self) -> list[Item]:
        return [item for _, item in self._items]


class RecentGround:
    """The background of the latest lines, without their strong anomalies."""

    def __init__(self, lines: int, units: Units, compiled: bool) -> None:
        self._moments: Recent[Moments] = Recent(lines)
        self._units, self._compiled = units, compiled
        self._fitted_at, self._fitted_on, self._added = 0, 0, 0
        self._usual = 0.0
        self.measurer: Measurer | None = None

    def start_from(self, mean: Floats, covariance: Floats, pixels: int) -> None:
        """Take a saved background as if it came from so many pixels, just before the scan."""
        fourth = np.trace(covariance) ** 2 + 2 * np.sum(covariance**2)  # as for a Gaussian
        self._moments.add(Moments(pixels, mean, pixels * covariance, 0 * mean, pixels * fourth), 0)
        self._refit()
        self._usual = np.inf  # the first lines must not count as a break with it

    def learn(self, values: Numbers, valid: Bools) -> bool:
        """Take in a block before it is scored. True if the ground changed too much to be kept."""
        count = _BLOCK_PIXELS if self._usual else _FIRST_PIXELS
        pixels = values[even_part(valid, count)]
        if not len(pixels):
            return False
        lines = int(np.count_nonzero(valid.any(axis=1)))
        if self.measurer is None:
            self._begin(pixels, lines)
            return False
        lengths = self.measurer.measures(pixels)[:, :LENGTHS]
        change = np.median(lengths[:, -1]) / self._usual
        if (
            not _LEAST < change < _MOST
            and self._usual < np.inf
            and self._fitted_on > 10 * pixels.shape[1]
        ):
            self._begin(values[even_part(valid, _FIRST_PIXELS)], lines)
            return True
        self._remember(pixels[_ordinary(lengths)], lines)
        due = (
            self._moments.seen - self._fitted_at >= _REFIT_LINES
            or 4 * self._added > self._fitted_on
        )
        if due or change > _DRIFT or not change:
            self._refit(pixels)
        return False

    def _begin(self, pixels: Numbers, lines: int) -> None:
        """Fit on these pixels alone, and then again without those that stand out."""
        self._moments.clear()
        self._remember(pixels, lines)
        self._refit(pixels)
        if self.measurer is not None:
            self._moments.clear()
            self._remember(pixels[_ordinary(self.measurer.measures(pixels)[:, :LENGTHS])], 0)
            self._refit(pixels)

    def _remember(self, stored: Numbers, lines: int) -> None:
        self._moments.add(Moments.of(stored * self._units.gain + self._units.offset), lines)
        self._added += len(stored)

    def _refit(self, latest: Numbers | None = None) -> None:
        try:
            sample = Sample([merge(self._moments.items)])
            model = SpectralModel.of(sample, Recipe())
        except InputError:  # the pixels are all alike, so the last background stands
            return
        self.measurer = model.for_stored(self._units, self._compiled)
        self._fitted_at, self._fitted_on, self._added = self._moments.seen, sample.count, 0
        if latest is not None:
            self._usual = (
                float(np.median(self.measurer.measures(latest[::4])[:, LENGTHS - 1])) or 1.0
            )


class RecentScale:
    """The scale of the views over the latest lines. A saved one gives way to it gradually."""

    def __init__(self, lines: int, saved: Scaling | None) -> None:
        self._lines, self._saved = lines, saved
        self._views: Recent[Floats] = Recent(lines)

    def forget(self) -> None:
        self._views.clear()
        self._saved = None

    def updated(self, views: Floats, new: slice) -> Scaling:
        """Remember the ``new`` rows of some views. The rows after them count for this once."""
        valid = ~np.isnan(views[0])
        fresh = views[:, new][:, *even_part(valid[new], _BLOCK_PIXELS)]
        self._views.add(fresh, int(np.count_nonzero(valid[new].any(axis=1))))
        ahead = views[:, new.stop :][:, *even_part(valid[new.stop :], _BLOCK_PIXELS // 2)]
        known = np.hstack([*self._views.items, ahead])
        own, saved = Scaling.of(known), self._saved
        if saved is None:
            return own
        share = min(self._views.seen / self._lines, 1)
        median = share * own.median + (1 - share) * saved.median
        return replace(own, median=median, span=share * own.span + (1 - share) * saved.span)


def even_part(valid: Bools, count: int) -> tuple[Numbers, Numbers]:
    """The rows and columns of at most ``count`` valid pixels, spread over rows and columns."""
    places = np.flatnonzero(valid)
    if len(places) > count:
        # Steps of the golden ratio fall on no lattice, as equal steps would.
        places = places[(np.arange(count) * 0.6180339887498949 % 1 * len(places)).astype(int)]
    return np.divmod(places, valid.shape[1])


def _ordinary(lengths: Floats) -> Bools:
    median, high = np.quantile(lengths, (0.5, 0.9), axis=0)
    return np.all(lengths <= high + _STRONG * (high - median), axis=1)
