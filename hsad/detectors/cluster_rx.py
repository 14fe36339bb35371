"""Cluster-based RX (after Carlotto 2005): each pixel against the cluster that it falls in."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._options import Whole, declare
from .._types import Floats, Ints
from ..errors import InputError
from ..notes import option
from ..scene.prepared import PreparedScene
from .background import Background
from .base import CovarianceDetector
from .score_map import ScoreMap

_FEATURES = 5
_ROUNDS = 25
# In a cluster with fewer pixels to a band, anomalies shape the covariance and hide in it.
_PIXELS_PER_BAND = 10


@dataclass(frozen=True, kw_only=True)
class ClusterRx(CovarianceDetector):
    """k-means on leading principal components, then a background for each cluster."""

    name = "cluster-rx"
    clusters: int = declare(Whole("K", "How many clusters to form.", most=100), 5)

    def score(self, scene: PreparedScene) -> ScoreMap:
        sample = scene.sample()
        axes = sample.vectors[:, ::-1][:, :_FEATURES]
        features = scene.map_pixels(partial(_project, sample.mean, axes), "Clustering")
        centres = _k_means(features[scene.fit_on], self.clusters, _PIXELS_PER_BAND * len(axes))
        numbers = _nearest(features, centres)
        backgrounds, kept = [], []
        for k, centre in enumerate(centres):
            try:
                fit = self.fit(replace(scene, fit_on=scene.fit_on & (numbers == k)))
            except InputError:  # too uniform for a covariance, so its neighbours take its pixels
                continue
            backgrounds.append(Background.of(fit.mean, fit.whitener))
            kept.append(centre)
        if not kept:
            raise InputError(
                f"No cluster has enough distinct pixels. Ask for fewer with {option('clusters')}."
            )
        scores = scene.map_pixels(partial(_score, sample.mean, axes, np.array(kept), backgrounds))
        return ScoreMap(scores, {"clusters_used": len(kept)})


def _project(mean: Floats, axes: Floats, pixels: Floats) -> Floats:
    return (pixels - mean) @ axes


def _nearest(features: Floats, centres: Floats) -> Ints:
    return np.argmax(features @ centres.T - np.vecdot(centres, centres) / 2, axis=-1)


def _k_means(features: Floats, count: int, smallest: int) -> Floats:
    """Lloyd's rounds from equal slices of the first component, so that no seed is needed."""
    slices = np.array_split(np.argsort(features[:, 0]), min(count, len(features)))
    centres = np.array([features[part].mean(axis=0) for part in slices])
    for _ in range(_ROUNDS):
        numbers = _nearest(features, centres)
        sizes = np.bincount(numbers)
        large = np.flatnonzero(sizes >= min(smallest, len(features) / count / 2))
        centres = np.array([features[numbers == k].mean(axis=0) for k in large])
    return centres


def _score(
    mean: Floats, axes: Floats, centres: Floats, backgrounds: list[Background], pixels: Floats
) -> Floats:
    numbers, scores = _nearest(_project(mean, axes, pixels), centres), np.empty(len(pixels))
    for k in np.unique(numbers):
        scores[numbers == k] = backgrounds[k].score(pixels[numbers == k])
    return scores
