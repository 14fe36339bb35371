"""A threshold from the highest peaks in parts of the references that the fit has not seen.

The peaks' tail is taken to be Pareto's. The gaps between their logarithms, each times its rank, are
then alike and exponential (Hill, 1975), which gives both the threshold and a test for outliers.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._types import Floats, Region

PEAKS = 48
FALSE_OBJECTS = 0.25
"""To be expected in as many pixels as the references have."""
_MOST_SUSPECTS, _RIM = 12, 3
_SUSPECT_GAP, _LEAST_SUSPECT_RATIO = 6.0, 1.5  # by chance, one gap in 400 is so wide
_LEAST_MARGIN = 1.25  # over the highest clean peak, for the next scan is never quite the same


@dataclass(frozen=True)
class Peak:
    score: float
    reference: int
    row: int
    column: int
    box: Region

    def is_near(self, rows: Any, columns: Any) -> Any:
        """Whether pixels lie in its box, or in the blurred rim around that."""
        down, across = (
            (side.start - _RIM <= at) & (at < side.stop + _RIM)
            for side, at in zip(self.box, (rows, columns), strict=True)
        )
        return down & across

    def touches(self, other: "Peak") -> bool:
        return self.reference == other.reference and other.is_near(self.row, self.column)


def peaks_in(scores: Floats, reference: int) -> list[Peak]:
    """The highest, each of a patch of its own among the top twentieth of the scores."""
    from scipy import ndimage

    level = np.nanquantile(scores.flat[:: scores.size // 2**20 * 2 + 1], 0.95)
    patches = ndimage.label(scores >= level, np.ones((3, 3)))[0]
    heights = np.zeros(patches.max() + 1)
    np.maximum.at(heights, patches[patches > 0], scores[patches > 0])
    boxes, peaks = ndimage.find_objects(patches), []
    for index in np.argsort(-heights[1:], kind="stable")[:PEAKS]:
        box, height = boxes[index], float(heights[index + 1])
        own = np.where(patches[box] == index + 1, scores[box], -1)
        top, left = box[0].start, box[1].start
        row, column = divmod(int(own.argmax()), own.shape[1])
        rows, columns = np.nonzero(own >= min(np.sqrt(height * level), height))
        core = (
            slice(top + rows.min(), top + rows.max() + 1),
            slice(left + columns.min(), left + columns.max() + 1),
        )
        peaks.append(Peak(height, reference, top + row, left + column, core))
    return peaks


def highest(peaks: Iterable[Peak]) -> list[Peak]:
    return sorted(peaks, key=lambda peak: -peak.score)[:PEAKS]


def suspects_among(peaks: list[Peak]) -> list[Peak]:
    """The highest peaks, down to the last gap that the tail of the others does not explain."""
    gaps = _gaps(peaks)
    for count in range(min(_MOST_SUSPECTS, len(gaps) // 3), 0, -1):
        gap = gaps[count - 1]
        if gap > max(_SUSPECT_GAP * gaps[count:].mean(), count * np.log(_LEAST_SUSPECT_RATIO)):
            return peaks[:count]
    return []


def threshold_over(peaks: list[Peak]) -> float:
    """The level that `FALSE_OBJECTS` peaks are expected to pass."""
    gaps = _gaps(peaks)
    tail = peaks[-1].score * (len(peaks) / FALSE_OBJECTS) ** gaps.mean() if len(gaps) else 0
    return float(max(tail, _LEAST_MARGIN * peaks[0].score, 1))


def _gaps(peaks: list[Peak]) -> Floats:
    logs = np.log([max(peak.score, 1e-9) for peak in peaks])
    return -np.diff(logs) * np.arange(1, len(logs))
