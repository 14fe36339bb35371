"""AED: small bright and dark regions of the first principal components, smoothed within edges."""

from dataclasses import dataclass

import numpy as np

from ..._types import Bools, Floats, Ints
from ...plugin import Scene, option
from .steps import otsu_level, principal_components, regions, scaled, valid_box

_LEVELS = 1000
_SWEEPS = 3


@dataclass(frozen=True, kw_only=True)
class Aed:
    """Attribute and edge-preserving filters on principal components (Kang et al. 2017).

    The difference between an area closing and an area opening shows the small regions of each
    component. Those under a hundredth of the image are summed, and smoothed by a domain-transform
    filter. This follows a public demonstration of the method, which may depart from the paper: the
    area is in pixels, and not a percentage. Invalid pixels belong to no region and stop the filter.

    References
    ----------
    Kang, Zhang, Li, Li, Li and Benediktsson, Hyperspectral Anomaly Detection With Attribute and
    Edge-Preserving Filters, IEEE Transactions on Geoscience and Remote Sensing 55(10), 2017.
    """

    components: int = option(3, "How many principal components to filter.", least=1)
    area: int = option(25, "Regions of fewer pixels than this stand out, kappa.", least=2)
    sigma_space: float = option(5.0, "The smoothing's reach in pixels.", least=1e-3)
    sigma_range: float = option(0.5, "How strong an edge the smoothing crosses.", least=1e-3)

    def memory_needed(self, shape: tuple[int, int, int]) -> int:
        rows, columns, bands = shape
        return 8 * rows * columns * (6 * min(self.components, bands) + 16)

    def score(self, scene: Scene) -> Floats:
        box = valid_box(scene.valid)
        image, valid = principal_components(scene, self.components)[box], scene.valid[box]
        z = (image - np.nanmean(image, (0, 1))) / np.nanstd(image, (0, 1), ddof=1)
        levels = np.clip(np.rint(_LEVELS * (np.nan_to_num(z) + 3) / 6), 0, _LEVELS).astype(np.int16)
        differences = np.stack(
            [self._small_regions(one, valid) for one in np.moveaxis(levels, 2, 0)]
        )
        differences = np.nan_to_num(scaled(differences, axis=None))
        total = sum(_without_large_regions(one, valid) for one in differences)
        scores = np.zeros(scene.shape[:2])
        scores[box] = self._smoothed(scaled(np.asarray(total), axis=None), scaled(image))
        return scores

    def _small_regions(self, levels: Ints, valid: Bools) -> Floats:
        """The area closing less the area opening. A closing is an opening of the negative."""
        bright = levels - _area_opening(levels, valid, self.area)
        dark = (_LEVELS - levels) - _area_opening(_LEVELS - levels, valid, self.area)
        return np.where(valid, bright + dark, np.nan)

    def _smoothed(self, image: Floats, guide: Floats) -> Floats:
        """The recursive domain-transform filter of Gastal and Oliveira (2011)."""
        ratio = self.sigma_space / self.sigma_range
        down, across = (
            np.nan_to_num(1 + ratio * np.abs(np.diff(guide, axis=axis)).sum(axis=2), nan=np.inf)
            for axis in (0, 1)
        )
        for sweep in range(1, _SWEEPS + 1):
            reach = self.sigma_space * np.sqrt(3 / (4**_SWEEPS - 1)) * 2 ** (_SWEEPS - sweep)
            for lines, distances in ((image.T, across.T), (image, down)):
                weights = np.exp(-np.sqrt(2) / reach * distances)
                for k in range(1, len(lines)):
                    lines[k] += weights[k - 1] * (lines[k - 1] - lines[k])
                for k in reversed(range(len(lines) - 1)):
                    lines[k] += weights[k] * (lines[k + 1] - lines[k])
        return image


def _area_opening(levels: Ints, valid: Bools, area: int) -> Ints:
    from skimage.morphology import area_opening

    # Invalid pixels are at the lowest level, so they join no bright region. scikit-image needs an
    # image of at least 3 × 3, which a border of that level gives.
    return area_opening(np.pad(levels * valid, 1), area, connectivity=1)[1:-1, 1:-1]


def _without_large_regions(difference: Floats, valid: Bools) -> Floats:
    padded = np.pad(difference, ((1, 0), (1, 0)))
    dilated = np.maximum.reduce([difference, padded[1:, :-1], padded[:-1, 1:], padded[:-1, :-1]])
    numbers, areas = regions(valid & (dilated > otsu_level(dilated[valid])))
    return np.where((numbers > 0) & (areas[numbers] <= valid.sum() / 100), difference, 0)
