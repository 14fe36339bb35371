"""From a few marks to a priority for every object, by kernel ridge regression.

Most false peaks are real things that repeat, and so are most targets. So an object starts from its
score, and gains or loses by its likeness to those that were accepted or rejected.
report/assets/review/learning.js does the same sums, with the settings that the report carries.
"""

from dataclasses import dataclass
from math import isqrt

import numpy as np

from ..._types import Bools, Floats, Numbers

SHARES = 0.3, 0.5, 0.2
"""Of the likeness of two objects: how each differs from its surroundings, how it differs from its
scene, and how its surroundings do. Aircraft are alike, and so are the aprons that they stand on."""
SETTINGS = {
    # Likeness falls with the angle at two rates: slowly for a family of materials, and quickly for
    # the very same one, so that a target is not lost for being akin to what was rejected.
    "broad": 2.0,
    "narrow": 8.0,
    "narrowShare": 0.4,
    "weight": 2.5,  # of a mark, against the strength of a score
    "ridge": 0.15,
    "midpoint": 3.0,  # the strength that has a priority of one half
    "mostMarks": 2000,  # the latest, which bounds the work
}
"""evaluation/studies/review.py measures them."""
_FLOOR = 0.1  # of the mean spread, added to each component's, lest noise decide what is alike
_STEPS = 127
_MOST_SCORES = 2**18
_DIGITS = 9  # equal priorities must tie, however the sums were rounded


@dataclass(frozen=True)
class ScoreScale:
    """Puts any detector's scores on one scale, by their median and their top tenth."""

    median: float
    span: float

    @staticmethod
    def of(scores: Floats, background: Bools) -> "ScoreScale":
        step = isqrt(np.count_nonzero(background) // _MOST_SCORES) + 1
        sample = scores[::step, ::step][background[::step, ::step]]
        sample = sample[np.isfinite(sample)]
        median, high = np.quantile(sample, (0.5, 0.9)) if sample.size else (0, 1)
        return ScoreScale(float(median), float(high - median or sample.std() or 1))

    def strengths(self, scores: Floats) -> Floats:
        excess = np.nan_to_num((scores - self.median) / self.span, nan=np.inf).clip(-1e9, 1e9)
        # With one logarithm, no number of marks would put a glint behind a faint target.
        return 2.5 * np.sign(excess) * np.log1p(np.log1p(np.abs(excess)))


class Whitener:
    """Gives the directions in which objects differ from their scene and their surroundings."""

    def __init__(self, covariance: Floats) -> None:
        variances, axes = np.linalg.eigh(covariance)
        variances = np.maximum(variances, 0)
        spreads = np.sqrt(variances) + (_FLOOR * np.sqrt(variances.mean()) or 1)
        self._whitening, self._colouring = axes / spreads, axes * spreads

    def directions(self, spectra: Floats) -> Numbers:
        """From `Mark.spectra` in the covariance's bands to bytes, shape (objects, 3, bands).

        They are bytes so that a report can hold the very numbers that Python uses.
        """
        differences = spectra[:, [0, 0, 1]] - spectra[:, [1, 2, 2]]
        white = self.whitened(differences.reshape(-1, spectra.shape[2])).reshape(spectra.shape)
        largest = np.abs(white).max(axis=2, keepdims=True)
        return np.round(_STEPS * white / np.where(largest > 0, largest, 1)).astype(np.int8)

    def whitened(self, differences: Floats) -> Floats:
        """A row that lacks some bands gets the shortest result that agrees with the others."""
        white, known = differences @ self._whitening, np.isfinite(differences)
        for bands in np.unique(known[~known.all(axis=1)], axis=0):
            rows = (known == bands).all(axis=1)
            white[rows] = differences[rows][:, bands] @ np.linalg.pinv(self._colouring[bands]).T
        return white


def unit_rows(directions: Numbers) -> Floats:
    """A row to an object, such that the product of two is a weighted mean of their cosines."""
    lengths = np.sqrt(np.square(directions, dtype=float).sum(axis=2) / SHARES).clip(1)
    return (directions / lengths[..., None]).reshape(-1, len(SHARES) * directions.shape[2])


class Preferences:
    """What some marks teach. Each is a row of `unit_rows`, with a sign: +1 if accepted, else −1."""

    def __init__(self, marked: Floats, signs: Floats) -> None:
        latest = slice(-int(SETTINGS["mostMarks"]), None)
        self._marked, signs = marked[latest], signs[latest]
        # The ridge lets a wrong mark, or two that contradict each other, be outvoted.
        kernel = self._likeness(self._marked) + SETTINGS["ridge"] * np.eye(len(signs))
        self._weights = SETTINGS["weight"] * np.linalg.solve(kernel, signs)

    def priorities(self, rows: Floats, strengths: Floats) -> Floats:
        """Between 0 and 1, for objects with these `unit_rows` and `ScoreScale.strengths`."""
        promise = strengths + self._likeness(rows) @ self._weights - SETTINGS["midpoint"]
        return np.round(0.5 + 0.5 * promise / np.hypot(promise, 2), _DIGITS)

    def _likeness(self, rows: Floats) -> Floats:
        gaps, share = rows @ self._marked.T - 1, SETTINGS["narrowShare"]
        broad, narrow = (np.exp(SETTINGS[rate] * gaps) for rate in ("broad", "narrow"))
        return (1 - share) * broad + share * narrow
