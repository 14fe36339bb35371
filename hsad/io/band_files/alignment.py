"""Bands that are out of line with each other, which makes every edge look anomalous.

Bands are compared by the strength of their edges, since a leaf is darker than soil in one band and
brighter in the next. Only a shift by whole pixels is undone, so no value is changed.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from ..._types import Bools, Floats, Ints, Numbers, Region
from ...image import arrays
from ...image.cube import Cube

_WINDOW, _SMALL_WINDOW, _SMALLEST = 512, 192, 32  # pixels along a side
_MOST_CHECKED = 8
_ALIKE = 0.25  # the correlation of two bands' edges, below which a match may be chance
_CLEAR_GAIN = 0.1  # in that correlation, by which a shift must beat leaving a band as it is
_REGISTER = "Register the bands first, for example with the camera maker's software."


def misalignment(parts: Sequence[Cube], names: Sequence[str]) -> list[str]:
    """A note, if any of a sample of the bands lies clearly out of line."""
    chosen = np.unique(np.linspace(0, len(parts) - 1, _MOST_CHECKED).astype(int)).tolist()
    shifts, _ = _shifts([parts[k] for k in chosen], _window(parts[0], 0.5, 0.5, _SMALL_WINDOW))
    if np.abs(shifts).max() < 2:  # the spectrometers of one sensor may be a pixel apart
        return []
    worst = np.abs(shifts).max(axis=1).argmax()
    return [
        f"The bands are not aligned: {names[chosen[worst]]} is {np.abs(shifts).max()} pixel(s) out "
        f"of line, so edges will look anomalous. {_REGISTER}"
    ]


def aligned(parts: Sequence[Cube], names: Sequence[str]) -> tuple[list[Cube], list[str]]:
    """The images of a camera's lenses, shifted onto one of them, and notes on how well they fit."""
    shifts, matched = _shifts(parts, _window(parts[0], 0.5, 0.5, _WINDOW), gain=0)
    moved, notes = list(map(_shifted, parts, shifts)), []
    if shifts.any():
        fixed = names[int(np.abs(shifts).sum(axis=1).argmin())]
        notes.append(
            f"Aligned the bands with {fixed}, by shifts of up to {np.abs(shifts).max()} pixel(s). "
            "The border that a band lacks is left out."
        )
    side = min(_SMALL_WINDOW, *(size // 2 for size in parts[0].shape[:2]))
    corners = (_window(parts[0], down, across, side) for down in (0, 1) for across in (0, 1))
    remaining = max(np.abs(_shifts(moved, corner)[0]).max() for corner in corners)
    if not matched.all():
        lost = names[int(matched.argmin())]
        notes.append(
            f"{lost} is from a lens of its own, and has too few edges in common with the other "
            f"bands to be aligned. If edges look anomalous, that is why. {_REGISTER}"
        )
    elif remaining:
        notes.append(
            f"Towards the corners the bands are not aligned, by up to {remaining} pixel(s), so "
            f"edges there will look anomalous. {_REGISTER}"
        )
    return moved, notes


def _window(cube: Cube, down: float, across: float, side: int) -> Region:
    """A square that lies these shares of the way down and across."""
    rows, columns = (
        slice(start := int(share * max(size - side, 0)), min(start + side, size))
        for share, size in zip((down, across), cube.shape[:2], strict=True)
    )
    return rows, columns


def _shifts(parts: Sequence[Cube], window: Region, gain: float = _CLEAR_GAIN) -> tuple[Ints, Bools]:
    """The rows and columns to move each band by, and whether its place could be told."""
    shifts, matched = np.zeros((len(parts), 2), int), np.ones(len(parts), bool)
    if min(arrays.extent(window)) < _SMALLEST:
        return shifts, matched
    edges = [_edges(part.tile(window)) for part in parts]
    between, likeness = np.zeros((len(parts), *shifts.shape), int), np.zeros((len(parts),) * 2)
    for a, b in combinations(range(len(parts)), 2):
        between[a, b], likeness[a, b] = _match(edges[a], edges[b], gain)
    between, likeness = between - between.swapaxes(0, 1), likeness + likeness.T
    # From the band that is most like the rest, each is placed by its best match among those placed.
    matched = np.arange(len(parts)) == likeness.sum(axis=1).argmax()
    while (links := likeness * np.outer(matched, ~matched)).max() >= _ALIKE:
        a, b = divmod(int(links.argmax()), len(parts))
        shifts[b], matched[b] = shifts[a] + between[a, b], True
    known = shifts[matched]
    central = known[np.abs(known[:, None] - known).sum(axis=(1, 2)).argmin()]
    return np.where(matched[:, None], shifts - central, 0), matched


def _edges(part: Cube) -> Floats:
    image = part.read()[..., 0]
    image[~(np.abs(image) < 1e30) | ~part.usable] = np.nan
    # The root keeps a few glints from outweighing all other edges.
    strength = np.sqrt(np.hypot(*np.gradient(image)))
    known = ~np.isnan(strength)
    return np.where(known, strength - strength[known].mean(), 0) if known.any() else 0.0 * known


def _match(fixed: Floats, moving: Floats, gain: float) -> tuple[Ints, float]:
    """The shift that lays one image on the other, if it gains this much, and their correlation."""
    taper = np.outer(*(np.hanning(size) for size in fixed.shape))
    cross = np.fft.rfft2(fixed * taper) * np.fft.rfft2(moving * taper).conj()
    # Halfway to phase correlation: its sharp peak, without all its weight on noise.
    surface = np.fft.irfft2(cross / (np.sqrt(np.abs(cross)) + 1e-30), fixed.shape)
    half = np.array(fixed.shape) // 2
    shift = (np.unravel_index(surface.argmax(), surface.shape) + half) % fixed.shape - half
    here, there = _overlap(fixed.shape, shift), _overlap(fixed.shape, -shift)
    before, after = _correlation(fixed, moving), _correlation(fixed[here], moving[there])
    is_clear = after > before + gain and (np.abs(shift) <= half // 2).all()
    return (shift, after) if is_clear else (0 * shift, before)


def _correlation(first: Floats, second: Floats) -> float:
    first, second = first - first.mean(), second - second.mean()
    return float(np.vdot(first, second) / (np.linalg.norm(first) * np.linalg.norm(second) + 1e-30))


def _overlap(shape: Sequence[int], shift: Ints) -> Region:
    """The part of an image that it still covers after a shift."""
    rows, columns = (
        slice(max(by, 0), size + min(by, 0)) for size, by in zip(shape, shift, strict=False)
    )
    return rows, columns


def _shifted(part: Cube, shift: Ints) -> Cube:
    if not shift.any():
        return part
    valid = np.zeros(part.shape[:2], bool)
    valid[_overlap(part.shape, shift)] = part.usable[_overlap(part.shape, -shift)]
    return replace(part, source=_Shifted(part.source, shift), valid=valid)


class _Shifted:
    """A source moved down and to the right, with its edge repeated where it has no pixels."""

    def __init__(self, source: arrays.Source, shift: Ints) -> None:
        self._source, self._shift = source, shift
        self.shape, self.dtype, self.grain = source.shape, source.dtype, arrays.grain(source)

    def __getitem__(self, key: arrays.Key) -> Numbers:
        rows, columns = (
            np.clip(np.arange(part.start, part.stop) - by, 0, size - 1)
            for part, by, size in zip(key, self._shift, self.shape, strict=False)
        )
        spans = (slice(int(each[0]), int(each[-1]) + 1) for each in (rows, columns))
        return self._source[*spans, key[2]][np.ix_(rows - rows[0], columns - columns[0])]
