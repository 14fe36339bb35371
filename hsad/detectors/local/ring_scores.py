"""Local RX on one tile, by the cheapest route that the estimator allows.

αS + βI needs one Cholesky factorisation. Any other estimator needs each ring's eigenvalues and the
pixel's coordinates along their axes, but not the axes; its own spectrum map then does the rest.
The default, kl-scope, mostly needs only the large eigenvalues and a Cholesky factorisation.
"""

from collections.abc import Iterator
from typing import cast

import numpy as np

from ..._types import Floats, Ints
from ...covariance.ball import move_to_radius
from ...covariance.divergences import Divergence
from ...covariance.estimators import Estimator
from ...covariance.scope import asymptotic_radius
from ...covariance.spectrum import Spectrum, total
from ...kernels import eigenvalues, local_rx, rings, simd, tridiagonal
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
    facts, unfinished = np.zeros((*scores.shape, 4)), np.zeros((*scores.shape, 5))
    for k, row in enumerate(tile.rows()):
        row.counts[row.counts < least] = 0
        if estimator.name in _LINEAR and not gram:
            local_rx.linear_scores(row, scratch, _LINEAR[estimator.name], factor, scores[k])
            row.counts[~np.isnan(scores[k])] = 0
        out = local_rx.Reduced(diagonal[k], off[k], facts[k], unfinished[k])
        if gram:
            local_rx.reduce_grams(row, scratch, *room, out)
        elif row.counts.any():
            local_rx.reduce_scatters(
                row, scratch, *room, factor, _sees_only_the_top(estimator), out
            )

    for some in _batches(unfinished[..., 1]):
        done = int(unfinished[some][:, 1].max())
        leading = diagonal[some][:, :done], off[some][:, :done]
        scores[some] = _by_leading_rows(estimator, *leading, unfinished[some], bands)
    for some in _batches(facts[..., 0]):
        values, squares = _diagonalised(diagonal[some], off[some])
        scores[some] = _by_spectrum(estimator, values, squares, facts[some], bands, gram)
    return scores


def _batches(sizes: Floats) -> Iterator[tuple[Ints, ...]]:
    """The places of the positive sizes, a few at a time, with like sizes together."""
    places = np.argwhere(sizes > 0)[np.argsort(sizes[sizes > 0], kind="stable")]
    for start in range(0, len(places), _SPECTRA):
        yield tuple(places[start : start + _SPECTRA].T)


def _sees_only_the_top(estimator: Estimator) -> bool:
    """Whether all eigenvalues far below the largest are multiplied by one factor, c.

    That holds for the KL and Stein divergences at their asymptotic radius. Small eigenvalues then
    count only through the sum of their squares, and through the plain RX score over c.
    """
    by_default = estimator == Estimator(estimator.name, "asymptotic")
    return by_default and estimator.name in ("kl-scope", "ss-scope")


def _by_leading_rows(
    estimator: Estimator, diagonal: Floats, off: Floats, unfinished: Floats, bands: int
) -> Floats:
    """Scores from the top of each tridiagonal matrix, whose eigenvalues include the large ones."""
    divergence, size = cast(Divergence, estimator.method), diagonal.shape[1]
    count, done, norm, form, smallest = np.hsplit(unfinished, 5)
    values, squares = _diagonalised(diagonal, off)
    # The eigenvalues that were not found are stood in for by the smallest, and by equal ones that
    # make up the norm. Those also fill the places of shorter matrices. A last one, far below them
    # all and not counted, shows c.
    usual = np.sqrt(np.maximum((norm - total(values**2)) / (bands - done - 1), smallest**2))
    values = np.where(np.arange(size) < size - done, usual, values)
    nominal = np.hstack([values, smallest, usual, 1e-6 * smallest])
    copies = np.array([*[1] * size, 1, bands - size - 1, 0])

    def path(gamma: Floats, b: Floats) -> tuple[Floats, Floats]:
        a, distances = divergence.path(gamma, b)
        return a, distances * copies

    target = np.sqrt(norm / bands)
    radius = asymptotic_radius(np.repeat(nominal, copies, axis=1), count, divergence)[:, 0]
    shrunk = target * move_to_radius(path, nominal / target, radius, np.sqrt(bands / radius))
    plain = nominal[:, -1:] / shrunk[:, -1:]
    correction = total(squares * (1 / shrunk[:, :size] - plain / values))
    return (count * (plain * form + correction))[:, 0]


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
