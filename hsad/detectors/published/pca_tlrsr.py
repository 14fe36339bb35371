"""PCA-TLRSR: what a low-rank tensor model of the principal components leaves unexplained."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._types import Bools, Floats
from ...plugin import Scene, option
from .steps import principal_components, scaled, valid_box

Slices = NDArray[np.complexfloating[Any, Any]]
"""A tensor after an FFT along its first axis. It is real, so half of the slices are enough."""


@dataclass(frozen=True, kw_only=True)
class PcaTlrsr:
    """Tensor low-rank and sparse representation of principal components (Wang et al. 2022).

    A first decomposition gives a low-rank background, and a second represents the image by it. The
    score is the length of what is left at a pixel. This follows the authors' code: the weights of
    the singular values are relative to the fifth, and each stage runs 100 rounds. The code's
    stopping test is left out, since the published figures do not depend on it. Invalid pixels are
    treated as unknown, and so constrain nothing. Time grows with the cube of the image's side.

    References
    ----------
    Wang, Wang, Hong, Roy and Chanussot, Learning Tensor Low-Rank Representation for Hyperspectral
    Anomaly Detection, IEEE Transactions on Cybernetics, 2022.
    """

    components: int = option(5, "How many principal components to model, d.", least=1)
    dictionary_sparsity: float = option(0.06, "The first stage's weight, lambda.", least=1e-9)
    sparsity: float = option(0.01, "The second stage's weight, lambda prime.", least=1e-9)
    rounds: int = option(100, "Rounds of each stage.", least=1, most=1000)

    def memory_needed(self, shape: tuple[int, int, int]) -> int:
        rows, columns, bands = shape
        return 8 * (min(self.components, bands) + 2) * 14 * columns * (rows + columns)

    def score(self, scene: Scene) -> Floats:
        box = valid_box(scene.valid)
        image = scaled(principal_components(scene, self.components)[box])
        tensor = np.nan_to_num(np.moveaxis(image, 2, 0).copy())
        dictionary = self._dictionary(tensor, scene.learn_from[box])
        scores = np.zeros(scene.shape[:2])
        scores[box] = np.linalg.norm(self._residual(tensor, dictionary, scene.valid[box]), axis=0)
        return scores

    def _penalties(self) -> Floats:
        """μ in each round."""
        return 1e-4 * 1.1 ** np.arange(self.rounds)

    def _dictionary(self, x: Floats, known: Bools) -> Slices:
        """The low-rank part A of X = A + S."""
        sparse, multiplier = np.zeros_like(x), np.zeros_like(x)
        for mu in self._penalties():
            target = x - multiplier / mu
            slices = _shrink_singular_values(_to_slices(target - sparse), 1 / mu)
            low_rank = _from_slices(slices, len(x))
            sparse = _shrink_pixels(target - low_rank, known * self.dictionary_sparsity / mu)
            multiplier += mu * (low_rank + sparse - x)
        return slices

    def _residual(self, x: Floats, a: Slices, known: Bools) -> Floats:
        """E of X = A∗Z + E, with Z of low rank. J is Z's copy, and P and Q are multipliers."""
        inverse = np.linalg.inv(a.conj().mT @ a + np.eye(x.shape[2]))
        projector = inverse @ a.conj().mT
        j, p = np.zeros_like(inverse), np.zeros_like(inverse)
        explained, q = np.zeros_like(x), np.zeros_like(x)
        for mu in self._penalties():
            z = _shrink_singular_values(j - p / mu, 1 / mu)
            target = x + q / mu
            e = _shrink_pixels(target - explained, known * self.sparsity / mu)
            j = inverse @ (z + p / mu) + projector @ _to_slices(target - e)
            explained = _from_slices(a @ j, len(x))
            p += mu * (z - j)
            q += mu * (x - explained - e)
        return e


def _to_slices(tensor: Floats) -> Slices:
    return np.fft.rfft(tensor, axis=0)


def _from_slices(slices: Slices, depth: int) -> Floats:
    return np.fft.irfft(slices, depth, axis=0)


def _shrink_pixels(tensor: Floats, by: Floats) -> Floats:
    """Shorten each pixel's vector, stopping at zero."""
    lengths = np.linalg.norm(tensor, axis=0)
    return tensor * (np.maximum(lengths - by, 0) / np.where(lengths > 0, lengths, 1))


def _shrink_singular_values(slices: Slices, by: float) -> Slices:
    """Lower each slice's singular values σ by ``by`` × σ₅/σ, stopping at zero.

    The Gram matrix's eigenvectors take half the time of an SVD. They are inexact only for tiny
    singular values, which become zero.
    """
    if slices.shape[1] < slices.shape[2]:
        return _shrink_singular_values(slices.mT, by).mT
    shrunk = np.zeros_like(slices)
    for out, matrix in zip(shrunk, slices, strict=True):
        matrix = matrix if matrix.imag.any() else matrix.real.copy()
        squares, vectors = np.linalg.eigh(matrix.conj().T @ matrix)
        sigma = np.sqrt(np.maximum(squares, 0))
        lowered = sigma - by * (sigma[-5:][0] + 1e-6) / (sigma + 1e-6)
        kept = lowered > 0
        vectors = vectors[:, kept]
        out[:] = (matrix @ vectors * (lowered[kept] / sigma[kept])) @ vectors.conj().T
    return shrunk
