"""A simulated scene in which the strongest objects are not the wanted ones."""

import numpy as np

WAVELENGTHS = np.linspace(400, 1000, 30)
ROOFS = [(row, column) for row in (6, 15, 24) for column in (6, 17, 28, 39)]
TARGETS = [(38, column) for column in (6, 17, 28, 39)]


def cluttered(seed):
    """Twelve bright roofs and four fainter targets. Seeds share the materials and the places."""
    rng = np.random.default_rng(seed)
    image = rng.normal(size=(48, 48, 30)) + 5 * rng.normal(size=(48, 48, 1)) + 100
    for places, centre, height in ((ROOFS, 500, 60), (TARGETS, 680, 7)):
        for place in places:
            bump = np.exp(-0.5 * ((WAVELENGTHS - centre - 12 * rng.normal()) / 50) ** 2)
            image[place] += height * bump
    return image


def peaks(objects):
    return [(found.row, found.column) for found in objects]
