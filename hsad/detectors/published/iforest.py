"""iForest: pixels that random cuts set apart early are anomalies."""

from dataclasses import dataclass
from math import ceil, log2, prod

import numpy as np
from scipy.special import digamma

from ..._types import Floats, Ints
from ...plugin import Scene, option
from .steps import scaled

_LEAST_SAMPLES = 16


@dataclass(frozen=True, kw_only=True)
class IsolationForest:
    """An isolation forest on the bands (Liu et al. 2008), sized as for KIFD.

    Scores lie between 0 and 1. The trees are scikit-learn's. Its ``IsolationForest`` gives the
    same scores up to chance, but takes several times as long to grow so many small trees.

    References
    ----------
    Liu, Ting and Zhou, Isolation Forest, IEEE International Conference on Data Mining, 2008.
    Li, Zhang, Duan and Kang, Hyperspectral Anomaly Detection With Kernel Isolation Forest, IEEE
    Transactions on Geoscience and Remote Sensing 58(1), 2020.
    """

    trees: int = option(1000, "How many trees to grow.", least=1)
    subsample: float = option(0.03, "The share of the pixels in each tree.", least=1e-6, most=1)
    seed: int = option(0, "Seeds all that is random.", least=0, most=2**32 - 1)

    def memory_needed(self, shape: tuple[int, int, int]) -> int:
        return 8 * 4 * prod(shape)

    def score(self, scene: Scene) -> Floats:
        # Scaling moves no cut, but scikit-learn takes a band that spans under 1e-7 for constant.
        image = scaled(scene.read()).astype(np.float32)
        scores = np.zeros(scene.shape[:2])
        scores[scene.valid] = self._isolation(
            image[scene.valid], image[scene.learn_from], self.trees, self.subsample
        )
        return scores

    def _isolation(self, pixels: Floats, training: Floats, trees: int, share: float) -> Floats:
        """Score float32 pixels by a forest whose trees each take a share of ``training``."""
        from sklearn import config_context
        from sklearn.tree import ExtraTreeRegressor

        size = min(max(int(share * len(training)), _LEAST_SAMPLES), len(training))
        random, cuts = np.random.default_rng(self.seed), np.random.RandomState(self.seed)
        grower = ExtraTreeRegressor(
            max_features=1, max_depth=ceil(log2(max(size, 2))), random_state=cuts
        )
        pixels, lengths = np.asfortranarray(pixels), np.zeros(len(pixels))  # a cut reads one band
        with config_context(skip_parameter_validation=True):
            for _ in range(trees):
                sample = training[random.choice(len(training), size, replace=False)]
                # With one candidate cut the targets choose nothing. They need only differ.
                tree = grower.fit(sample, np.arange(size, dtype=float), check_input=False).tree_
                depths = tree.compute_node_depths() - 1 + _mean_path(tree.n_node_samples)
                lengths += depths[tree.apply(pixels)]
        return 2 ** (-lengths / trees / (_mean_path(np.array(size)) or 1))


def _mean_path(count: Ints) -> Floats:
    """The mean depth of a leaf in a random tree that is grown in full on so many samples."""
    return 2 * (digamma(count) + np.euler_gamma) - 2 * (count - 1) / count
