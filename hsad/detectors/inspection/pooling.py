"""From each pixel's own score to its neighbourhood's, a few lines at a time."""

import numpy as np

from ..._types import Floats

REACH = 2
"""A line's scores are final once this many more have come."""
_STRIP_PIXELS = 2**18


class Pooler:
    """The 3 × 3 median, in which noise and single grains vanish and objects stay.

    An object's dim rim then takes a share of the score beside it. A speck that is too small for
    the median counts by its own score, times ``speck_weight``.
    """

    def __init__(self, columns: int, speck_weight: float) -> None:
        self._speck_weight = speck_weight
        self._held: Floats = np.empty((0, columns), np.float32)

    def push(self, lines: Floats, last: bool = False) -> Floats:
        """Take the next lines' own scores, and give the rows that are now final."""
        before = self._held if len(self._held) else lines[:1].repeat(REACH, axis=0)
        own = np.concatenate([before, lines], dtype=np.float32)
        if last:
            own = np.concatenate([own, own[-1:].repeat(REACH, axis=0)])
        self._held = own[-2 * REACH :]
        if len(own) <= 2 * REACH:
            return np.empty((0, own.shape[1]))
        # A pixel without data counts as clean to its neighbours, and stays NaN itself.
        medians = _medians(np.fmax(own, 0))
        rims = np.sqrt(medians[1:-1] * _highest(_across(_highest(_down(medians)))))
        return np.maximum(rims, self._speck_weight * own[REACH:-REACH], dtype=float)


def pool_in_place(scores: Floats, speck_weight: float) -> None:
    pooler, done = Pooler(scores.shape[1], speck_weight), 0
    height = _STRIP_PIXELS // scores.shape[1] + 1
    for top in range(0, len(scores), height):
        rows = pooler.push(scores[top : top + height], last=top + height >= len(scores))
        scores[done : done + len(rows)] = rows
        done += len(rows)


_Three = tuple[Floats, Floats, Floats]


def _medians(image: Floats) -> Floats:
    """Of all but the first and last row. Sorting by comparisons is many times SciPy's speed."""
    low, middle, high = (_across(pick(_down(image))) for pick in (_lowest, _middle, _highest))
    return _middle((_highest(low), _middle(middle), _lowest(high)))


def _down(image: Floats) -> _Three:
    return image[:-2], image[1:-1], image[2:]


def _across(image: Floats) -> _Three:
    padded = np.concatenate([image[:, :1], image, image[:, -1:]], axis=1)
    return padded[:, :-2], image, padded[:, 2:]


def _lowest(three: _Three) -> Floats:
    return np.minimum(np.minimum(*three[:2]), three[2])


def _highest(three: _Three) -> Floats:
    return np.maximum(np.maximum(*three[:2]), three[2])


def _middle(three: _Three) -> Floats:
    a, b, c = three
    return np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))
