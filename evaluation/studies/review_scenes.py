"""Harder scenes for a review, simulated in the real ones. Each gives an image and its targets."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from evaluation import trials
from hsad._types import Bools, Floats

Scene = tuple[Floats, Bools]


def dimmed(image: Floats, truth: Bools, rng: np.random.Generator) -> Scene:
    """The real targets, mixed with the nearest ground to about half of their contrast."""
    hidden = ndimage.binary_dilation(truth)
    nearest = ndimage.distance_transform_edt(hidden, return_distances=False, return_indices=True)
    ground = image[tuple(nearest)]
    return ground + rng.uniform(0.4, 0.6) * (image - ground), truth


def decoys(image: Floats, truth: Bools, rng: np.random.Generator) -> Scene:
    """The real targets, among 30 objects of 6 other materials."""
    image, taken = image.copy(), truth.copy()
    for material in _materials(image, 6, rng):
        _implant(image, taken, [material] * 5, (0.3, 0.9), rng)
    return image, truth


def faint(image: Floats, truth: Bools, rng: np.random.Generator) -> Scene:
    """12 faint targets of 2 materials. The scene's own anomalies are the clutter."""
    image, taken = image.copy(), truth.copy()
    return image, _implant(image, taken, _materials(image, 2, rng) * 6, (0.1, 0.4), rng)


def unlike(image: Floats, truth: Bools, rng: np.random.Generator) -> Scene:
    """12 targets, no two of one material, so that accepting one tells nothing of the others."""
    image, taken = image.copy(), truth.copy()
    return image, _implant(image, taken, _materials(image, 12, rng), (0.2, 0.6), rng)


def belt(image: Floats, truth: Bools, rng: np.random.Generator) -> Scene:
    """10 pieces with foreign matter among 150, made of the scene's spectra."""
    return trials.belt(trials.belt_materials(image, truth), 10, int(rng.integers(2**31)))


HARDER: dict[str, Callable[[Floats, Bools, np.random.Generator], Scene]] = {
    change.__name__: change for change in (dimmed, decoys, faint, unlike, belt)
}


def _materials(image: Floats, count: int, rng: np.random.Generator) -> list[Floats]:
    """Pixels of the scene, each bent by a smooth random curve."""
    bands = image.shape[2]
    curves = ndimage.gaussian_filter1d(rng.normal(size=(count, bands)), bands / 20)
    bends = np.exp(0.25 * curves / curves.std(axis=1, keepdims=True))
    return list(rng.choice(image.reshape(-1, bands), count) * bends)


def _implant(
    image: Floats,
    taken: Bools,
    materials: list[Floats],
    shares: tuple[float, float],
    rng: np.random.Generator,
) -> Bools:
    """Mix an object of each material into the image, away from what is taken. Gives their pixels.

    Objects are 1 to 3 pixels each way, and vary in brightness and a little in shape.
    """
    placed, bands = np.zeros_like(taken), image.shape[2]
    for material in materials:
        free = ~ndimage.maximum_filter(taken, 11)
        row, column = rng.choice(np.argwhere(free[:-3, :-3]))
        spot = np.s_[row : row + rng.integers(1, 4), column : column + rng.integers(1, 4)]
        curve = ndimage.gaussian_filter1d(rng.normal(size=bands), bands / 20)
        own = material * rng.uniform(0.8, 1.2) * np.exp(0.05 * curve / curve.std())
        image[spot] += rng.uniform(*shares) * (own - image[spot])
        taken[spot] = placed[spot] = True
    return placed
