"""The constants of `auto`. Only the ablation study changes them."""

from dataclasses import dataclass

VIEWS = ("contrast", "flat", "narrow", "leading", "rx")


@dataclass(frozen=True)
class Recipe:
    components: int = 20
    radius: float = 0.1
    """W-SCOPE's, as a share of the components' total variance."""
    peaks_only: bool = True
    blur: float = 0.55
    clutter: float = 0.5
    """The power of the contrast nearby by which a peak is divided."""
    weights: tuple[float, ...] = (1.0, 0.03, 0.22, 0.4, 0.2)
    """Of the `VIEWS`."""
    power: float = 3.0
