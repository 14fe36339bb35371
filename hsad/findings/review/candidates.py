"""The peaks that a review offers, above the threshold and below it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import isqrt

import numpy as np

from ..._types import Floats, Numbers, Region
from ...image import arrays
from ..listing import Findings
from ..marks.learning import unit_rows
from ..objects import DetectedObject, PixelGroups

FEWEST, MOST = 300, 2000
_PEAK_REACH = 2  # a peak is the highest of its 5 × 5
_EXTENT_REACH = 7
_STRIP_PIXELS = 2**18


@dataclass(frozen=True)
class Candidates:
    """Objects in rank order, and then lesser peaks, whose ranks follow those of all the objects.

    A lesser peak lies below the threshold, or inside an object that has a higher one.
    """

    objects: list[DetectedObject]
    groups: PixelGroups
    offered: list[bool]
    """False for an object that is listed, but is no more than a shoulder of a higher peak."""
    spectra: Floats
    directions: Numbers
    strengths: Floats

    @staticmethod
    def of(findings: Findings, most: int = MOST, among: int | None = None) -> "Candidates":
        """At most so many. To look only ``among`` so many objects spares reading the others."""
        scores, flagged, learner = findings.run.scores, findings.groups, findings.learner
        every = findings.objects(among)
        indices, lesser = _chosen(findings, every, most)
        groups = PixelGroups.joined([flagged.take(indices), *lesser])
        others = findings.beside_objects(groups.take(range(len(indices), len(groups))))
        rows, columns = groups.peaks
        spectra = learner.spectra(rows, columns)
        directions = learner.whitener.directions(spectra)
        strengths = learner.scale.strengths(scores[rows, columns])
        priorities = learner.preferences.priorities(unit_rows(directions), strengths).tolist()
        objects = [every[index] for index in indices]
        for rank, found in enumerate(others, len(flagged) + 1):
            priority = priorities[len(objects)] if findings.marks else None
            objects.append(replace(found, rank=rank, priority=priority))
        offered = [
            bool(scores[peak] >= np.nanmax(scores[_window(peak, _PEAK_REACH, scores.shape)]))
            for peak in zip(rows, columns, strict=True)
        ]
        return Candidates(objects, groups, offered, spectra, directions, strengths)

    def index_near(self, row: int, column: int) -> int | None:
        """The candidate that a mark at this position is of. Another run's peak may be beside it."""
        rows, columns = self.groups.peaks
        gaps = np.hypot(rows - row, columns - column)
        return int(gaps.argmin()) if gaps.min(initial=np.inf) < 2 else None


def in_turn(labels: Sequence[object]) -> list[int]:
    """The index of the first of each label, then of the second of each, and so on."""
    seen: Counter[object] = Counter()
    turns = []
    for label in labels:
        seen[label] += 1
        turns.append(seen[label])
    return np.argsort(turns, kind="stable").tolist()


def _chosen(
    findings: Findings, objects: Sequence[DetectedObject], most: int
) -> tuple[list[int], list[PixelGroups]]:
    """The indices of the objects to list, and the pixels of the lesser peaks.

    A quarter of the places are kept for the first objects and then each kind in turn, lest a common
    kind hide the rest. The others go to the highest peaks that have a wanted area.
    """
    scores, mask, median = findings.run.scores, findings.mask, findings.learner.scale.median
    wanted = min(max(isqrt(2 * np.count_nonzero(~np.isnan(scores))), FEWEST), most)
    varied = [*range(len(objects))[: most // 20], *in_turn([found.kind for found in objects])]
    chosen, lesser = set(list(dict.fromkeys(varied))[: most // 4]), list[PixelGroups]()
    index_at = {peak: index for index, peak in enumerate(zip(*findings.groups.peaks, strict=True))}
    for peak in _highest_peaks(scores, 10 * wanted):
        if not wanted or len(chosen) + len(lesser) == most:
            break
        if peak in index_at:
            chosen |= {index_at[peak]} if index_at[peak] < len(objects) else set()
        elif mask[peak] or not findings.decision.limits_area:
            lesser.append(_extent(scores, peak, median))
        elif scores[peak] > findings.level:  # its object has the wrong area
            continue
        elif findings.decision.wants(extent := _extent(scores, peak, median), findings.run.cube)[0]:
            lesser.append(extent)
        else:
            continue
        wanted -= 1
    return sorted(chosen), lesser


def _highest_peaks(scores: Floats, count: int) -> list[tuple[int, int]]:
    """Local maxima, highest first. The work goes in strips, which spares a flightline a copy."""
    from scipy import ndimage

    lowest, step = np.nanmin(scores), max(_STRIP_PIXELS // scores.shape[1], 16)
    peaks = np.empty((0, 2), int)
    for top in range(0, len(scores), step):
        start = max(top - _PEAK_REACH, 0)
        strip = np.fmax(scores[start : top + step + _PEAK_REACH], -np.inf)
        is_peak = (strip == ndimage.maximum_filter(strip, 2 * _PEAK_REACH + 1)) & (strip > lowest)
        found = np.argwhere(is_peak)
        plateaus = ndimage.label(is_peak, np.ones((3, 3)))[0][is_peak]
        found = found[np.unique(plateaus, return_index=True)[1]] + np.array([start, 0])
        peaks = np.concatenate([peaks, found[(found[:, 0] >= top) & (found[:, 0] < top + step)]])
        peaks = peaks[np.argsort(-scores[*peaks.T], kind="stable")[:count]]
    return [(row, column) for row, column in peaks.tolist()]


def _window(pixel: tuple[int, int], reach: int, shape: tuple[int, ...]) -> Region:
    row, column = pixel
    return arrays.widen((slice(row, row + 1), slice(column, column + 1)), reach, shape)


def _extent(scores: Floats, peak: tuple[int, int], median: float) -> PixelGroups:
    """The pixels joined to a peak, down to half its height."""
    from scipy import ndimage

    row, column = peak
    window = _window(peak, _EXTENT_REACH, scores.shape)
    near, (top, left) = scores[window], (part.start for part in window)
    inside = (near >= min((scores[peak] + median) / 2, scores[peak])) & (near < scores[peak])
    inside[row - top, column - left] = True
    parts = ndimage.label(inside, np.ones((3, 3)))[0]
    rows, columns = np.nonzero(parts == parts[row - top, column - left])
    order = np.argsort(-near[rows, columns], kind="stable")
    return PixelGroups(rows[order] + top, columns[order] + left, np.array([len(rows)]))
