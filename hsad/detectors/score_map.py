"""What a detector gives back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol, TypedDict

import numpy as np

from .._types import Bools, Floats, Ints
from ..scene.prepared import PreparedScene


class Settings(TypedDict, total=False):
    """How a map was made, as JSON values. A detector's own options stand beside these keys."""

    detector: str
    fallback_from: str
    estimator: str
    radius: float | str
    radius_rule: str
    tau: float
    nominal: str
    window: list[int]
    local_mean: bool
    components: int
    noise_whitened: bool
    max_size: int
    scales: list[int]
    scale_weights: list[float]
    largest_sought: int
    pooled_bands: int
    clusters_used: int
    model: str
    screen: bool
    foreign_all_over: bool
    method: str
    target: list[str]
    like: list[list[int]]
    target_digest: str


class Learnt(Protocol):
    """What a detector has learnt from one scene, and a saved model applies to another."""

    def score_scene(self, scene: PreparedScene) -> Floats: ...

    def mean_and_covariance(self) -> tuple[Floats, Floats]: ...

    def arrays(self) -> dict[str, Any]:
        """What a model's file holds of it. Its class has `from_arrays`, which is the reverse."""


class StoredArrays:
    """The arrays in a model's file."""

    def __init__(self, arrays: Mapping[str, Any]) -> None:
        self._arrays = arrays

    def __contains__(self, name: str) -> bool:
        return name in self._arrays

    def take(self, name: str, *shape: int | None) -> Floats:
        """Finite numbers of this shape, in which None stands for any length."""
        values = self._arrays[name].astype(float)
        fits = len(shape) == values.ndim and all(
            wanted in (None, size) for wanted, size in zip(shape, values.shape, strict=True)
        )
        if not (fits and np.isfinite(values).all()):
            raise ValueError("its arrays do not fit together")
        return values


@dataclass
class ScoreMap:
    """A detector's map, NaN at invalid pixels, and what it has to report."""

    scores: Floats
    chosen: Settings = field(default_factory=Settings)
    """What it settled from the data, such as the radius. These override the options' values."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """Notes that cast doubt on the scores."""
    fit: Learnt | None = None
    """What gives these scores, if a model can be saved from it."""
    pixels_used: int | None = None
    """How many pixels were learnt from, if not all that were offered."""
    targets: tuple[str, ...] = ()
    """In a search, the names of the spectra that were sought."""
    best_target: Ints | None = None
    """With several targets, the index of the one that gave each pixel its score."""
    outlines: Callable[[float, tuple[int, ...]], Bools] | None = None
    """For a threshold and the map's shape, the whole extent of the large objects that reach it."""
