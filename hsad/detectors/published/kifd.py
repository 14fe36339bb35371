"""KIFD: isolation forests on kernel principal components, refined region by region."""

from dataclasses import dataclass
from math import prod

import numpy as np

from ..._types import Floats
from ...plugin import Scene, option
from .iforest import IsolationForest
from .steps import band_ranges, otsu_level, regions

_REGION_TREES = 100
_MOST_REFINEMENTS = 5


@dataclass(frozen=True, kw_only=True)
class Kifd(IsolationForest):
    """A kernel isolation forest, with large detected regions scored anew (Li et al. 2020).

    This follows the authors' code, which may depart from the paper, with two changes. The forests
    are seeded, where the code seeds them from the clock. The kernel is fitted to 2,000 pixels by
    default, where the code takes 10,000, which is many times slower.

    References
    ----------
    Li, Zhang, Duan and Kang, Hyperspectral Anomaly Detection With Kernel Isolation Forest, IEEE
    Transactions on Geoscience and Remote Sensing 58(1), 2020.
    """

    kernel_pixels: int = option(2000, "How many pixels the kernel is fitted to.", least=2)
    kernel_components: int = option(300, "How many of the kernel's components to keep.", least=1)
    region_divisor: int = option(
        120, "Regions of at least the number of pixels over this are scored anew.", least=1
    )

    def memory_needed(self, shape: tuple[int, int, int]) -> int:
        pixels = prod(shape[:2])
        fitted = min(self.kernel_pixels, pixels)
        features = 8 * 3 * pixels * min(self.kernel_components, fitted)
        return super().memory_needed(shape) + features + 8 * 4 * fitted**2

    def score(self, scene: Scene) -> Floats:
        valid, learn = scene.valid, scene.learn_from[scene.valid]
        features = self._kernel_components(scene)
        scores = self._isolation(features, features[learn], self.trees, self.subsample)
        image = np.zeros(valid.shape)
        level, least_area = otsu_level(scores), max(len(scores) // self.region_divisor, 2)
        untouched = np.ones(len(scores), bool)
        for _ in range(_MOST_REFINEMENTS):
            image[valid] = scores
            numbers, areas = regions(image > level)
            for number in 1 + np.flatnonzero(areas[1:] >= least_area):
                inside = numbers[valid] == number
                own = features[inside]
                scores[inside] = self._isolation(own, own, _REGION_TREES, 0.5)
                untouched &= ~inside
        # With no region taken out, the last forest would be the first again.
        if not untouched.all() and (untouched & learn).any():
            scores[untouched] = self._isolation(
                features[untouched], features[untouched & learn], self.trees, self.subsample
            )
        image[valid] = scores
        return image

    def _kernel_components(self, scene: Scene) -> Floats:
        """Of the valid pixels, in rows."""
        from sklearn.decomposition import KernelPCA
        from sklearn.metrics import euclidean_distances

        low, span = band_ranges(scene)
        count = min(self.kernel_pixels, int(scene.learn_from.sum()))
        random = np.random.default_rng(self.seed)
        sample = (random.choice(scene.read()[scene.learn_from], count, replace=False) - low) / span
        sigma = euclidean_distances(sample).sum() / (count * (count - 1)) or 1
        analysis = KernelPCA(
            self.kernel_components, kernel="rbf", gamma=0.5 / sigma**2, eigen_solver="dense"
        ).fit(sample)
        image = scene.map_pixels(lambda pixels: analysis.transform((pixels - low) / span))
        return image[scene.valid].astype(np.float32)
