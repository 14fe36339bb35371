"""How each band follows from the others, in ordinary pixels.

With P a precision matrix and d a pixel less the mean, (Pd)ᵦ/Pᵦᵦ is band b's residual from the
rest. Here P is banded, as each band is regressed on a few neighbours. That needs few pixels
whatever the number of bands, and checking a pixel costs far less than scoring it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._types import KERNEL_TYPES, Bools, Floats, Ints, Numbers
from .robust import medians, robust_deviation, stratified

REACH = 8
"""A band is predicted from this many on either side."""
LEAST_BANDS = 8
LEAST_PIXELS = 8 * REACH
_OUTLYING = 6.0  # deviations
_RIDGE = 1e-8  # of a band's variance; some products repeat or interpolate bands
_FIT_PIXELS, _SCALE_PIXELS = 4096, 1024
_BLOCK_PIXELS = 512
_GROUP = 32
_FEW_GAPS = 8

Kernel = Callable[[Numbers, Floats, Floats, Bools], None]
"""`kernels.residuals.any_residual_over_one`, which a caller with a large cube may supply."""


@dataclass(frozen=True)
class BandModel:
    """All in the units of the pixels that it was fitted on."""

    mean: Floats
    spread: Floats
    precision: Floats
    """Banded."""
    noise: Floats
    """The robust deviation of each band's residual."""
    correlation: Floats | None
    """Of all the bands, if there were pixels enough."""
    typical: float
    """The median of `distances`."""

    @staticmethod
    def fit(pixels: Numbers, refits: int = 2) -> "BandModel":
        """Fit, take out what the fit shows to be outlying, and fit again."""
        pixels = pixels[stratified(pixels, _FIT_PIXELS)].astype(float)
        step = _smallest_step(pixels)
        model = _plain_fit(_without_cliffs(pixels), step)
        for _ in range(refits):
            previous, model = model, _plain_fit(model._without_outliers(pixels), step)
            if (model.noise > 0.8 * previous.noise).all():
                break
        return model

    @cached_property
    def dark(self) -> Bools:
        """The bands among which most are mostly noise, as on water."""
        shares = np.pad(self.noise / self.spread, 2 * REACH, "reflect")
        return np.sort(sliding_window_view(shares, 4 * REACH + 1), axis=1)[:, 2 * REACH] > 0.5

    @property
    def unrelated(self) -> Bools:
        """The bands of which the others say little, though they say much of each other."""
        return (self.noise > 0.7 * self.spread) & ~self.dark

    @cached_property
    def spike_units(self) -> Floats:
        """What a spike is measured in, as a multiple of each band's noise.

        Where two detectors overlap, a band is predicted far better than the rest, and a real
        feature that is faint in all its bands would seem to stand in that one alone. An `unrelated`
        band gets the benefit of the doubt too.
        """
        nearby = sliding_window_view(np.pad(self.noise, 2, "edge"), 5).max(axis=1)
        usual = np.maximum(0.8 * nearby, np.where(self.dark, 0, np.median(self.noise)))
        return np.where(self.unrelated, 5, np.clip(usual / self.noise, 1, 5))

    def residuals(self, pixels: Numbers) -> Floats:
        """Each value less its prediction from the neighbouring bands, in units of the noise."""
        return (pixels - self.mean) @ self._to_residuals

    def residuals_in(self, pixels: Floats, bands: Ints) -> Floats:
        """`residuals`, for one band of each pixel."""
        return np.vecdot(pixels - self.mean, self._to_residuals.T[bands])

    def distances(self, pixels: Numbers) -> Floats:
        """Squared Mahalanobis distances under the banded precision."""
        deviations = pixels - self.mean
        return np.vecdot(deviations @ self.precision, deviations)

    def suspects(
        self, pixels: Numbers, limits: Floats | float, kernel: Kernel | None = None
    ) -> Bools:
        """Which pixels have a residual over its band's limit. Every pixel of a cube comes here."""
        found = np.zeros(len(pixels), bool)
        taps = np.zeros((len(self._taps), -(-len(self.mean) // _GROUP) * _GROUP), np.float32)
        taps[:, : len(self.mean)] = self._taps / limits
        with np.errstate(invalid="ignore", over="ignore"):  # gaps may hold anything
            if kernel and self._unit == 1 and pixels.dtype in KERNEL_TYPES:
                centre = self.mean.astype(np.result_type(pixels.dtype, np.float32))
                kernel(np.ascontiguousarray(pixels), centre, taps, found)
                return found
            for first in range(0, len(pixels), _BLOCK_PIXELS):
                block = slice(first, first + _BLOCK_PIXELS)
                deviations = self._single_deviations(pixels[block])
                if kernel:
                    kernel(deviations, np.zeros_like(self._centre[0]), taps, found[block])
                    continue
                residuals = np.empty_like(deviations)
                for inputs, outputs, weights in self._blocks:
                    np.matmul(deviations[:, inputs], weights, out=residuals[:, outputs])
                found[block] = (np.abs(residuals, out=residuals) > np.float32(limits)).any(axis=1)
        return found

    def _single_deviations(self, block: Numbers) -> Floats:
        """Pixels less the mean, in single precision and in units of `_unit`."""
        if self._unit != 1:
            return ((block - self.mean) / self._unit).astype(np.float32, order="C")
        if not np.can_cast(block.dtype, np.float32):
            return np.subtract(block, self.mean, out=np.empty(block.shape, np.float32))
        deviations = block.astype(np.float32, order="C")
        deviations -= self._centre[: len(block)]
        return deviations

    def filled(self, pixels: Numbers, gaps: Bools) -> Floats:
        """The pixels, with each gap replaced by what the other bands predict."""
        filled, counts = pixels.astype(float), np.count_nonzero(gaps, axis=1)
        if (some := counts > 0).any():
            filled[some] = self._filled(filled[some], gaps[some], counts[some])
        return filled

    def _filled(self, pixels: Floats, gaps: Bools, counts: Ints) -> Floats:
        deviations = np.where(gaps, 0, pixels - self.mean)
        for count in np.unique(counts[counts <= _FEW_GAPS]):
            chosen = np.flatnonzero(counts == count)
            bands = np.nonzero(gaps[chosen])[1].reshape(-1, count)
            pull = np.vecdot(self._filler[bands], deviations[chosen, None])
            system = self._filler[bands[:, :, None], bands[:, None, :]]
            deviations[chosen[:, None], bands] = -np.linalg.solve(system, pull[..., None])[..., 0]
        # Wide gaps come in lines that share a pattern, so each pattern is solved once.
        patterns: dict[bytes, list[int]] = {}
        for pixel in np.flatnonzero(counts > _FEW_GAPS):
            patterns.setdefault(gaps[pixel].tobytes(), []).append(int(pixel))
        for members in patterns.values():
            gap = gaps[members[0]]
            pull = self._filler[gap] @ deviations[members].T
            deviations[np.ix_(members, gap)] = -np.linalg.solve(self._filler[gap][:, gap], pull).T
        return np.where(gaps, deviations + self.mean, pixels)

    @cached_property
    def _filler(self) -> Floats:
        """The precision that fills gaps: a full one, if it is known."""
        if self.correlation is None:
            return self.precision
        return np.linalg.inv(self.correlation) / np.outer(self.spread, self.spread)

    @cached_property
    def _to_residuals(self) -> Floats:
        return self.precision / (np.diag(self.precision) * self.noise)

    @cached_property
    def _unit(self) -> float:
        """What values are divided by, if they would not otherwise fit in single precision."""
        spread = float(np.median(self.spread))
        return 1.0 if 1e-15 < spread < 1e15 else spread

    @cached_property
    def _centre(self) -> Floats:
        """The mean, repeated for a whole block, which NumPy subtracts the quicker."""
        return np.tile((self.mean / self._unit).astype(np.float32), (_BLOCK_PIXELS, 1))

    @cached_property
    def _taps(self) -> Floats:
        """The diagonals of `_to_residuals`."""
        bands = np.arange(len(self.mean))
        padded = np.pad(self._to_residuals * self._unit, ((REACH, REACH), (0, 0)))
        return padded[np.arange(2 * REACH + 1)[:, None] + bands, bands]

    @cached_property
    def _blocks(self) -> list[tuple[slice, slice, Floats]]:
        """The nonzero blocks of `_to_residuals`, with their inputs and outputs."""
        groups = []
        for first in range(0, len(self.mean), _GROUP):
            outputs = slice(first, first + _GROUP)
            inputs = slice(max(first - REACH, 0), first + _GROUP + REACH)
            weights = (self._to_residuals[inputs, outputs] * self._unit).astype(
                np.float32, order="C"
            )
            groups.append((inputs, outputs, weights))
        return groups

    def _without_outliers(self, pixels: Floats) -> Floats:
        """Outlying values are put right where they stand alone, and other such pixels left out."""
        from scipy.ndimage import maximum_filter1d

        suspects = np.flatnonzero(self.suspects(pixels, _OUTLYING))
        if not len(suspects):
            return pixels
        residuals = self.residuals(pixels[suspects])
        # An outlier leaks into its neighbours' residuals, but its own is the most significant.
        sizes = np.abs(residuals) * (self.noise * np.sqrt(np.diag(self.precision)))
        peaks = sizes == maximum_filter1d(sizes, 2 * REACH + 1, axis=1)
        peaks &= np.abs(residuals) > _OUTLYING
        pixels = pixels.copy()
        pixels[suspects] -= np.where(peaks, residuals * self.noise, 0)
        left = np.abs(self.residuals(pixels[suspects])).max(axis=1)
        worst = np.argsort(-left)[: min(np.count_nonzero(left > _OUTLYING), len(pixels) // 4)]
        return np.delete(pixels, suspects[worst], axis=0)


def _smallest_step(pixels: Floats) -> Floats:
    """The least difference between two values of each band, by some of the pixels."""
    steps = np.diff(np.sort(pixels[:: -(-len(pixels) // 256)], axis=0), axis=0)
    smallest = np.where(steps > 0, steps, np.inf).min(axis=0)
    return np.where(np.isfinite(smallest), smallest, 0)


def _without_cliffs(pixels: Floats) -> Floats:
    """The pixels less the quarter, at most, that jump most from one band to the next.

    A fit that included lines which lost half their bands would take them for ordinary.
    """
    # Theil and Sen's slope of each band on the one before, between dark pixels and bright ones.
    few = pixels[:: -(-len(pixels) // 256)]
    half = len(few) // 2
    rises = few[-half:] - few[:half]
    ratios = np.divide(
        rises[:, 1:], rises[:, :-1], np.ones_like(rises[:, 1:]), where=rises[:, :-1] != 0
    )
    jumps = -medians(ratios) * pixels[:, :-1]
    jumps += pixels[:, 1:]
    few = jumps[:: -(-len(pixels) // 256)]
    usual = robust_deviation(few)
    jumps -= medians(few)
    jumps /= np.where(usual > 0, usual, np.inf)
    worst = np.abs(jumps, out=jumps).max(axis=1)
    return pixels[worst <= max(2 * _OUTLYING, float(np.quantile(worst, 0.75)))]


def _plain_fit(pixels: Floats, step: Floats) -> BandModel:
    count, bands = pixels.shape
    mean = pixels.mean(axis=0)
    deviations = pixels - mean
    covariance = deviations.T @ deviations / count
    spread = np.sqrt(np.diag(covariance))
    spread = np.maximum(spread, 1e-6 * np.median(spread[spread > 0]) if spread.any() else 1)
    scales = np.outer(spread, spread)
    correlation = covariance / scales + _RIDGE * np.eye(bands)
    precision = _banded_precision(correlation) / scales
    few = deviations[:: -(-count // _SCALE_PIXELS)]
    pulls, diagonal = (precision @ few.T).T, np.diag(precision)
    # Values in coarse steps can mostly agree, and the robust deviation would then be nothing.
    floor = np.maximum(0.3 * np.minimum(step, spread), 0.5 * _RIDGE**0.5 * spread)
    noise = np.maximum(robust_deviation(pulls) / diagonal, floor)
    typical = max(float(np.median(np.vecdot(pulls, few))), 1.0)
    return BandModel(
        mean, spread, precision, noise, correlation if count >= 4 * bands else None, typical
    )


def _banded_precision(correlation: Floats) -> Floats:
    """LᵀL, where row b of L standardises band b's residual from the `REACH` bands before it."""
    bands = len(correlation)
    padded = np.eye(bands + REACH)
    padded[REACH:, REACH:] = correlation
    own = np.arange(bands)[:, None]
    window = own + np.arange(REACH + 1)
    last = np.linalg.inv(padded[window[:, :, None], window[:, None, :]])[:, -1]
    factor = np.zeros((bands, bands + REACH))
    factor[own, window] = last / np.sqrt(last[:, -1:])
    return factor[:, REACH:].T @ factor[:, REACH:]
