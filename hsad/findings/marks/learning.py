"""From a few marks to a priority for every object, by kernel ridge regression.

Most false peaks are real things that repeat, and so are most targets. So an object starts from its
score, and gains or loses by its likeness to those that were accepted or rejected.
report/assets/learning.js does the same sums, with the `SETTINGS` that the report carries.
"""

from dataclasses import dataclass

import numpy as np

from ..._types import Floats, Numbers

SETTINGS = {"sharpness": 2.0, "weight": 2.0, "ridge": 0.15, "midpoint": 2.0, "mostMarks": 2000}
"""evaluation/studies/review.py measures them."""
_FLOOR = 0.1  # of the mean spread, added to each component's, lest noise decide what is alike
_STEPS = 127
_MOST_SCORES = 2**18
_DIGITS = 9  # equal priorities must tie, however the sums were rounded


@dataclass(frozen=True)
class ScoreScale:
    """Puts any detector's scores on one scale: 0 at their median, and log 2 at their top tenth."""

    median: float
    span: float

    @staticmethod
    def of(background_scores: Floats) -> "ScoreScale":
        sample = background_scores[:: len(background_scores) // _MOST_SCORES + 1]
        sample = sample[np.isfinite(sample)]
        median, high = np.quantile(sample, (0.5, 0.9)) if sample.size else (0, 1)
        return ScoreScale(float(median), float(high - median or sample.std() or 1))

    def strengths(self, scores: Floats) -> Floats:
        excess = np.nan_to_num((scores - self.median) / self.span, nan=np.inf).clip(-1e9, 1e9)
        return np.sign(excess) * np.log1p(np.abs(excess))


class Whitener:
    """Gives the directions in which objects differ from their scene and their surroundings."""

    def __init__(self, covariance: Floats) -> None:
        variances, self._axes = np.linalg.eigh(covariance)
        variances = np.maximum(variances, 0)
        self._spreads = np.sqrt(variances) + (_FLOOR * np.sqrt(variances.mean()) or 1)

    def directions(self, spectra: Floats) -> Numbers:
        """From `Mark.spectra` in the covariance's bands to bytes, shape (objects, 2, bands).

        They are bytes so that a report can hold the very numbers that Python uses.
        """
        differences = (spectra[:, :1] - spectra[:, 1:]).reshape(-1, spectra.shape[2])
        white = differences @ (self._axes / self._spreads)
        known = np.isfinite(differences)
        for bands in np.unique(known[~known.all(axis=1)], axis=0):
            # Of the whitened spectra that agree with the bands it has, take the shortest.
            rows = (known == bands).all(axis=1)
            colouring = (self._axes * self._spreads)[bands]
            white[rows] = differences[rows][:, bands] @ np.linalg.pinv(colouring).T
        largest = np.abs(white).max(axis=1, keepdims=True)
        steps = np.round(_STEPS * white / np.where(largest > 0, largest, 1))
        return steps.astype(np.int8).reshape(len(spectra), 2, spectra.shape[2])


def unit_rows(directions: Numbers) -> Floats:
    """A row to an object, such that the product of two is the mean of their two cosines."""
    lengths = np.sqrt(2 * np.square(directions, dtype=float).sum(axis=2, keepdims=True))
    return (directions / np.maximum(lengths, 1)).reshape(len(directions), 2 * directions.shape[2])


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
        return np.exp(SETTINGS["sharpness"] * (rows @ self._marked.T - 1))
