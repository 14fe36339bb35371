"""Putting `auto`'s views on one scale, and pooling them into a score."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._types import Floats
from .recipe import Recipe


@dataclass(frozen=True)
class Scaling:
    """Takes each view to 1 at its median, and to 2 at its top tenth."""

    median: Floats
    span: Floats

    @staticmethod
    def of(samples: Floats) -> "Scaling":
        """From (views, n) values of the background."""
        values, count = np.sort(samples, axis=1), samples.shape[1]
        median, high = values[:, [count // 2, int(0.9 * count)]].astype(float).T
        # A view can be flat over nine tenths of a noiseless scene.
        span = high - median + 1e-3 * values.mean(axis=1, dtype=float)
        return Scaling(median, np.where(span > 0, span, 1))

    def scaled(self, views: Floats) -> Floats:
        """(views, rows, columns) maps on this scale, on which nothing is below 0."""
        scaled = views * (1 / self.span).astype(views.dtype)[:, None, None]
        scaled += (1 - self.median / self.span).astype(views.dtype)[:, None, None]
        return np.maximum(scaled, 0, out=scaled)


def pooled(views: Floats, scaling: Scaling, recipe: Recipe) -> Floats:
    """The weighted cubic mean of the scaled views."""
    return np.cbrt(mean_cube(scaling.scaled(views), recipe.weights))


def mean_cube(scaled: Floats, weights: Sequence[float]) -> Floats:
    """In double precision, since the cube of a wild pixel's score can overflow single."""
    total = np.zeros(scaled.shape[1:])
    for view, weight in zip(scaled, weights, strict=True):
        total += cubed(view) * (weight / sum(weights))
    return total


def cubed(values: Floats) -> Floats:
    return np.square(values, dtype=float) * values
