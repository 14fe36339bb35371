"""Kinds: objects of like spectrum, so that 500 trees are one line and the aircraft is the next."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from .._types import Floats, Ints
from .contrast import Contrast
from .objects import DetectedObject

_LEAST_COSINE = 0.75
_BLOCK = 512
KEPT_OPEN = 1000  # kinds stay open to new members: the first so many, and as many of the largest


@dataclass(frozen=True)
class Kind:
    """Objects whose spectra differ from the background's in the same way.

    Attributes
    ----------
    kind : int
        1, 2, ... in order of each kind's strongest object.
    objects : tuple
        In rank order. The `spectrum`, `key_wavelengths` and `match` of the first stand for all.
    """

    kind: int
    objects: tuple[DetectedObject, ...] = field(repr=False)
    count: int
    area: int
    """In pixels, of all its objects."""
    peak_score: float

    @property
    def strongest(self) -> DetectedObject:
        return self.objects[0]


def collect_kinds(objects: Sequence[DetectedObject]) -> list[Kind]:
    """The kinds of objects that come in rank order."""
    members: dict[int, list[DetectedObject]] = {}
    for found in objects:
        if found.kind is not None:
            members.setdefault(found.kind, []).append(found)
    return [
        Kind(
            kind=number,
            objects=tuple(own),
            count=len(own),
            area=sum(found.area for found in own),
            peak_score=max(found.peak_score for found in own),
        )
        for number, own in members.items()
    ]


def assign_kinds(spectra: Floats, contrast: Contrast, apart: Ints | None = None) -> Ints:
    """The kind of each object, from 1. Objects that differ in ``apart`` never share one."""
    return kinds_by_direction(spectra, contrast.directions, apart)


def kinds_by_direction(
    spectra: Floats, directions_of: Callable[[Floats], Floats], apart: Ints | None
) -> Ints:
    """`assign_kinds`, with a function that gives the spectra's directions.

    In rank order, an object joins the kind whose first object is most like it, or founds one. So
    its kind does not depend on weaker objects. Only a bounded number of kinds take new members,
    which keeps the work linear even where no two objects are alike.
    """
    count = len(spectra)
    founders = np.empty(count, int)  # of each object's kind
    sizes = np.zeros(count, int)
    opened, directions = np.empty(0, int), directions_of(spectra[:0])
    for start in range(0, count, _BLOCK):
        block = np.arange(start, min(start + _BLOCK, count))
        candidates = np.concatenate([opened, block])
        directions = np.concatenate([directions, directions_of(spectra[block])])
        cosines = directions[len(opened) :] @ directions.T
        if apart is not None:
            cosines[apart[block, None] != apart[candidates]] = -1
        founders[block] = candidates[_choose_founders(cosines)]
        np.add.at(sizes, founders[block], 1)
        kept = _keep_open(sizes[candidates])
        opened, directions = candidates[kept], directions[kept]
    return np.unique(founders, return_inverse=True)[1] + 1


def _choose_founders(cosines: Floats) -> Ints:
    """The column that each row joins. The last columns are the rows themselves."""
    count = len(cosines)
    earlier = cosines.shape[1] - count
    choice, best = np.zeros(count, int), np.full(count, -1.0)
    if earlier:
        choice = cosines[:, :earlier].argmax(axis=1)
        best = cosines[np.arange(count), choice]
    for row in np.flatnonzero(best <= _LEAST_COSINE).tolist():
        if best[row] <= _LEAST_COSINE:  # no founder in this block has claimed it since
            column = earlier + row
            closer = row + np.flatnonzero(cosines[row:, column] > best[row:])
            choice[closer], best[closer] = column, cosines[closer, column]
            choice[row] = column
    return choice


def _keep_open(sizes: Ints) -> Ints:
    """Which candidates stay open: the first kinds, then the largest, and of equals the newest."""
    kinds = np.flatnonzero(sizes)
    first, later = kinds[:KEPT_OPEN], kinds[KEPT_OPEN:]
    largest = later[np.argsort(sizes[later], kind="stable")][-KEPT_OPEN:]
    return np.concatenate([first, np.sort(largest)])
