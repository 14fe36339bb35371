"""The constants of `auto`. Only the ablation study changes them."""

from dataclasses import dataclass, replace

VIEWS = ("contrast", "flat", "narrow", "leading", "rx")
SIZE = 15
"""The width of the largest object that one scale seeks, in its own cells."""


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
    pooled_bands: int = 12
    """How many broad bands noisy ones are pooled into."""

    @property
    def coarse(self) -> "Recipe":
        """For cells of several pixels.

        Objects there are wide enough to have several peaks, which more blur joins. The lengths are
        means of the pixels' own, so their noise has not averaged out, and they count for less.
        """
        shares = (1, 0, 0.25, 0.25, 0)
        weights = tuple(share * w for share, w in zip(shares, self.weights, strict=False))
        return replace(self, blur=1.4 * self.blur, weights=weights)
