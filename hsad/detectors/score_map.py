"""What a detector gives back."""

from dataclasses import dataclass, field
from typing import TypedDict

from .._types import Floats, Ints
from .background import Background
from .auto.fit import AutoFit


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
    clusters_used: int
    model: str
    screen: bool
    method: str
    target: list[str]
    like: list[list[int]]
    target_digest: str


@dataclass
class ScoreMap:
    """A detector's map, NaN at invalid pixels, and what it has to report."""

    scores: Floats
    chosen: Settings = field(default_factory=Settings)
    """What it settled from the data, such as the radius. These override the options' values."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """Notes that cast doubt on the scores."""
    background: Background | None = None
    """The one background that gives these scores, if there is one."""
    auto: AutoFit | None = None
    """What `auto` learnt, if it gave them."""
    pixels_used: int | None = None
    """How many pixels were learnt from, if not all that were offered."""
    targets: tuple[str, ...] = ()
    """In a search, the names of the spectra that were sought."""
    best_target: Ints | None = None
    """With several targets, the index of the one that gave each pixel its score."""
