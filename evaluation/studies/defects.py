"""Simulated sensor defects. Each function spoils a (rows, columns, bands) image in place."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.ndimage import gaussian_filter1d

from hsad._types import Floats

Rng = np.random.Generator
Defect = Callable[[Floats, Rng], None]


def spikes(image: Floats, rng: Rng, share: float = 1 / 200, spreads: float | None = None) -> None:
    """One value in a share of the pixels goes to the maximum, or moves by some band spreads."""
    rows, columns = np.nonzero(rng.random(image.shape[:2]) < share)
    bands = rng.integers(image.shape[2], size=len(rows))
    if spreads is None:
        image[rows, columns, bands] = image.max()
    else:
        sizes = spreads * image.std(axis=(0, 1))[bands]
        image[rows, columns, bands] += rng.choice((-1, 1), len(rows)) * sizes


def noisy_bands(image: Floats, rng: Rng, share: float = 0.1, run: bool = False) -> None:
    """Scattered bands become Student noise, or a run of them loud noise that they share."""
    count = round(share * image.shape[2])
    if run:
        bands = rng.integers(image.shape[2] - count) + np.arange(count)
        noise = 8 * gaussian_filter1d(rng.normal(size=(*image.shape[:2], count)), 1.5)
    else:
        bands = rng.choice(image.shape[2], count, replace=False)
        noise = rng.standard_t(2, (*image.shape[:2], count))
    image[..., bands] = image.mean(axis=(0, 1))[bands] + image.std(axis=(0, 1))[bands] * noise


def elements(image: Floats, rng: Rng, count: int = 5, gain: float = 0, part: float = 1) -> None:
    """One band of one column is multiplied by a gain, over a part of the column's length."""
    length = round(part * len(image))
    for _ in range(count):
        top = rng.integers(len(image) - length + 1)
        column, band = rng.integers(image.shape[1:])
        image[top : top + length, column, band] *= gain


def lost_lines(
    image: Floats, rng: Rng, count: int = 2, span: tuple[float, float] = (0.5, 1), level: float = 0
) -> None:
    """A span of the bands of some rows falls to a level, as a share of the image's mean."""
    first, last = (round(end * image.shape[2]) for end in span)
    image[rng.choice(len(image), count, replace=False), :, first:last] = level * image.mean()


def stripes(image: Floats, rng: Rng, size: float = 0.02, share: float = 1) -> None:
    """An error of gain for each band, in a share of the columns."""
    struck = rng.random((image.shape[1], 1)) < share
    image *= 1 + size * struck * rng.normal(size=image.shape[1:])


def offset_stripes(image: Floats, rng: Rng) -> None:
    image += 0.2 * image.std(axis=(0, 1)) * rng.normal(size=image.shape[1:])


def broad_stripes(image: Floats, rng: Rng) -> None:
    image *= 1 + 0.05 * rng.normal(size=(image.shape[1], 1))


def slanted_stripes(
    image: Floats, rng: Rng, slope: float = 0.23, size: float = 0.02, bilinear: bool = True
) -> None:
    """An error of gain for each element and band, before the image was turned and resampled."""
    rows, columns = np.indices(image.shape[:2])
    place = (columns - slope * rows) / np.hypot(1, slope)
    element, part = np.divmod(place - place.min() + rng.random(), 1)
    element, part = element.astype(int), part[..., None] * bilinear
    errors = size * rng.normal(size=(element.max() + 2, image.shape[2]))
    image *= 1 + (1 - part) * errors[element] + part * errors[element + 1]


def dark_ground(image: Floats, rng: Rng) -> None:
    """Noise in every band outweighs the ground's own spread."""
    image += 1.5 * image.std(axis=(0, 1)) * rng.normal(size=image.shape)


def faults_in_the_dark(image: Floats, rng: Rng) -> None:
    errors = np.ones_like(image)
    slanted_stripes(errors, rng, size=2)
    errors = (errors - 1) * image.std(axis=(0, 1))
    dark_ground(image, rng)
    image += errors
    spikes(image, rng, spreads=15)


def all_five(image: Floats, rng: Rng) -> None:
    for defect in (stripes, spikes, noisy_bands, elements, lost_lines):
        defect(image, rng)


def turned(image: Floats, rng: Rng) -> None:
    all_five(image.swapaxes(0, 1), rng)


DEFECTS: dict[str, Defect] = {
    "none": lambda image, rng: None,
    "a spike at the maximum in 1 pixel of 200": spikes,
    "a tenth of the bands are Student noise": noisy_bands,
    "5 dead elements": elements,
    "2 lines lose the upper half of the bands": lost_lines,
    "2 % gain error by column and band": stripes,
    "all five": all_five,
    "all five, rows for columns": turned,
    "a spike of one spread in 1 pixel of 20": partial(spikes, share=0.05, spreads=1),
    "a run of a fifth of the bands shares loud noise": partial(noisy_bands, share=0.2, run=True),
    "60 elements at 1.5 times their gain": partial(elements, count=60, gain=1.5),
    "5 elements dead for a third of the scan": partial(elements, part=1 / 3),
    "6 lines stick in the middle bands": partial(lost_lines, count=6, span=(0.3, 0.5), level=0.1),
    "6 % gain error by column and band": partial(stripes, size=0.06),
    "5 % gain error in a tenth of the columns": partial(stripes, size=0.05, share=0.1),
    "offsets of a fifth of a spread": offset_stripes,
    "5 % gain error by column alone": broad_stripes,
    "2 % gain stripes that slant by 0.23": slanted_stripes,
    "6 % gain stripes that slant by -1.6, nearest neighbour": partial(
        slanted_stripes, slope=-1.6, size=0.06, bilinear=False
    ),
    "dark ground: noise of 1.5 spreads": dark_ground,
    "dark ground with slanting stripes and spikes": faults_in_the_dark,
}
