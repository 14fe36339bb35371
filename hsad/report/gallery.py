"""For each candidate of a report: the window of its chip, its outline, and its surroundings."""

from dataclasses import dataclass

import numpy as np

from .._types import Bools, Floats, Ints, Region
from ..findings.listing import Findings
from ..findings.objects import PixelGroups
from ..findings.review.candidates import Candidates
from ..findings.spectra import pixel_values
from ..image import arrays

_CHIP_SIDES = 21, 161
_CHIP_MARGIN = 7
_SPARE_PIXELS = 1000  # for each candidate, beyond its smallest chip; this bounds the file's size
_MOST_SPARE_PIXELS = 400_000
_GUARD, _REACH = 1, 4  # surroundings begin beyond the pixels that an object may spill into
_MOST_AROUND = 80
_BLOCK = 256


@dataclass(frozen=True)
class Exhibit:
    window: Region
    """Of its chip, in the cube as cropped."""
    outline: str
    """An SVG path around its pixels within the window."""
    curves: dict[str, Floats]
    """In the bands in use: its 'mean', and if it has unflagged surroundings their 'low', 'median'
    and 'high', which are the 10th, 50th and 90th percentiles."""


def exhibits(findings: Findings, candidates: Candidates) -> list[Exhibit]:
    groups, cube = candidates.groups, findings.run.cube
    spare, shown = min(_SPARE_PIXELS * len(groups), _MOST_SPARE_PIXELS), []
    spare = max(spare, _CHIP_SIDES[1] ** 2)
    for index, around in enumerate(_surroundings(findings, groups)):
        widest = _CHIP_SIDES[1] if spare > 0 else _CHIP_SIDES[0]
        window = _chip_window(groups, index, cube.shape, widest)
        spare -= int(np.prod(arrays.extent(window))) - _CHIP_SIDES[0] ** 2
        mean = candidates.objects[index].spectrum
        assert mean is not None
        curves = {"mean": mean[cube.bands], **around}
        shown.append(Exhibit(window, _outline(groups, index, window), curves))
    return shown


def _chip_window(groups: PixelGroups, index: int, shape: tuple[int, ...], widest: int) -> Region:
    """A square around the object, or around its peak if it is too large, inside the image."""
    top, bottom, left, right = groups.boxes[index].tolist()
    side = max(max(bottom - top, right - left) + 2 * _CHIP_MARGIN, _CHIP_SIDES[0])
    centre = (top + bottom) // 2, (left + right) // 2
    if side > widest:
        peak = groups.starts[index]
        side, centre = widest, (int(groups.rows[peak]), int(groups.columns[peak]))

    def span(middle: int, size: int) -> slice:
        start = max(min(middle - side // 2, size - side), 0)
        return slice(start, min(start + side, size))

    return span(centre[0], shape[0]), span(centre[1], shape[1])


def _inside(groups: PixelGroups, index: int, window: Region) -> Bools:
    """An image of the window, true at one group's pixels."""
    own = slice(groups.starts[index], groups.starts[index] + groups.areas[index])
    rows, columns = groups.rows[own] - window[0].start, groups.columns[own] - window[1].start
    inside = np.zeros(arrays.extent(window), bool)
    kept = (rows >= 0) & (rows < len(inside)) & (columns >= 0) & (columns < inside.shape[1])
    inside[rows[kept], columns[kept]] = True
    return inside


def _outline(groups: PixelGroups, index: int, window: Region) -> str:
    """From the window's corner."""
    inside = _inside(groups, index, window)
    edges: list[str] = []
    for axis, step in ((0, "h1"), (1, "v1")):
        changes = np.diff(inside, axis=axis, prepend=False, append=False)
        edges += (f"M{column} {row}{step}" for row, column in np.argwhere(changes).tolist())
    return "".join(edges)


def _surroundings(findings: Findings, groups: PixelGroups) -> list[dict[str, Floats]]:
    """Read in blocks from the top down, so that the file is read once and little is held."""
    cube, clear = findings.run.cube, ~np.isnan(findings.run.scores) & ~findings.mask
    order = np.argsort(groups.peaks[0], kind="stable").tolist()
    curves: list[dict[str, Floats]] = [{} for _ in order]
    for start in range(0, len(order), _BLOCK):
        block = order[start : start + _BLOCK]
        rings = [_ring(groups, index, clear) for index in block]
        rows, columns = np.concatenate(rings, axis=1)
        values = pixel_values(cube, rows, columns, cube.bands, findings.engine)
        parts = np.split(values, np.cumsum([ring.shape[1] for ring in rings])[:-1])
        for index, part in zip(block, parts, strict=True):
            if len(part):
                curves[index] = _percentiles(part)
    return curves


def _percentiles(pixels: Floats) -> dict[str, Floats]:
    """By one sort, which is several times quicker than `numpy.quantile` on so few."""
    ordered, last = np.sort(pixels, axis=0), len(pixels) - 1
    median = (ordered[last // 2] + ordered[-(last // 2) - 1]) / 2
    return {"low": ordered[round(0.1 * last)], "median": median, "high": ordered[round(0.9 * last)]}


def _ring(groups: PixelGroups, index: int, clear: Bools) -> Ints:
    """Rows and columns, shape (2, pixels), of unflagged pixels around a group."""
    from scipy.ndimage import maximum_filter

    top, bottom, left, right = groups.boxes[index].tolist()
    window = arrays.widen((slice(top, bottom), slice(left, right)), _REACH, clear.shape)
    inside = _inside(groups, index, window)
    ring = maximum_filter(inside, 2 * _REACH + 1) & ~maximum_filter(inside, 2 * _GUARD + 1)
    around = np.argwhere(ring & clear[window]) + np.array([window[0].start, window[1].start])
    return around[:: max(-(-len(around) // _MOST_AROUND), 1)].T
