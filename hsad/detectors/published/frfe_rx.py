"""FrFE-RX: global RX in the fractional Fourier domain of the highest entropy."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import prod

import numpy as np
from scipy.linalg import circulant

from ..._types import Floats, Ints
from ...plugin import Scene, option
from .steps import band_ranges

_ORDERS = np.arange(11) / 10
_BLOCK = 1024


@dataclass(frozen=True, kw_only=True)
class FrfeRx:
    """RX on each spectrum's fractional Fourier transform (Tao et al. 2019).

    Of the orders 0, 0.1, … 1, the method takes the one at which some band of the transform's
    magnitudes has the highest entropy. The authors' code then uses that order plus 0.1, by a slip
    of an index. This follows the code; an ``order_shift`` of 0 gives the paper's method. Unlike
    the code, it always sorts the eigenvectors that define the transform.

    References
    ----------
    Tao, Zhao, Li, Li and Du, Hyperspectral Anomaly Detection by Fractional Fourier Entropy, IEEE
    Journal of Selected Topics in Applied Earth Observations and Remote Sensing 12(12), 2019.
    """

    order: float | None = option(None, "The transform's order, in place of a choice by entropy.")
    order_shift: float = option(0.1, "Added to the order of the highest entropy. The paper has 0.")

    def memory_needed(self, shape: tuple[int, int, int]) -> int:
        return 8 * 4 * prod(shape)

    def score(self, scene: Scene) -> Floats:
        unit = np.abs(band_ranges(scene)).max()  # keeps any data within single precision's range
        transform = partial(_magnitudes, *_eigenbasis(scene.shape[2]), unit)
        order = self.order
        if order is None:  # single precision is plenty for 256 levels
            entropies = [
                _highest_entropy(scene.map_pixels(transform(one, np.float32))[scene.learn_from])
                for one in _ORDERS
            ]
            order = _ORDERS[np.argmax(entropies)] + self.order_shift
        # The paper standardises the magnitudes, which RX does not notice.
        magnitudes = scene.map_pixels(transform(order, np.float64))
        background = magnitudes[scene.learn_from]
        variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(background, rowvar=False)))
        kept = variances > len(axes) * np.spacing(variances[-1])
        magnitudes -= background.mean(axis=0)
        whitened = magnitudes @ (axes[:, kept] / np.sqrt(variances[kept]))
        return np.vecdot(whitened, whitened)


def _eigenbasis(size: int) -> tuple[Floats, Ints]:
    """Discrete Hermite-Gauss vectors, in columns, and the number of zero crossings of each."""
    k = np.arange(1, size // 4 + 1)
    base = 2 - 2 * np.cos(2 * np.pi * np.arange(size) / size)
    # The terms (k!)²/(2k)! × baseᵏ, each from the last, since the factorials would overflow.
    g = -2 * np.cumprod(base[:, None] * k / (4 * k - 2), axis=1).sum(axis=1)
    commuting = circulant(np.fft.ifft(g).real) + np.diag(g)
    identity = np.eye(size)
    mirror = identity[-np.arange(size)]
    even, odd = (identity + mirror)[:, : size // 2 + 1], (identity - mirror)[:, 1 : (size + 1) // 2]
    vectors, numbers = [], []
    for parity, basis in enumerate((even, odd)):
        basis = basis / np.linalg.norm(basis, axis=0)
        vectors.append(basis @ np.linalg.eigh(basis.T @ commuting @ basis)[1][:, ::-1])
        numbers.append(parity + 2 * np.arange(basis.shape[1]))
    return np.hstack(vectors), np.concatenate(numbers)


def _magnitudes(
    vectors: Floats, numbers: Ints, unit: float, order: float, precision: type
) -> Callable[[Floats], Floats]:
    """The function that centres spectra on their middle band, and gives their transforms' sizes."""
    matrix = (vectors * np.exp(-0.5j * np.pi * order * numbers)) @ vectors.T
    # Viewed as real numbers, so that real spectra need no complex product.
    interleaved = np.roll(matrix, len(matrix) // 2, axis=0).view(float).astype(precision)
    pairs = np.result_type(precision, np.complex64)
    return lambda pixels: np.abs(((pixels / unit).astype(precision) @ interleaved).view(pairs))


def _highest_entropy(magnitudes: Floats) -> float:
    """Of any band, once all are standardised together, clipped to [0, 1] and cut to 256 levels."""
    mean, spread, bands = magnitudes.mean(), magnitudes.std(ddof=1) or 1, magnitudes.shape[1]
    counts = np.zeros(256 * bands, np.intp)
    for start in range(0, len(magnitudes), _BLOCK):
        levels = np.clip((magnitudes[start : start + _BLOCK] - mean) * (255 / spread), 0, 255)
        bins = np.rint(levels).astype(np.intp) + 256 * np.arange(bands)
        counts += np.bincount(bins.ravel(), minlength=len(counts))
    shares = counts.reshape(bands, 256) / len(magnitudes)
    return float(-(shares * np.log2(np.where(shares > 0, shares, 1))).sum(axis=1).min())
