"""Putting `auto`'s views on one scale, and pooling them into a score."""

from dataclasses import dataclass

import numpy as np

from ..._types import Bools, Floats
from .recipe import Recipe

_MOST_PIXELS = 2**18


@dataclass(frozen=True)
class Scaling:
    """Takes each view to 1 at its median, and to 2 at its top tenth."""

    median: Floats
    span: Floats

    @staticmethod
    def of(views: Floats, background: Bools) -> "Scaling":
        """From the background of (views, ...) maps, or an even part of a large one."""
        values = views.reshape(len(views), -1)
        known = np.flatnonzero(background)
        if len(known) > _MOST_PIXELS:
            known = known[np.linspace(0, len(known) - 1, _MOST_PIXELS).astype(int)]
        values = np.sort(values.take(known, axis=1), axis=1)
        median, high = values[:, [len(known) // 2, int(0.9 * len(known))]].astype(float).T
        # A view can be flat over nine tenths of a noiseless scene.
        span = high - median + 1e-3 * values.mean(axis=1, dtype=float)
        return Scaling(median, np.where(span > 0, span, 1))


def pooled(views: Floats, scaling: Scaling, recipe: Recipe) -> Floats:
    """The weighted power mean of the scaled views."""
    shares = np.array(recipe.weights) / sum(recipe.weights)
    total = np.zeros(views.shape[1:])
    for view, median, span, share in zip(views, scaling.median, scaling.span, shares, strict=True):
        scaled = np.maximum(view / span + (1 - median / span), 0)
        total += share * (scaled * scaled * scaled if recipe.power == 3 else scaled**recipe.power)
    return np.cbrt(total) if recipe.power == 3 else total ** (1 / recipe.power)
