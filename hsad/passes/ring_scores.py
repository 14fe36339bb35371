"""Local RX on one tile, by the cheapest route that the estimator allows.

αS + βI needs one Cholesky factorisation. Any other estimator needs each ring's eigenvalues and the
pixel's coordinates along their axes, but not the axes; its own spectrum map then does the rest.
"""

import numpy as np

from .._types import Floats
from ..covariance.estimators import Estimator
from ..covariance.spectrum import Spectrum
from ..kernels import eigenvalues, rings
from .windows import WindowTile

_LINEAR = {"sample": rings.SAMPLE, "lw-linear": rings.LW_LINEAR, "oas": rings.OAS}


def ring_scores(estimator: Estimator, least: int, tile: WindowTile) -> Floats:
    """The tile's scores, NaN where a ring has fewer than ``least`` pixels or no covariance."""
    scores = np.full(tile.wanted.shape, np.nan)
    for out, (row, scratch) in zip(scores, tile.rows(), strict=True):
        if estimator.name in _LINEAR and len(scratch.ring) > row.bands:
            rings.linear_scores(row, scratch, _LINEAR[estimator.name], least, out)
            row.wanted[~np.isnan(out)] = False
        if row.wanted.any():
            _by_spectrum(estimator, least, row, scratch, out)
    return scores


def _by_spectrum(
    estimator: Estimator, least: int, row: rings.RingRow, scratch: rings.Scratch, out: Floats
) -> None:
    size = min(len(scratch.ring), row.bands)
    diagonal, off = np.zeros((2, len(out), size))
    facts = np.zeros((len(out), 4))
    rings.reduce_rings(row, scratch, least, diagonal, off, facts)
    done = facts[:, 0] > 0
    if not done.any():
        return
    count, trace, fourth, length = facts[done].T
    values, squares = _diagonalised(diagonal[done], off[done])
    padding = ((0, 0), (row.bands - size, 0))
    spectrum = Spectrum.of(np.pad(values, padding) * (trace / count)[:, None], count, fourth)
    squares = np.pad(squares, padding) * trace[:, None]
    if len(scratch.ring) <= row.bands:
        # A Gram eigenvector's coordinate is the axis's times its singular value. What the ring
        # does not span falls on the first null direction; estimators treat all of those alike.
        spanned = spectrum.values > 0
        squares = np.divide(squares, np.pad(values, padding), np.zeros_like(squares), where=spanned)
        squares[:, 0] = np.maximum(length - squares.sum(axis=1), 0)
    shrunk = estimator.shrink(spectrum)
    out[done] = np.where(shrunk.defined, np.vecdot(squares, shrunk.inverse), np.nan)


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
