"""The peaks that a review offers, above the threshold and below it."""

from collections import Counter
from dataclasses import dataclass, replace
from math import isqrt

import numpy as np

from ..._types import Floats, Ints, Numbers
from ...image import arrays
from ..listing import Findings
from ..objects import DetectedObject, PixelGroups

FEWEST, MOST = 300, 2000
_PEAK_WIDTH = 5
_REACH = 7  # of a lesser peak's extent
_STRONGEST, _VARIED = 100, 500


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
    def of(findings: Findings, most: int = MOST) -> "Candidates":
        scores, flagged, learner = findings.run.scores, findings.groups, findings.learner
        count = min(max(isqrt(2 * np.count_nonzero(~np.isnan(scores))), FEWEST), most)
        peaks, every = _peaks(scores), findings.objects()
        index_at = {peak: index for index, peak in enumerate(zip(*flagged.peaks, strict=True))}
        chosen, lesser = _strongest(findings, peaks, index_at, count)
        varied = [index for index in _varied(every) if index not in chosen]
        indices = sorted([*chosen, *varied[: most - len(chosen) - len(lesser)]])
        objects = [every[index] for index in indices]
        groups = PixelGroups.joined([flagged.take(indices), *lesser])
        rows, columns = groups.peaks
        spectra = learner.spectra(rows, columns)
        others = findings.beside_objects(groups.take(range(len(objects), len(groups))))
        first = len(flagged) + 1
        objects += (replace(found, rank=rank) for rank, found in enumerate(others, first))
        return Candidates(
            objects,
            groups,
            np.isin(rows * scores.shape[1] + columns, peaks).tolist(),
            spectra,
            learner.whitener.directions(spectra),
            learner.scale.strengths(scores[rows, columns]),
        )

    def index_near(self, row: int, column: int) -> int | None:
        """The candidate that a mark at this position is of. Another run's peak may be beside it."""
        rows, columns = self.groups.peaks
        gaps = np.hypot(rows - row, columns - column)
        return int(gaps.argmin()) if gaps.min(initial=np.inf) < 2 else None


def _peaks(scores: Floats) -> Ints:
    """The flat indices of the local maxima, highest first. A plateau has one."""
    from scipy import ndimage

    known = np.where(np.isnan(scores), -np.inf, scores)
    highest = (known == ndimage.maximum_filter(known, _PEAK_WIDTH)) & (known > np.nanmin(scores))
    pixels = np.flatnonzero(highest)
    plateaus = ndimage.label(highest, np.ones((3, 3)))[0].flat[pixels]
    pixels = pixels[np.unique(plateaus, return_index=True)[1]]
    return pixels[np.argsort(-known.flat[pixels], kind="stable")]


def _strongest(
    findings: Findings, peaks: Ints, index_at: dict[tuple[int, int], int], count: int
) -> tuple[set[int], list[PixelGroups]]:
    """So many peaks of the wanted area: the indices of those of objects, and the others' pixels."""
    scores, mask = findings.run.scores, findings.mask
    chosen, lesser = set[int](), list[PixelGroups]()
    for peak in zip(*np.divmod(peaks[: 10 * count], scores.shape[1]), strict=True):
        if peak in index_at:
            chosen.add(index_at[peak])
        elif mask[peak]:
            lesser.append(_extent(scores, peak, findings.learner.scale.median))
        elif scores[peak] <= findings.level or not findings.decision.limits_area:
            extent = _extent(scores, peak, findings.learner.scale.median)
            if findings.decision.wants(extent, findings.run.cube).all():
                lesser.append(extent)
        if len(chosen) + len(lesser) == count:
            break
    return chosen, lesser


def _extent(scores: Floats, peak: tuple[int, int], median: float) -> PixelGroups:
    """The pixels joined to a peak, down to half its height."""
    from scipy import ndimage

    row, column = peak
    window = arrays.widen((slice(row, row + 1), slice(column, column + 1)), _REACH, scores.shape)
    near, (top, left) = scores[window], (part.start for part in window)
    inside = (near >= min((scores[peak] + median) / 2, scores[peak])) & (near < scores[peak])
    inside[row - top, column - left] = True
    parts = ndimage.label(inside, np.ones((3, 3)))[0]
    rows, columns = np.nonzero(parts == parts[row - top, column - left])
    order = np.argsort(-near[rows, columns], kind="stable")
    return PixelGroups(rows[order] + top, columns[order] + left, np.array([len(rows)]))


def _varied(objects: list[DetectedObject]) -> list[int]:
    """The first objects, and then one of each kind in turn, lest a common kind hide the rest."""
    seen: Counter[int | None] = Counter()
    turns = []
    for found in objects:
        seen[found.kind] += 1
        turns.append(0 if found.rank <= _STRONGEST else seen[found.kind])
    return np.argsort(turns, kind="stable")[:_VARIED].tolist()
