"""The dense kernels against NumPy and SciPy, at sizes on both sides of every block's edge."""

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import eigh_tridiagonal

from hsad.covariance.moments import Moments
from hsad.detectors.background import Background
from hsad.image.cube import Cube
from hsad.kernels import eigenvalues, tridiagonal
from hsad.kernels.algebra import add_products, back_substitute, cholesky, squared_norm
from hsad.kernels.simd import MOST_BANDS, workspace
from hsad.kernels.tridiagonal import tridiagonalise
from hsad.scene.tile_moments import tile_moments

SIZES = [*range(1, 34), 47, 48, 49, 189]


@numba.njit
def solve(samples, count, size, shift, b, matrix, factor):
    add_products(matrix, size, samples, samples, count)
    pivot = cholesky(matrix, size, shift, b, factor)
    back_substitute(factor, size, b, 1)
    return pivot, squared_norm(matrix, size)


@numba.njit
def reduce(matrix, start, size, scale, packed, v, diagonal, off):
    tridiagonalise(matrix, start, size, scale, np.inf, packed, v, diagonal, off)


def padded(values):
    room = workspace(*values.shape)
    room[: len(values), : values.shape[1]] = values
    return room


@pytest.mark.platform
def test_products_and_cholesky(rng):
    for size in SIZES:
        samples, b = rng.normal(size=(size + 3, size)), padded(rng.normal(size=(1, size)))
        matrix, factor = workspace(size, size), workspace(size, size)
        factor[:] = np.nan
        pivot, square = solve(padded(samples), size + 3, size, 0.5, b, matrix, factor)
        scatter = samples.T @ samples
        shifted = scatter + 0.5 * np.eye(size)
        expected = np.linalg.cholesky(shifted).T
        assert_allclose(np.triu(matrix[:size, :size]), np.triu(scatter), atol=1e-12)
        assert_allclose(np.triu(factor[:size, :size]), expected, atol=1e-12)
        assert_allclose(b[1, :size], np.linalg.solve(shifted, b[0, :size]), atol=1e-12)
        assert_allclose([pivot, square], [min(np.diag(expected)) ** 2, np.sum(scatter**2)])


def test_cholesky_shows_an_indefinite_matrix(rng):
    for size in SIZES:
        samples, rooms = padded(rng.normal(size=(size - 1, size))), [(size, size)] * 3
        pivot, _ = solve(samples, size - 1, size, -1e-6, *(workspace(*shape) for shape in rooms))
        assert pivot < 0


@pytest.mark.parametrize("rank", [1, 1000])
def test_tridiagonal_form_keeps_the_spectrum_and_the_start(rng, rank):
    for size in SIZES:
        samples, start = rng.normal(size=(rank, size)), rng.normal(size=size)
        scatter, (diagonal, off) = samples.T @ samples, np.zeros((2, size))
        scale = 1 / np.trace(scatter)
        inputs = padded(scatter), padded(start[None]), size, scale
        reduce(*inputs, *tridiagonal.room(size), diagonal, off)
        values, vectors = eigh_tridiagonal(diagonal, off[1:])
        assert_allclose(values, np.linalg.eigvalsh(scale * scatter), atol=1e-14)
        form = start @ np.linalg.solve(scale * scatter + 0.1 * np.eye(size), start) * scale
        assert_allclose(np.sum((off[0] * vectors[0]) ** 2 / (values + 0.1)), form)


@pytest.mark.parametrize("size", [1, 2, 3, 40])
def test_eigenvalues_in_lanes(rng, size):
    given = rng.uniform(-1, 1, (3, size, eigenvalues.BATCH))
    given[1, size // 2, 0] = given[1, :, 1] = given[:2, :, 2] = 0  # split, diagonal and zero
    found, state = given.copy(), np.zeros((5, eigenvalues.BATCH))
    eigenvalues.diagonalise(*found, state)
    for (diagonal, off, vector), (values, _, coordinates) in zip(
        given.transpose(2, 0, 1), found.transpose(2, 0, 1), strict=True
    ):
        expected, axes = eigh_tridiagonal(diagonal, off[1:])
        assert_allclose(np.sort(values), expected, atol=1e-13)
        assert_allclose(coordinates**2 @ np.exp(values), (vector @ axes) ** 2 @ np.exp(expected))
    alone = given * (np.arange(eigenvalues.BATCH) == 3)
    eigenvalues.diagonalise(*alone, state)
    assert_array_equal(alone[::2, :, 3], found[::2, :, 3])


@pytest.mark.platform
def test_whitening(rng):
    for size in [*SIZES, 257, MOST_BANDS + 1]:
        pixels, mean = rng.normal(size=(size + 2, size)), rng.normal(size=size)
        triangle = np.triu(rng.normal(size=(size, size)))
        expected = np.sum(((pixels - mean) @ triangle.T) ** 2, axis=1)
        assert_allclose(Background(mean, triangle).score_compiled(pixels), expected, rtol=1e-12)


@pytest.mark.parametrize("gain", [None, np.arange(1.0, 12)])
def test_a_tile_is_scored_as_it_is_stored(rng, gain):
    stored, valid = rng.integers(0, 2**16, (11, 9, 70), np.uint16), rng.random((9, 70)) < 0.9
    tile = Cube(stored.transpose(1, 2, 0), gain=gain, valid=valid).without([4], "bad")
    background = Background(rng.normal(size=10), np.triu(rng.normal(size=(10, 10))))
    expected = np.sum(((tile.pixels() - background.mean) @ background.triangle.T) ** 2, axis=2)
    assert_allclose(background.score_tile(tile), np.where(valid, expected, np.nan), rtol=1e-12)


@pytest.mark.parametrize(
    ("dtype", "spread"), [("i2", 50), ("i2", 10_000), ("u2", 30_000), ("f4", 9)]
)
def test_moments(rng, dtype, spread):
    for size in SIZES:
        pixels = rng.choice([-spread, 0, spread], (3, 271, size)) + 30_000 * (dtype != "i2")
        pixels[1, 100] += 20_000 * (spread == 50)  # too far from the rest for 16-bit products
        cube, groups = Cube(pixels.astype(dtype)), np.zeros((3, 271), int)
        (found,) = tile_moments(cube, groups, 1, large=True)
        expected = Moments.of(pixels.reshape(-1, size).astype(float))
        assert_allclose(found.mean, expected.mean, atol=1e-12 * spread)
        assert_allclose(found.scatter, expected.scatter, rtol=1e-12, atol=1e-10 * spread**2)
        assert_allclose(found.third, expected.third, atol=1e-8 * spread**3)
        assert_allclose(found.fourth, expected.fourth, rtol=1e-12)
