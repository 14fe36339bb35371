"""ERX (Garske and others, 2025), written from its published description, as a peer."""

import numpy as np

from hsad._types import Floats, Numbers

DIMENSIONS, MOMENTUM, LOADING = 5, 0.1, 1e-5


class Erx:
    """A line's Mahalanobis distances in five random dimensions, standardised within the line."""

    def __init__(self, bands: int, seed: int = 0) -> None:
        density = bands**-0.5
        chances = (density / 2, 1 - density, density / 2)
        signs = np.random.default_rng(seed).choice((-1.0, 0.0, 1.0), (bands, DIMENSIONS), p=chances)
        self._projection = signs / np.sqrt(density * DIMENSIONS)
        self._state: tuple[Floats, Floats] | None = None

    def push(self, line: Numbers) -> Floats:
        pixels = line @ self._projection
        mean, covariance = pixels.mean(axis=0), np.cov(pixels.T)
        if self._state is not None:
            mean = MOMENTUM * mean + (1 - MOMENTUM) * self._state[0]
            covariance = MOMENTUM * covariance + (1 - MOMENTUM) * self._state[1]
        self._state = mean, covariance
        factor = np.linalg.cholesky(covariance + LOADING * np.eye(DIMENSIONS))
        distances = np.linalg.norm(np.linalg.solve(factor, (pixels - mean).T), axis=0)
        return (distances - distances.mean()) / distances.std()
