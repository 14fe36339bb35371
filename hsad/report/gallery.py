"""The objects that a report lists, each with the window of its chip and its surroundings."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from .._types import Bools, Floats, Ints, Region
from ..findings.listing import Findings
from ..findings.objects import DetectedObject
from ..findings.spectra import pixel_values
from ..image import arrays

_STRONGEST, _MOST = 100, 500
_CHIP_SIDES = 21, 161
_CHIP_MARGIN = 7
_CHIP_PIXELS = 1_000_000  # in all, which bounds the file's size
_GUARD, _REACH = 1, 4  # surroundings begin beyond the pixels that an object may spill into
_MOST_AROUND = 80


@dataclass(frozen=True)
class Exhibit:
    found: DetectedObject
    window: Region
    """Of its chip, in the cube as cropped."""
    spectra: Floats
    """In the bands in use: its mean and its peak, and then, if it has surroundings, their 10th,
    50th and 90th percentiles."""


def exhibits(findings: Findings) -> list[Exhibit]:
    """In rank order."""
    cube, windows = findings.run.cube, {}
    budget = _CHIP_PIXELS
    for found in _worth_listing(findings.objects()):
        window = _chip_window(findings, found.rank - 1)
        budget -= int(np.prod(arrays.extent(window)))
        if budget >= 0:
            windows[found] = window
    listed = sorted(windows, key=lambda found: found.rank)
    if not listed:
        return []
    clear = ~np.isnan(findings.run.scores) & ~findings.mask
    positions = [_peak_and_surroundings(findings, found.rank - 1, clear) for found in listed]
    rows, columns = np.concatenate(positions, axis=1)
    values = pixel_values(cube, rows, columns, cube.bands, findings.engine)
    parts = np.split(values, np.cumsum([position.shape[1] for position in positions])[:-1])
    shown = []
    for found, part in zip(listed, parts, strict=True):
        assert found.spectrum is not None
        spectra = [found.spectrum[cube.bands], part[0]]
        if len(part) > 1:
            spectra.extend(np.quantile(part[1:], (0.1, 0.5, 0.9), axis=0))
        shown.append(Exhibit(found, windows[found], np.array(spectra)))
    return shown


def _worth_listing(objects: list[DetectedObject]) -> list[DetectedObject]:
    """The strongest, and then one of each kind in turn, lest a common kind hide the rest."""
    seen: Counter[int | None] = Counter()
    turns = []
    for found in objects:
        seen[found.kind] += 1
        turns.append(0 if found.rank <= _STRONGEST else seen[found.kind])
    return [objects[index] for index in np.argsort(turns, kind="stable")[:_MOST]]


def _chip_window(findings: Findings, index: int) -> Region:
    """A square around the object, or around its peak if it is too large, inside the image."""
    groups, shape = findings.groups, findings.run.scores.shape
    top, bottom, left, right = groups.boxes[index].tolist()
    side = max(max(bottom - top, right - left) + 2 * _CHIP_MARGIN, _CHIP_SIDES[0])
    centre = (top + bottom) // 2, (left + right) // 2
    if side > _CHIP_SIDES[1]:
        peak = groups.starts[index]
        side, centre = _CHIP_SIDES[1], (int(groups.rows[peak]), int(groups.columns[peak]))

    def span(middle: int, size: int) -> slice:
        start = max(min(middle - side // 2, size - side), 0)
        return slice(start, min(start + side, size))

    return span(centre[0], shape[0]), span(centre[1], shape[1])


def _peak_and_surroundings(findings: Findings, index: int, clear: Bools) -> Ints:
    """Rows and columns, shape (2, pixels): the peak, and unflagged pixels in a ring around."""
    from scipy.ndimage import maximum_filter

    groups = findings.groups
    top, bottom, left, right = groups.boxes[index].tolist()
    window = arrays.widen((slice(top, bottom), slice(left, right)), _REACH, clear.shape)
    corner = np.array([[window[0].start], [window[1].start]])
    own = slice(groups.starts[index], groups.starts[index] + groups.areas[index])
    pixels = np.array([groups.rows[own], groups.columns[own]])
    inside = np.zeros(arrays.extent(window), bool)
    inside[*(pixels - corner)] = True
    ring = maximum_filter(inside, 2 * _REACH + 1) & ~maximum_filter(inside, 2 * _GUARD + 1)
    around = np.array(np.nonzero(ring & clear[window])) + corner
    thinning = max(-(-around.shape[1] // _MOST_AROUND), 1)
    return np.column_stack([pixels[:, 0], around[:, ::thinning]])
