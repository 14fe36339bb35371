"""How well scores separate labelled anomalies from the background."""

from typing import Literal

import numpy as np

from .._types import Bools, Floats, Ints

MEASURES = {
    "auc": "AUC",
    "pd_0.1": "Detected at 0.1 % false alarms",
    "pd_1": "Detected at 1 % false alarms",
    "average_precision": "Average precision",
    "auc_d_tau": "AUC(D,τ)",
    "auc_f_tau": "AUC(F,τ)",
    "auc_td": "AUC TD",
    "auc_bs": "AUC BS",
    "auc_snpr": "AUC SNPR",
    "auc_odp": "AUC ODP",
    "seconds": "Seconds",
    "objects_before_five_false": "Objects before five false",
}
LOWER_IS_BETTER = ("auc_f_tau", "seconds")
_SIDES: tuple[Literal["right", "left"], ...] = ("right", "left")


class Roc:
    """The sorted scores of the two classes. Unscored pixels belong to neither."""

    def __init__(self, scores: Floats, labels: Bools) -> None:
        scored = ~np.isnan(scores)
        self.anomalies, self.background = scores[scored & labels], scores[scored & ~labels]
        self.anomalies.sort()
        self.background.sort()

    @property
    def defined(self) -> bool:
        return bool(self.anomalies.size and self.background.size)

    @property
    def auc(self) -> float:
        """The chance that an anomaly outscores a background pixel, with ties as half."""
        below = sum(self.background.searchsorted(self.anomalies, side).sum() for side in _SIDES)
        return float(below / (2 * self.anomalies.size * self.background.size))

    @property
    def average_precision(self) -> float:
        hits = _at_least(self.anomalies, self.anomalies)
        return float(np.mean(hits / (hits + _at_least(self.background, self.anomalies))))

    def detection_rate(self, false_alarm_rate: Floats | float) -> Floats:
        """The best share of anomalies found with at most this share of false alarms."""
        allowed = (np.asarray(false_alarm_rate) * self.background.size + 1e-9).astype(int)
        level = self.background[np.maximum(self.background.size - 1 - allowed, 0)]
        found = 1 - self.anomalies.searchsorted(level, "right") / self.anomalies.size
        return np.where(allowed >= self.background.size, 1.0, found)

    def curve(self) -> tuple[Floats, Floats]:
        """False-alarm and detection rates at the corners of the curve, from (0, 0) to (1, 1)."""
        levels = np.unique(self.anomalies)[::-1]

        def rates(scores: Floats) -> Floats:
            below = np.column_stack([scores.searchsorted(levels, side) for side in _SIDES])
            return np.concatenate([[0], 1 - below.ravel() / scores.size, [1]])

        return rates(self.background), rates(self.anomalies)

    def measures(self) -> dict[str, float]:
        """The `MEASURES` that count pixels. Chang's 3-D ROC scales the scores to [0, 1]."""
        low = min(self.anomalies[0], self.background[0])
        span = max(self.anomalies[-1], self.background[-1]) - low or 1.0
        target, clutter = (
            float((s - low).mean() / span) for s in (self.anomalies, self.background)
        )
        auc = self.auc
        return {
            "auc": auc,
            "pd_0.1": float(self.detection_rate(0.001)),
            "pd_1": float(self.detection_rate(0.01)),
            "average_precision": self.average_precision,
            "auc_d_tau": target,
            "auc_f_tau": clutter,
            "auc_td": auc + target,
            "auc_bs": auc - clutter,
            "auc_snpr": target / clutter if clutter else np.nan,
            "auc_odp": auc + target - clutter,
        }


def objects_before_five_false(scores: Floats, labels: Bools) -> float:
    """The share of 8-connected labelled objects whose peak outranks the fifth false peak.

    A false peak is the maximum of its 5 × 5 neighbourhood, and touches no label. Objects without a
    scored pixel do not count.
    """
    from scipy import ndimage

    scored = ~np.isnan(scores)
    filled = np.where(scored, scores, -np.inf)
    is_peak = scored & (filled == ndimage.maximum_filter(filled, 5))
    false_peaks = np.sort(filled[is_peak & ~ndimage.maximum_filter(labels, 3)])
    level = false_peaks[-5] if len(false_peaks) >= 5 else -np.inf
    numbers, _ = ndimage.label(labels, np.ones((3, 3)))
    present = np.unique(numbers[labels & scored])
    found = np.unique(numbers[labels & (filled > level)])
    return len(found) / len(present) if len(present) else np.nan


def _at_least(ordered: Floats, levels: Floats) -> Ints:
    return ordered.size - ordered.searchsorted(levels, "left")
