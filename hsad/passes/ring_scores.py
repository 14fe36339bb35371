"""Local RX on one tile, by the cheapest route that the estimator allows.

αS + βI needs one Cholesky factorisation. Any other estimator needs each ring's eigenvalues and the
pixel's coordinates along their axes, but not the axes; its own spectrum map then does the rest.
"""

import numpy as np

from .._types import Floats
from ..covariance.estimators import Estimator
from ..covariance.spectrum import Spectrum
from ..kernels import eigenvalues, local_rx, rings, simd, tridiagonal
from .windows import WindowTile

_LINEAR = {"sample": None, "lw-linear": local_rx.LW_LINEAR, "oas": local_rx.OAS}
_SPECTRA = 128  # shrunk at a time, so that NumPy's temporaries stay in cache


def ring_scores(estimator: Estimator, least: int, tile: WindowTile) -> Floats:
    """The tile's scores, NaN where a ring has fewer than ``least`` pixels or no covariance."""
    scores, bands = np.full(tile.wanted.shape, np.nan), len(tile.cube.bands)
    size, gram = min(tile.ring_size, bands), tile.ring_size <= bands
    scratch, room = rings.scratch(tile.ring_size, bands), tridiagonal.room(size)
    factor = simd.workspace(size, size)
    diagonal, off = np.zeros((2, *scores.shape, size))
    facts = np.zeros((*scores.shape, 4))
    for k, row in enumerate(tile.rows()):
        row.counts[row.counts < least] = 0
        if estimator.name in _LINEAR and not gram:
            local_rx.linear_scores(row, scratch, _LINEAR[estimator.name], factor, scores[k])
            row.counts[~np.isnan(scores[k])] = 0
        if row.counts.any():
            reduce = local_rx.reduce_grams if gram else local_rx.reduce_scatters
            reduce(row, scratch, *room, local_rx.Reduced(diagonal[k], off[k], facts[k]))

    reduced = np.argwhere(facts[..., 0] > 0)
    for start in range(0, len(reduced), _SPECTRA):
        some = tuple(reduced[start : start + _SPECTRA].T)
        values, squares = _diagonalised(diagonal[some], off[some])
        scores[some] = _by_spectrum(estimator, values, squares, facts[some], bands, gram)
    return scores


def _by_spectrum(
    estimator: Estimator, values: Floats, squares: Floats, facts: Floats, bands: int, gram: bool
) -> Floats:
    count, trace, fourth, length = facts.T
    padding = ((0, 0), (bands - values.shape[1], 0))
    values, squares = np.pad(values, padding), np.pad(squares, padding) * trace[:, None]
    spectrum = Spectrum.of(values * (trace / count)[:, None], count, fourth)
    if gram:
        # A Gram eigenvector's coordinate is the axis's times its singular value. What the ring
        # does not span falls on the first null direction; estimators treat all of those alike.
        squares = np.divide(squares, values, np.zeros_like(squares), where=spectrum.values > 0)
        squares[:, 0] = np.maximum(length - squares.sum(axis=1), 0)
    shrunk = estimator.shrink(spectrum)
    return np.where(shrunk.defined, np.vecdot(squares, shrunk.inverse), np.nan)


def _diagonalised(diagonal: Floats, off: Floats) -> tuple[Floats, Floats]:
    """Ascending eigenvalues, and the squared coordinates of each start vector along them."""
    count, size = diagonal.shape
    batches = -(-count // eigenvalues.BATCH)
    table = np.zeros((3, batches * eigenvalues.BATCH, size))
    table[0, :count], table[1, :count], table[2, :count, 0] = diagonal, off, off[:, 0]
    lanes = table.reshape(3, batches, eigenvalues.BATCH, size).transpose(1, 0, 3, 2).copy()
    state = np.zeros((5, eigenvalues.BATCH))
    for batch in lanes:
        eigenvalues.diagonalise(*batch, state)
    values, _, coordinates = lanes.transpose(1, 0, 3, 2).reshape(3, -1, size)[:, :count]
    order = np.argsort(values, axis=1)
    return np.take_along_axis(values, order, 1), np.take_along_axis(coordinates, order, 1) ** 2
