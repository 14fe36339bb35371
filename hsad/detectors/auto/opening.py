"""The diameter opening, which lowers each peak until it no longer fits in a square."""

import sys
from functools import cache
from itertools import count
from typing import Any

import numpy as np

from ..._types import Floats

_INTERPRETED_PIXELS = 50_000  # up to here, Python is done before numba has loaded
_calls = count(1)  # one scene makes a call for each of its scales


def opened(image: Floats, size: int) -> Floats:
    """NaN is treated as the world beyond the image."""
    padded = np.pad(image, 1, constant_values=np.nan)
    flat, width = padded.ravel(), padded.shape[1]
    order = _descending(flat)
    parent, boxes = np.full(flat.size, -1, np.int32), np.empty(4 * flat.size, np.int32)
    if _worth_compiling(image):
        _compiled()(order, width, size, parent, boxes)
    else:
        roots = parent.tolist()
        _flood(order.tolist(), width, size, roots, [0] * len(boxes))
        parent = np.array(roots)
    return np.where(parent < 0, flat, flat[parent]).reshape(padded.shape)[1:-1, 1:-1]


def _worth_compiling(image: Floats) -> bool:
    """For a large image, or in a process that has come back for more, and so will again."""
    return image.size > _INTERPRETED_PIXELS or "hsad.kernels" in sys.modules or next(_calls) > 3


def _descending(values: Floats) -> Any:
    """The positions of the values that are not NaN, from the highest down. None is negative."""
    known = np.count_nonzero(~np.isnan(values))
    if values.dtype != np.float32:
        return np.argsort(-values)[:known].astype(np.int32)
    # Such floats sort as their bits do, and sorting keys is several times quicker than argsort.
    keys = np.abs(values).view(np.uint32).astype(np.uint64) << np.uint64(32)
    keys |= np.arange(len(values), dtype=np.uint64)
    keys.sort()
    return keys[:known][::-1].astype(np.int32)


@cache
def _compiled() -> Any:
    from ...kernels import compiled

    return compiled(_flood)


def _flood(order: Any, width: int, size: int, parent: Any, boxes: Any) -> None:
    """Point each pixel at the one whose level it is lowered to. Runs compiled, or on lists.

    Peaks grow by union-find, each with its box as (top, bottom, left, right). One that has outgrown
    the square joins no other, and has a top of −1.
    """
    around = (-width - 1, -width, -width + 1, -1, 1, width - 1, width, width + 1)
    for pixel in order:
        top = bottom = pixel // width
        left = right = pixel - top * width
        parent[pixel], wide = pixel, False
        for step in around:
            root = pixel + step
            if parent[root] < 0:
                continue
            while parent[root] != root:
                parent[root] = parent[parent[root]]
                root = parent[root]
            if root == pixel:
                continue
            if boxes[4 * root] < 0:
                wide = True
            else:
                parent[root] = pixel
                top, bottom = min(top, boxes[4 * root]), max(bottom, boxes[4 * root + 1])
                left, right = min(left, boxes[4 * root + 2]), max(right, boxes[4 * root + 3])
        boxes[4 * pixel] = -1 if wide or max(bottom - top, right - left) >= size else top
        boxes[4 * pixel + 1], boxes[4 * pixel + 2], boxes[4 * pixel + 3] = bottom, left, right
    for k in range(len(order) - 1, -1, -1):
        parent[order[k]] = parent[parent[order[k]]]
