"""Lazy views over anything that can be sliced like an array.

A source has ``shape``, ``dtype``, and a ``__getitem__`` that takes one explicit slice per axis.
It may have a ``grain``: the shape of the smallest piece that it reads efficiently. Sources pickle
without their data unless they live in memory, so cluster workers read files themselves.
"""

from collections.abc import Callable, Sequence
from numbers import Integral
from typing import Any, Protocol

import numpy as np

from .._types import Bools, Ints, Numbers, Region

Key = tuple[slice, ...]

_MOST_RUNS = 16


class Source(Protocol):
    @property
    def shape(self) -> tuple[int, ...]: ...
    @property
    def dtype(self) -> np.dtype[Any]: ...
    def __getitem__(self, key: Key, /) -> Numbers: ...


def whole(shape: Sequence[int]) -> Key:
    """The key that selects everything."""
    return tuple(slice(0, size) for size in shape)


def explicit(key: Any, shape: Sequence[int]) -> list[int | slice]:
    """An index as NumPy takes it, as a whole number or a slice for each axis, counted from 0."""
    parts = list(key) if isinstance(key, tuple) else [key]
    at = next((k for k, part in enumerate(parts) if part is ...), len(parts))
    parts[at : at + 1] = [slice(None)] * (len(shape) - len(parts) + (at < len(parts)))
    if len(parts) != len(shape) or not all(isinstance(p, slice | Integral) for p in parts):
        raise IndexError("A cube takes up to three slices or whole numbers. Use read() for more.")
    found: list[int | slice] = []
    for part, size in zip(parts, shape, strict=True):
        chosen: Any = range(size)[part]
        if isinstance(chosen, range):
            chosen = slice(chosen.start, None if chosen.stop < 0 else chosen.stop, chosen.step)
        found.append(chosen)
    return found


def extent(key: Sequence[slice]) -> tuple[int, ...]:
    """The shape that a key selects."""
    return tuple(part.stop - part.start for part in key)


def equals(stored: Numbers, fill: float) -> Bools:
    """Where values are ``fill``. Headers round float32's extremes, so those match loosely."""
    if stored.dtype.kind == "f" and 3.39e38 < abs(fill) < 3.41e38:
        wide = np.float64(np.sign(fill))
        return (stored * wide > 3.39e38) & (stored * wide < 3.41e38)
    with np.errstate(over="ignore", invalid="ignore"):
        return stored == float(fill)


def read_all(source: Source) -> Numbers:
    return source[whole(source.shape)]


def grain(source: Source) -> tuple[int, ...]:
    """The shape of the pieces in which a source is best read."""
    if isinstance(source, np.ndarray):
        steps = [abs(step) * (n > 1) for step, n in zip(source.strides, source.shape, strict=True)]
        slowest = sorted(range(source.ndim), key=lambda axis: -steps[axis])
        # Whole lines along the faster of the two image axes.
        line = max((0, 1), key=slowest.index)
        return tuple(n if axis in (line, 2) else 1 for axis, n in enumerate(source.shape))
    return getattr(source, "grain", (1,) * len(source.shape))


def split(shape: Sequence[int], unit: Sequence[int], pixels: int, most: int = 0) -> list[Region]:
    """Cover an image with regions of about ``pixels``, made of whole units.

    A unit larger than ``pixels`` is kept whole up to ``most`` pixels, and cut beyond that.
    """
    rows, columns = shape[:2]
    height, width = min(unit[0], rows), min(unit[1], columns)
    most = max(most, pixels)
    if height * width > most:
        height = max(1, most // width)
        width = min(width, most)
    else:
        width = min(columns, width * max(1, pixels // (height * width)))
        if width == columns:
            height *= max(1, pixels // (height * width))
    return [
        (slice(r, min(r + height, rows)), slice(c, min(c + width, columns)))
        for r in range(0, rows, height)
        for c in range(0, columns, width)
    ]


def band_picker(bands: Ints) -> Callable[[Numbers], Numbers]:
    """``block[..., bands]``. Joining runs of bands spares that index's band-major copy."""
    runs = np.split(bands, np.flatnonzero(np.diff(bands) != 1) + 1)
    if not len(bands) or len(runs) > _MOST_RUNS:
        return lambda block: block[..., bands]
    parts = [slice(run[0], run[-1] + 1) for run in runs]
    return lambda block: np.concatenate([block[..., part] for part in parts], axis=-1)


def crop(source: Source, region: Region) -> Source:
    """A (rows, columns, bands) source cut to a region, without reading it."""
    if isinstance(source, np.ndarray):
        return source[region]
    return source.crop(region) if hasattr(source, "crop") else _Window(source, region)


def transpose(source: Source, axes: Sequence[int]) -> Source:
    if isinstance(source, np.ndarray):
        return source.transpose(axes)
    return _Transposed(source, tuple(axes))


def overlap(one: Region, other: Region) -> Region | None:
    """The part that two regions share, if there is one."""
    top, bottom = max(one[0].start, other[0].start), min(one[0].stop, other[0].stop)
    if top >= bottom:
        return None
    left, right = max(one[1].start, other[1].start), min(one[1].stop, other[1].stop)
    return (slice(top, bottom), slice(left, right)) if left < right else None


def relative(inner: Region, outer: Region) -> Region:
    """``inner`` in the coordinates of ``outer``."""
    return shift(inner, (-outer[0].start, -outer[1].start))


def shift(region: Sequence[slice], by: Sequence[int]) -> Region:
    rows, columns = region[:2]
    return (
        slice(rows.start + by[0], rows.stop + by[0]),
        slice(columns.start + by[1], columns.stop + by[1]),
    )


def widen(region: Region, reach: int, shape: Sequence[int]) -> Region:
    """A region with a halo, inside the image."""
    rows, columns = (
        slice(max(part.start - reach, 0), min(part.stop + reach, size))
        for part, size in zip(region, shape[:2], strict=True)
    )
    return rows, columns


class _Window:
    def __init__(self, source: Source, region: Region) -> None:
        self._source, self._origin = source, (region[0].start, region[1].start)
        self.shape = (*extent(region), source.shape[2])
        self.dtype, self.grain = source.dtype, grain(source)

    def __getitem__(self, key: Key) -> Numbers:
        return self._source[*shift(key, self._origin), key[2]]


class _Transposed:
    def __init__(self, source: Source, axes: tuple[int, ...]) -> None:
        self._source, self._axes, self.dtype = source, axes, source.dtype
        self.shape = tuple(source.shape[axis] for axis in axes)
        self.grain = tuple(grain(source)[axis] for axis in axes)

    def __getitem__(self, key: Key) -> Numbers:
        stored = tuple(key[self._axes.index(axis)] for axis in range(len(key)))
        return self._source[stored].transpose(self._axes)


class Folded:
    """A pixels × bands matrix as (lines, pixels in a line, bands)."""

    def __init__(self, matrix: Source, lines: int) -> None:
        self._matrix, self.dtype = matrix, matrix.dtype
        self.shape = (lines, matrix.shape[0] // lines, matrix.shape[1])
        self.grain = (1, *self.shape[1:])

    def __getitem__(self, key: Key) -> Numbers:
        lines, along, bands = key
        length = self.shape[1]
        part = self._matrix[slice(lines.start * length, lines.stop * length), bands]
        return part.reshape(-1, length, part.shape[1])[:, along]


class Joined:
    """Chosen bands of several (rows, columns, bands) sources, side by side."""

    def __init__(self, sources: Sequence[Source], order: Sequence[int]) -> None:
        self._sources, self._order = sources, np.asarray(order)
        self.shape = (*sources[0].shape[:2], len(order))
        self.dtype = np.result_type(*(source.dtype for source in sources))
        self.grain = grain(sources[0])

    def __getitem__(self, key: Key) -> Numbers:
        parts = [source[key[0], key[1], slice(0, source.shape[2])] for source in self._sources]
        return np.concatenate(parts, axis=2).take(self._order[key[2]], axis=2)


class Stacked:
    """All the bands of several (rows, columns, bands) sources. Only those asked for are read."""

    def __init__(self, sources: Sequence[Source]) -> None:
        self._sources = sources
        self.shape = (*sources[0].shape[:2], sum(source.shape[2] for source in sources))
        self.dtype = np.result_type(*{source.dtype for source in sources})
        self.grain = grain(sources[0])

    def __getitem__(self, key: Key) -> Numbers:
        rows, columns, bands = key
        height, width, depth = extent(key)
        out, first = np.empty((depth, height, width), self.dtype).transpose(1, 2, 0), 0
        for source in self._sources:
            start, stop = max(bands.start, first), min(bands.stop, first + source.shape[2])
            if start < stop:
                part = source[rows, columns, slice(start - first, stop - first)]
                out[..., start - bands.start : stop - bands.start] = part
            first += source.shape[2]
        return out


class Squeezed:
    """The ``kept`` axes of a source whose others have length one. None stands for a new axis."""

    def __init__(self, source: Source, kept: Sequence[int | None]) -> None:
        self._source, self._kept, self.dtype = source, kept, source.dtype
        self.shape = tuple(1 if axis is None else source.shape[axis] for axis in kept)
        self.grain = tuple(1 if axis is None else grain(source)[axis] for axis in kept)

    def __getitem__(self, key: Key) -> Numbers:
        parts = dict(zip(self._kept, key, strict=True))
        stored = tuple(parts.get(axis, slice(0, 1)) for axis in range(len(self._source.shape)))
        return self._source[stored].reshape(extent(key))


def as_band(image: Source) -> Source:
    """An image, with or without other axes of length one, as (rows, columns, 1)."""
    return Squeezed(image, [*(axis for axis, size in enumerate(image.shape) if size > 1), None])
