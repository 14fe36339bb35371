"""Simulated scenes with planted targets: one from the air, and one on a conveyor belt."""

import numpy as np

from .._types import Floats
from ..image.cube import Cube

_ROWS, _COLUMNS = 150, 200
_TARGETS = (  # height, width, and the share of each pixel that the target fills
    *[(1, 1, share) for share in (0.3, 0.4, 0.5, 0.6, 0.8)],
    *[(2, 2, 0.5), (2, 3, 0.7), (3, 2, 0.9), (3, 3, 0.6), (4, 3, 0.9), (5, 7, 0.8)],
)


def simulate(seed: int = 0) -> Cube:
    """A labelled 150 × 200 scene of 129 bands, in reflectance × 10,000. It is not real data.

    Six materials mix linearly under a blurring lens and uneven light. Noise is correlated between
    neighbouring bands, and grows beside the water-vapour gaps. Targets are paints and plastics,
    from three tenths of a pixel to 5 × 7 pixels.

    Returns
    -------
    Cube

    Examples
    --------
    >>> simulate().shape
    (150, 200, 129)
    """
    from scipy.ndimage import gaussian_filter

    rng = np.random.default_rng(seed)
    grid = np.arange(400.0, 2451.0, 14.0)
    wavelengths = grid[(np.abs(grid - 1400) > 60) & (np.abs(grid - 1880) > 72)]

    def texture(scale: float) -> Floats:
        noise = gaussian_filter(rng.normal(size=(_ROWS, _COLUMNS)), scale, mode="wrap")
        return noise / noise.std()

    shares = _land_cover(rng, texture(1.5), texture(14))
    image = gaussian_filter(shares, (0.6, 0.6, 0)) @ _materials(wavelengths)
    for _ in range(6):  # no two stands of one material are quite alike
        image *= 1 + 0.015 * texture(rng.uniform(0.7, 6))[..., None] * _wiggle(rng, wavelengths)

    labels = np.zeros((_ROWS, _COLUMNS), bool)
    for cell, (height, width, share) in zip(rng.permutation(20), _TARGETS, strict=False):
        row, column = np.array(divmod(cell, 5)) * (37, 40) + rng.integers(6, 26, 2)
        spot = slice(row, row + height), slice(column, column + width)
        paint = image.mean(axis=(0, 1)) * np.exp(0.22 * _wiggle(rng, wavelengths))
        image[spot] += share * (paint - image[spot])
        labels[spot] = True

    image *= (1 + 0.04 * texture(1) + 0.04 * texture(25))[..., None]
    noise = gaussian_filter(rng.normal(size=image.shape), (0, 0, 0.8))
    level = 0.003 * (1 + 3 * _bump(wavelengths, 1400, 70) + 4 * _bump(wavelengths, 1880, 90))
    image += noise / noise.std() * level * np.sqrt(0.3 + 3 * image)
    return Cube(np.round(image * 1e4).astype(np.int16), wavelengths=wavelengths, labels=labels)


def simulate_belt(seed: int = 0, foreign: int = 0) -> Cube:
    """A 160 × 120 scan of nuts on a belt, in reflectance × 10,000. It is not real data.

    Parameters
    ----------
    seed : int
        Each gives another scan of the same product.
    foreign : int
        How many of the pieces are plastic, of a nut's size and brightness. At most 80.

    Returns
    -------
    Cube
        With 64 bands from 950 to 1,700 nm, and labels that mark the plastic if there is any.

    Examples
    --------
    >>> simulate_belt(seed=3, foreign=2).shape
    (160, 120, 64)
    """
    from scipy.ndimage import gaussian_filter

    rng, w = np.random.default_rng(seed), np.linspace(950, 1700, 64)
    # Water, oil and protein absorb, and kernels, skins and shells hold them in different amounts.
    absorbers = _bump(w, np.array([[1450], [1210], [1510]]), np.array([[70], [35], [45]]))
    nuts = np.array([[0.5, 0.35, 0.2], [0.7, 0.15, 0.1], [0.3, 0.05, 0.3]])
    plastic = 0.5 * np.exp(-0.3 * absorbers.sum(axis=0) - 0.25 * _bump(w, 1660, 18))
    image = np.ones((160, 120, 1)) * np.interp(w, (950, 1700), (0.08, 0.12))
    labels, (rows, columns) = np.zeros((160, 120), bool), np.ogrid[:160, :120]
    for piece, cell in enumerate(rng.permutation(108)[:80]):
        row, column = np.array(divmod(cell, 9)) * 13 + 8 + rng.uniform(-2, 2, 2)
        turned = (rows - row + 1j * (columns - column)) * np.exp(1j * rng.uniform(0, np.pi))
        reach = (turned.real / rng.uniform(4, 6)) ** 2 + (turned.imag / rng.uniform(2.5, 4)) ** 2
        inside = reach < 1
        amounts = nuts[rng.integers(3)] * rng.normal(1, 0.08, 3)
        amounts = amounts * rng.normal(1, 0.05, (inside.sum(), 3))
        labels[inside] = is_foreign = piece >= 80 - foreign
        spectra = plastic if is_foreign else 0.55 * np.exp(-amounts @ absorbers)
        image[inside] = spectra * rng.uniform(0.8, 1.1) * (1 - 0.5 * reach[inside, None])
    image = gaussian_filter(image, (0.5, 0.5, 0)) + rng.normal(0, 0.003, image.shape)
    return Cube(
        np.round(image * 1e4).astype(np.int16), wavelengths=w, labels=labels if foreign else None
    )


def _bump(wavelengths: Floats, centre: Floats | float, width: Floats | float) -> Floats:
    return np.exp(-0.5 * ((wavelengths - centre) / width) ** 2)


def _wiggle(rng: np.random.Generator, wavelengths: Floats) -> Floats:
    """A smooth random curve of unit spread."""
    centres = np.linspace(400, 2450, 14)
    curve = rng.normal(size=len(centres)) @ _bump(wavelengths, centres[:, None], 130)
    return curve / curve.std()


def _materials(w: Floats) -> Floats:
    """Green crop, straw, soil, water, asphalt and roof tile."""
    water_bands = (
        1 - 0.6 * _bump(w, 1450, 80) - 0.75 * _bump(w, 1940, 110) - 0.1 * _bump(w, 1190, 45)
    )
    red_edge = 1 / (1 + np.exp((715 - w) / 16))
    crop = 0.035 + 0.06 * _bump(w, 550, 35) + 0.45 * red_edge * water_bands * _bump(w, 900, 850)
    straw = np.interp(w, (400, 700, 1200, 2450), (0.07, 0.27, 0.43, 0.26)) - 0.07 * _bump(
        w, 2100, 60
    )
    soil = np.interp(w, (400, 650, 1600, 2450), (0.05, 0.16, 0.33, 0.29)) - 0.05 * _bump(
        w, 2200, 30
    )
    water = 0.008 + 0.06 * _bump(w, 500, 120)
    asphalt = np.interp(w, (400, 2450), (0.11, 0.17))
    tile = np.interp(w, (400, 560, 640, 2450), (0.07, 0.1, 0.28, 0.4)) - 0.06 * _bump(w, 880, 90)
    return np.array([crop, straw, soil, water, asphalt, tile])


def _land_cover(rng: np.random.Generator, fine: Floats, broad: Floats) -> Floats:
    """The share of each material in each pixel."""
    row, column = np.mgrid[:_ROWS, :_COLUMNS]
    along, across = 0.97 * column + 0.24 * row, 0.97 * row - 0.24 * column + 50
    field = (along // 38).astype(int) * 8 + (across // 31).astype(int)
    growth = rng.dirichlet((0.7, 0.5, 0.5), field.max() + 1)[field] + 0.03
    growth[..., 0] *= np.exp(0.3 * fine + 0.4 * broad)
    growth[..., 2] *= 1 + 0.3 * np.sin(np.where(field % 2, along, across) * 1.6)  # furrows
    shares = np.zeros((_ROWS, _COLUMNS, 6))
    shares[..., :3] = growth / growth.sum(axis=2, keepdims=True)

    river = np.abs(row - 112 - 13 * np.sin(column / 23) + 0.1 * column - 1.5 * broad)
    village = (along > 118) & (along < 190) & (across > 36) & (across < 60)
    covers = (
        (river < 9 + fine, 0),
        (river < 5, 3),
        ((np.abs(along - 114) < 1.6) | (np.abs(across - 62) < 1.6), 4),
        (village & (along % 24 > 4) & (across % 12 > 3), 5),
    )
    for where, material in covers:
        shares[where] = np.eye(6)[material]
    return shares
