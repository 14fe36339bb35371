"""Statistics that outliers do not move, made quick for many bands at once."""

import numpy as np

from ..._types import Floats, Ints, Numbers

MAD_TO_DEVIATION = 1.4826


def stratified(pixels: Numbers, count: int) -> Ints:
    """The positions of at most ``count`` pixels, spread evenly from dark to bright.

    They are chosen by value, so the same ones are chosen from a flipped or transposed image.
    """
    count = min(count, len(pixels))
    some = pixels[:, :: -(-pixels.shape[1] // 12)]
    order = np.argsort(some @ np.sqrt(np.arange(20.0, 20 + some.shape[1])))
    return order[((np.arange(count) + 0.5) * len(pixels) / count).astype(int)]


def sorted_columns(values: Floats) -> Floats:
    """Each column as a sorted row. Sorting is vectorised, and quicker than `numpy.median`."""
    rows = np.array(values.T, order="C")
    rows.sort(axis=1)
    return rows


def medians(values: Floats) -> Floats:
    """Of each column."""
    return _middles(sorted_columns(values))


def robust_deviation(values: Floats) -> Floats:
    """Of each column, from its median absolute deviation."""
    ordered, half = sorted_columns(values), len(values) // 2
    middle = _middles(ordered)[:, None]
    # The nearest half of the values are a run of the sorted ones, so no second sort is needed.
    reach = np.maximum(middle - ordered[:, : len(values) - half], ordered[:, half:] - middle)
    return MAD_TO_DEVIATION * reach.min(axis=1)


def _middles(ordered: Floats) -> Floats:
    count = ordered.shape[1]
    return (ordered[:, (count - 1) // 2] + ordered[:, count // 2]) / 2
