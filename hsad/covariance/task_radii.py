"""Radii that aim at a task, detection or search, and not at the covariance itself.

Divergences have units of their own, so a rule says how far the estimate moves in one measure, the
squared Wasserstein distance. An estimator's radius is then whatever moves it that far.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from .._types import Floats
from .divergences import DIVERGENCES
from .spectrum import root_mean_square, total

WASSERSTEIN = DIVERGENCES["wasserstein"]
_LEADING = 8
_MOST = 0.3  # of the way to the target; at the target, RX is the Euclidean distance


@dataclass(frozen=True)
class TaskRadius(ABC):
    """A rule from n, p and the spectrum. evaluation/ has a study of each one's constants."""

    strength: float
    lowering: float = 1.0
    """What SCOPE's default target is multiplied by."""

    def target(self, nominal: Floats) -> Floats:
        """τ^-½, unless the user gives τ."""
        return self.lowering * root_mean_square(nominal)

    def distance(self, nominal: Floats, count: Floats, target: Floats) -> Floats:
        """How far to move each spectrum of shape (..., p), as shape (..., 1)."""
        whole_way = WASSERSTEIN.to_target(nominal / target) * target
        return self._part_of(whole_way, nominal, count)

    @abstractmethod
    def _part_of(self, whole_way: Floats, nominal: Floats, count: Floats) -> Floats: ...


class DetectionRadius(TaskRadius):
    """strength × (p/n) × √(the whole way × the variance outside the leading axes).

    The whole way follows the largest eigenvalues. An anomaly in a small background inflates just
    those, and would then hide itself; the variance outside them holds the radius down.
    """

    def _part_of(self, whole_way: Floats, nominal: Floats, count: Floats) -> Floats:
        p = nominal.shape[-1]
        leading = np.minimum(np.count_nonzero(nominal, axis=-1, keepdims=True) // 2, _LEADING)
        rest = total(nominal * (np.arange(p) < p - leading))
        distance = self.strength * p / count * np.sqrt(whole_way) * np.sqrt(rest)
        return np.minimum(distance, _MOST * whole_way)


class SearchRadius(TaskRadius):
    """A fixed share of the way to a lowered target.

    A material differs from its reference spectrum however many pixels there are, so n plays no
    part. The low target also draws in the leading eigenvalues, which the material itself inflates.
    """

    def _part_of(self, whole_way: Floats, nominal: Floats, count: Floats) -> Floats:
        return self.strength * whole_way


TASK_RADII: dict[str, TaskRadius] = {
    "detection": DetectionRadius(strength=2.0),
    "search": SearchRadius(strength=0.15, lowering=0.03),
}
