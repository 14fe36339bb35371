"""What a coarse scale adds for large objects, whatever its weight."""

import numpy as np

from ..._types import Floats, Region
from ...image import arrays
from .contrast import star
from .pooling import Scaling, cubed
from .recipe import VIEWS
from .spectral import LENGTHS
from .view_maps import ViewMaps

_ORDINARY = 2.0  # a view's top tenth; counting only the excess leaves ordinary ground as it is
_LEAST_SPREAD = 1.0  # the excess of a cell that raises others
_ALIKE = 0.2  # of how far a cell is from the ground around its object
_CARRIED = 0.6  # of the excess, so that an object's body does not crowd out all else
_SURROUNDED = 0.9  # of its star
_BATCH = 512


def large_objects(maps: ViewMaps, scaling: Scaling, region: Region) -> Floats:
    """The sum of the cubes of the views beyond `VIEWS`, in a region of a coarse scale."""
    assert maps.measures
    halo = arrays.widen(region, maps.scale.size, maps.scale.valid.shape)
    views = maps.store.get(halo).swapaxes(0, 1)
    excess = np.fmax(scaling.scaled(views)[len(VIEWS) :] - _ORDINARY, 0)
    if (excess[0] > _LEAST_SPREAD).any():
        features = maps.measures.get(halo)[:, LENGTHS:]
        excess[0] = _spread(
            excess[0], features, _ALIKE * views[VIEWS.index("flat")], maps.scale.size
        )
    return cubed(excess[:, *arrays.relative(region, halo)]).sum(axis=0)


def _spread(heights: Floats, features: Floats, limits: Floats, size: int) -> Floats:
    """Each high cell raises those on its `star` that lie within its limit in spectrum.

    An object wider than the star stands out only in its middle, where the whole outer ring is clear
    of it. This carries some of that score to its edge.
    """
    raised, offsets = heights.copy(), np.vstack([star(size), -star(size)])[:, :2]
    by_cell = np.ascontiguousarray(features.swapaxes(1, 2))
    high = np.argwhere(heights > _LEAST_SPREAD)
    for first in range(0, len(high), _BATCH):
        targets = high[first : first + _BATCH, None] + offsets
        inside = np.asarray(((targets >= 0) & (targets < heights.shape)).all(axis=2))
        inside[inside] = ~np.isnan(limits[*targets[inside].T])
        # By the edge of the data, what seems an object may be the corner of some wider ground.
        inside &= inside.mean(axis=1, keepdims=True) > _SURROUNDED
        sources, targets = high[first + np.nonzero(inside)[0]], targets[inside]
        gaps = by_cell[*sources.T] - by_cell[*targets.T]
        alike = np.vecdot(gaps, gaps) < limits[*sources.T] ** 2
        np.maximum.at(raised, tuple(targets[alike].T), _CARRIED * heights[*sources[alike].T])
    return raised
