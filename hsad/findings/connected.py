"""Which pixels of a mask touch, found without an image of numbers as large as the mask."""

import numpy as np

from .._types import Bools, Ints

_STRIP_PIXELS = 2**20


def group_numbers(mask: Bools, apart: Ints | None = None) -> Ints:
    """For the mask's pixels in reading order, the number of each one's 8-connected group, from 0.

    Pixels that differ in ``apart`` do not join.
    """
    height = max(_STRIP_PIXELS // max(mask.shape[1], 1), 1)
    numbers, seams, count = [], [], 0
    for top in range(0, max(len(mask), 1), height):
        rows = slice(top, top + height + 1)  # its last row is the next strip's first
        strip = _labelled(mask[rows], None if apart is None else apart[rows])
        found = strip[mask[rows]] + (count - 1)
        own = np.count_nonzero(mask[top : top + height])
        numbers.append(found[:own])
        seams.append(found[own:])
        count += int(strip.max(initial=0))
    if len(numbers) == 1:
        return numbers[0]
    again = [below[: len(seam)] for seam, below in zip(seams, numbers[1:], strict=False)]
    return _joined(np.concatenate(seams), np.concatenate(again), count)[np.concatenate(numbers)]


def _labelled(mask: Bools, apart: Ints | None) -> Ints:
    if apart is None:  # SciPy is the quicker to import
        from scipy import ndimage

        return ndimage.label(mask, np.ones((3, 3)))[0]
    from skimage import measure

    return measure.label(np.where(mask, apart.astype(np.int32) + 1, 0), connectivity=2)


def _joined(these: Ints, those: Ints, count: int) -> Ints:
    """A new number for each of ``count``, which is the same for each pair of these and those."""
    from scipy.sparse import coo_array, csgraph

    pairs = coo_array((np.ones(len(these), bool), (these, those)), (count, count))
    return csgraph.connected_components(pairs, directed=False)[1]
