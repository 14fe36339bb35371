"""How far a pixel is from its neighbours, in the leading components."""

from functools import cache

import numpy as np

from ..._types import Bools, Floats, Ints
from .spectral import LENGTHS

_DIRECTIONS = 16
_CLOSEST = 0.1  # in units of the scene's spread: a repeated pixel must not outweigh all the rest


@cache
def star(size: int) -> Ints:
    """Offsets in 16 directions at radii growing to ``size``, as rows of (down, across, ring).

    Of each opposite pair there is one. ``ring`` is 1 at the largest radius, and otherwise 0.
    """
    radii = np.unique(np.round(np.geomspace(1, size, max(2, round(2.2 * np.log(size)) + 1))))
    angles = np.arange(_DIRECTIONS) * (2 * np.pi / _DIRECTIONS)
    rings = {
        (int(point.imag), int(point.real)): int(radius == radii[-1])
        for radius in radii
        for point in np.round(radius * np.exp(1j * angles))
    }
    return np.array(sorted((*offset, ring) for offset, ring in rings.items() if offset > (0, 0)))


def add_closeness(
    measures: Floats, valid: Bools, size: int, first: int, totals: Floats, compiled: bool
) -> None:
    """For each pair of valid pixels on a `star`, add 1 / distance and 1 to the totals of both.

    ``measures`` is (rows, measures, columns), and finite everywhere. ``totals`` is (rows, 4,
    columns): the sums of the inner and the outer ring, and then their counts. Only pairs whose
    lower pixel is in row ``first`` or beyond are added, so rows can be added as they arrive.
    """
    offsets, weights = star(size), valid.astype(measures.dtype)
    if compiled:
        from ...kernels import views

        views.add_closeness(measures, LENGTHS, weights, offsets, first, _CLOSEST**2, totals)
        return
    features, (rows, columns) = measures[:, LENGTHS:], valid.shape
    for down, across, ring in offsets:
        start, width = max(first, down), columns - abs(across)
        if start >= rows or width <= 0:
            continue
        upper = (
            slice(start - down, rows - down),
            ...,
            slice(max(-across, 0), max(-across, 0) + width),
        )
        lower = slice(start, rows), ..., slice(max(across, 0), max(across, 0) + width)
        gaps = features[upper] - features[lower]
        both = weights[upper] * weights[lower]
        closeness = both / np.sqrt(np.einsum("rkc,rkc->rc", gaps, gaps) + _CLOSEST**2)
        for side in (upper, lower):
            totals[:, ring][side] += closeness
            totals[:, 2 + ring][side] += both


def raw_views(measures: Floats, valid: Bools, totals: Floats) -> Floats:
    """The unfiltered (rows, views, columns) maps of pixels whose totals are complete.

    Contrast is the harmonic mean of the distances. The nearest in spectrum count most, so a pixel
    on an edge or a road, which has its like nearby, stays low. So does the inside of a flat object,
    but there the outer ring alone is much farther, and that excess is the flat view. A pixel
    without neighbours gets its distance from the scene's mean.
    """
    inner, outer, inner_count, outer_count = np.moveaxis(totals, 1, 0)
    count = inner_count + outer_count
    contrast = np.divide(count, inner + outer, out=np.zeros_like(count), where=count > 0)
    rows, columns = np.nonzero(count == 0)
    contrast[rows, columns] = np.linalg.norm(measures[rows, LENGTHS:, columns], axis=1)
    far = np.divide(outer_count, outer, out=contrast.copy(), where=outer_count > 0)
    views = np.hstack(
        [contrast[:, None], np.maximum(far - contrast, 0)[:, None], measures[:, :LENGTHS]]
    )
    return views if valid.all() else np.where(valid[:, None], views, np.nan)
