"""2S-GLRT: how much of an inner window lies outside the spread of the ring around it."""

from dataclasses import dataclass
from functools import partial, reduce

import numpy as np
from scipy.linalg import lapack
from scipy.sparse.linalg import LinearOperator, eigsh

from ..._types import Bools, Floats, Ints
from ...errors import InputError
from ...plugin import Scene, option
from .steps import band_ranges

_LANCZOS_FROM = 80  # from this size, iterating is quicker than forming the matrix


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
        return scene.map_tiles(partial(self._score_tile, *band_ranges(scene)), outer // 2)

    def _score_tile(self, low: Floats, span: Floats, values: Floats, learn_from: Bools) -> Floats:
        inner, outer = self.window
        spectra, numbers = _distinct((values - low) / span)
        members, sliding = np.where(learn_from, numbers, -1), _SlidingScatter(spectra)
        gap = (outer - inner) // 2
        in_ring = np.pad(np.zeros((inner, inner), bool), gap, constant_values=True)
        scores = np.full(np.subtract(numbers.shape, outer - 1), np.nan)
        for row, column in np.ndindex(scores.shape):
            square = np.s_[row : row + outer, column : column + outer]
            if numbers[square][outer // 2, outer // 2] < 0:
                continue
            window = _weighted_rows(spectra, _counts(numbers[square][~in_ring], len(spectra)))
            ring = _counts(members[square][in_ring], len(spectra))
            scores[row, column] = _statistic(window, ring, spectra, sliding) if ring.any() else 0
        return scores


class _SlidingScatter:
    """YYᵀ of one ring after another, from the pixels that came and went where those are few."""

    def __init__(self, spectra: Floats) -> None:
        self._spectra = spectra
        self._counts: Ints = np.zeros(len(spectra), np.intp)

    def of(self, counts: Ints, afresh: bool = False) -> Floats:
        change, self._counts = counts - self._counts, counts
        moved = np.flatnonzero(change)
        if afresh or 3 * len(moved) > np.count_nonzero(counts):
            rows = _weighted_rows(self._spectra, counts)
            self._scatter = rows.T @ rows
        else:
            rows = self._spectra[moved]
            self._scatter += rows.T @ (rows * change[moved, None])
        return self._scatter


def _distinct(values: Floats) -> tuple[Floats, Ints]:
    """A tile's distinct spectra, and the number of each pixel's, which is −1 if it is invalid."""
    pixels = np.ascontiguousarray(values.reshape(-1, values.shape[2]))
    as_bytes = pixels.view(f"V{pixels[0].nbytes}").ravel()
    _, first, numbers = np.unique(as_bytes, return_index=True, return_inverse=True)
    return pixels[first], np.where(np.isnan(pixels[:, 0]), -1, numbers).reshape(values.shape[:2])


def _counts(numbers: Ints, size: int) -> Ints:
    return np.bincount(numbers + 1, minlength=size + 1)[1:]


def _weighted_rows(spectra: Floats, counts: Ints) -> Floats:
    """The spectra that occur. One that occurs k times is given once, times √k.

    That leaves YYᵀ as it is, and spares mirrored borders and repeated pixels a singular YᵀY.
    """
    present = np.flatnonzero(counts > 0)
    rows = spectra[present]
    rows *= np.sqrt(counts[present])[:, None]
    return rows


def _statistic(window: Floats, ring: Ints, spectra: Floats, sliding: _SlidingScatter) -> float:
    """The largest eigenvalue of Xᵀ(YYᵀ)⁺X, by way of the smaller of YYᵀ and YᵀY."""
    bands = spectra.shape[1]
    if np.count_nonzero(ring) < bands:
        rows = _weighted_rows(spectra, ring)
        gram = rows @ rows.T
        factor = _cholesky(gram, bands)
        root = _pseudo_inverse_root(gram, bands) if factor is None else lapack.dtrtri(factor)[0]
        return _squared_norm([window, rows.T, root, root.T])
    if (factor := _cholesky(sliding.of(ring), bands)) is not None:
        return _squared_norm([lapack.dtrtrs(factor, window.T, trans=1)[0]])
    # Afresh, or the rounding errors of the updates could pass for eigenvalues.
    return _squared_norm([window, _pseudo_inverse_root(sliding.of(ring, afresh=True), bands)])


def _cholesky(gram: Floats, bands: int) -> Floats | None:
    """The upper factor, or None if an eigenvalue is near those that the pseudo-inverse drops."""
    factor, failed = lapack.dpotrf(gram.T)
    if failed or lapack.dpocon(factor, gram.trace())[0] < 10 * bands * np.finfo(float).eps:
        return None
    return factor


def _pseudo_inverse_root(gram: Floats, bands: int) -> Floats:
    """R with RRᵀ the pseudo-inverse, without eigenvalues under so many spacings of the largest."""
    values, vectors = np.linalg.eigh(gram)
    return vectors / np.sqrt(np.where(values > bands * np.spacing(values[-1]), values, np.inf))


def _squared_norm(factors: list[Floats]) -> float:
    """The largest squared singular value of a product of matrices."""
    rows, columns = len(factors[0]), factors[-1].shape[1]
    if min(rows, columns) < _LANCZOS_FROM:
        product = reduce(np.matmul, factors)
        return np.linalg.eigvalsh(product @ product.T if rows < columns else product.T @ product)[
            -1
        ]
    chain = [*factors, *(factor.T for factor in reversed(factors))]
    square = LinearOperator((rows, rows), lambda v: reduce(np.matmul, chain, v), dtype=float)
    # An eigenvalue's error is about the square of this tolerance.
    return eigsh(square, 1, v0=np.ones(rows), ncv=8, tol=1e-4, return_eigenvectors=False)[0]
