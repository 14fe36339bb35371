"""2S-GLRT: how much of an inner window lies outside the spread of the ring around it."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.linalg import lapack

from ..._types import Bools, Floats, Ints
from ...errors import InputError
from ...plugin import Scene, option

_STRIP_VALUES = 2**22


@dataclass(frozen=True, kw_only=True)
class TwoStepGlrt:
    """A two-step likelihood ratio test for patterns of several pixels (Liu et al. 2021).

    With the inner window's pixels in the columns of X and the ring's in those of Y, the score is
    the largest eigenvalue of Xᵀ(YYᵀ)⁺X. Bands are scaled to [0, 1], no mean is removed, and the
    image is mirrored at its borders. The paper's theory needs a ring with at least as many pixels
    as bands, but most of its settings have fewer. This follows the authors' code, which then takes
    a pseudo-inverse. Invalid pixels are left out of both windows. The cube is streamed.

    References
    ----------
    Liu, Hou, Li, Tao, Orlando and Li, Multipixel Anomaly Detection With Unknown Patterns for
    Hyperspectral Imagery, IEEE Transactions on Neural Networks and Learning Systems, 2021.
    """

    window: tuple[int, int] = option((7, 9), "Odd widths of the inner and the outer window.")

    def __post_init__(self) -> None:
        inner, outer = self.window
        if inner % 2 == 0 or outer % 2 == 0 or inner >= outer:
            raise ValueError(
                "A window is two odd widths with the inner one smaller, such as 7,9; "
                f"got {inner},{outer}."
            )

    def score(self, scene: Scene) -> Floats:
        inner, outer = self.window
        if outer > min(scene.shape[:2]):
            raise InputError(
                f"The window {inner},{outer} does not fit the image: the outer width must be at "
                f"most {min(scene.shape[:2])}. Give a smaller window."
            )
        return scene.map_tiles(partial(self._score_tile, *_band_ranges(scene)), outer // 2)

    def _score_tile(self, low: Floats, span: Floats, values: Floats, learn_from: Bools) -> Floats:
        (inner, outer), bands = self.window, values.shape[2]
        spectra, numbers = _distinct((values - low) / span)
        members = np.where(learn_from, numbers, -1)
        gap = (outer - inner) // 2
        in_ring = np.pad(np.zeros((inner, inner), bool), gap, constant_values=True)
        scores = np.full(np.subtract(numbers.shape, outer - 1), np.nan)
        for row, column in np.ndindex(scores.shape):
            square = np.s_[row : row + outer, column : column + outer]
            if numbers[square][outer // 2, outer // 2] < 0:
                continue
            ring = _weighted_rows(spectra, members[square][in_ring])
            window = _weighted_rows(spectra, numbers[square][gap:-gap, gap:-gap].ravel())
            scores[row, column] = _statistic(window, ring, bands) if len(ring) else 0
        return scores


def _band_ranges(scene: Scene) -> tuple[Floats, Floats]:
    """Each band's least value, and how far it reaches from there."""
    rows, columns, bands = scene.shape
    low, high = np.full(bands, np.inf), np.full(bands, -np.inf)
    step = max(_STRIP_VALUES // (columns * bands), 1)
    for top in range(0, rows, step):
        strip = scene.read(slice(top, top + step))
        low = np.fmin(low, np.fmin.reduce(strip, axis=(0, 1)))
        high = np.fmax(high, np.fmax.reduce(strip, axis=(0, 1)))
    return low, np.where(high > low, high - low, 1)


def _distinct(values: Floats) -> tuple[Floats, Ints]:
    """A tile's distinct spectra, and the number of each pixel's, which is −1 if it is invalid."""
    pixels = np.ascontiguousarray(values.reshape(-1, values.shape[2]))
    as_bytes = pixels.view(f"V{pixels[0].nbytes}").ravel()
    _, first, numbers = np.unique(as_bytes, return_index=True, return_inverse=True)
    return pixels[first], np.where(np.isnan(pixels[:, 0]), -1, numbers).reshape(values.shape[:2])


def _weighted_rows(spectra: Floats, numbers: Ints) -> Floats:
    """The spectra with these numbers. One that occurs k times is given once, times √k.

    That leaves YYᵀ as it is, and spares the mirrored borders a singular YᵀY.
    """
    counts = np.bincount(numbers + 1)[1:]
    present = np.flatnonzero(counts)
    rows = spectra[present]
    if len(present) < len(numbers):
        rows *= np.sqrt(counts[present])[:, None]
    return rows


def _statistic(window: Floats, ring: Floats, bands: int) -> float:
    """The largest eigenvalue of Xᵀ(YYᵀ)⁺X, by the smaller of YYᵀ and YᵀY. Pixels are in rows."""
    if len(ring) < bands:
        root = _inverse_root(ring @ ring.T, bands)
        whitened = (window @ ring.T) @ (root @ root.T)
    else:
        whitened = window @ _inverse_root(ring.T @ ring, bands)
    rows, columns = whitened.shape
    if not columns:
        return 0.0
    return np.linalg.eigvalsh(whitened @ whitened.T if rows < columns else whitened.T @ whitened)[
        -1
    ]


def _inverse_root(gram: Floats, bands: int) -> Floats:
    """R with RRᵀ the pseudo-inverse, without eigenvalues under so many spacings of the largest."""
    factor, failed = lapack.dpotrf(gram.T)
    if not failed:
        root, _ = lapack.dtrtri(factor, overwrite_c=True)
        flat = root.ravel("K")
        # The two traces bound the condition number, and so show that nothing would be dropped.
        if (flat @ flat) * gram.trace() * bands * np.finfo(float).eps < 1:
            return root
    values, vectors = np.linalg.eigh(gram)
    kept = values > bands * np.spacing(values[-1])
    return vectors[:, kept] / np.sqrt(values[kept])
