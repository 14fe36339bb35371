"""The two spatial filters of `auto` that NumPy and scikit-image do too slowly."""

import numpy as np

from .._types import Bools, Floats, Ints
from . import compiled
from .algebra import squared_distance


@compiled
def add_closeness(
    features: Floats,
    size: int,
    valid: Bools,
    offsets: Ints,
    floor: float,
    sums: Floats,
    counts: Floats,
) -> None:
    """For each pair of valid pixels an offset apart, add 1 / √(distance² + floor) to both.

    ``features`` is a workspace with a pixel in each row. Offsets point down or along the row.
    """
    rows, columns = valid.shape
    for r in range(rows):
        for k in range(len(offsets)):
            below, across = r + offsets[k, 0], offsets[k, 1]
            for c in range(max(0, -across), min(columns, columns - across) if below < rows else 0):
                if valid[r, c] and valid[below, c + across]:
                    here, there = r * columns + c, below * columns + c + across
                    square = squared_distance(features, here, features, there, size)
                    closeness = 1 / np.sqrt(square + floor)
                    sums[here] += closeness
                    sums[there] += closeness
                    counts[here] += 1
                    counts[there] += 1


@compiled
def flatten_peaks(
    image: Floats, order: Ints, columns: int, size: int, parent: Ints, boxes: Ints
) -> None:
    """A diameter opening in place: lower each peak until it no longer fits in a size × size box.

    ``order`` lists the valid pixels of the flat image from the highest down, and ``parent`` starts
    as −1. Peaks grow by union-find, each with its box as (−top, bottom, −left, right).
    """
    rows = len(image) // columns
    for pixel in order:
        r, c = pixel // columns, pixel % columns
        parent[pixel] = pixel
        boxes[pixel, 0], boxes[pixel, 1], boxes[pixel, 2], boxes[pixel, 3] = -r, r, -c, c
        for i in range(max(r - 1, 0), min(r + 2, rows)):
            for j in range(max(c - 1, 0), min(c + 2, columns)):
                root = i * columns + j
                if parent[root] < 0:
                    continue
                while parent[root] != root:
                    parent[root] = parent[parent[root]]
                    root = parent[root]
                if max(boxes[root, 0] + boxes[root, 1], boxes[root, 2] + boxes[root, 3]) < size:
                    parent[root] = pixel
                for side in range(4):
                    boxes[pixel, side] = max(boxes[pixel, side], boxes[root, side])
    for k in range(len(order) - 1, -1, -1):
        image[order[k]] = image[parent[order[k]]]
