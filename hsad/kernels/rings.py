"""The rings around one row of pixels: their members, and their scatter or Gram matrices."""

from typing import NamedTuple

import numpy as np

from .._types import Bools, Floats, Ints
from . import compiled, inner
from .algebra import add_products, clear, dot
from .simd import LANES, LINE, workspace
from .tracing import Array, Value, Variable, loop, splat, traced

_CHUNK = 64  # pixels multiplied at a time, so that they stay in cache
_DRIFT = 16.0  # sliding sums restart once they have been this many times their present size
# Rows of `Scratch.vectors`. Solvers take their right-hand side from the first.
TARGET, MEAN, _SUM, _PILOT, SOLUTION, FITTED = range(6)


class RingRow(NamedTuple):
    """A row of pixels and their rings."""

    pixels: Floats
    """A workspace with a tile's pixels in its rows."""
    bands: int
    first: int
    """The index in ``pixels`` of the row's first centre."""
    members: Ints
    """For each column, its ring's indices in ``pixels``, ascending."""
    counts: Ints
    """For each column, how many of those there are. Kernels skip a column that has none."""


class Scratch(NamedTuple):
    listed: Ints
    weights: Floats
    """Pixels that are to be added to ``matrix``, and their weights."""
    matrix: Floats
    vectors: Floats
    samples: Floats
    """The rows whose products are being added: pixels, or for a Gram matrix bands."""
    weighted: Floats


def scratch(ring: int, bands: int) -> Scratch:
    """Room for the kernels. Their matrix is the smaller of the Gram and the scatter matrix."""
    size = min(ring, bands)
    return Scratch(
        listed=np.zeros(2 * ring, np.intp),
        weights=np.zeros(2 * ring),
        matrix=workspace(size, size),
        vectors=workspace(FITTED, bands),
        samples=workspace(max(_CHUNK + 2, bands), size),
        weighted=workspace(_CHUNK + 2, size),
    )


@compiled
def list_rings(
    member: Bools, outer: Ints, hole: Ints, wanted: Bools, members: Ints, counts: Ints
) -> None:
    """Fill a `RingRow`'s lists. Each column's two squares are (top, bottom, left, right)."""
    for column in range(len(counts)):
        count = 0
        if wanted[column]:
            for r in range(outer[column, 0], outer[column, 1]):
                crosses = hole[column, 0] <= r < hole[column, 1]
                for c in range(outer[column, 2], outer[column, 3]):
                    if member[r, c] and not (crosses and hole[column, 2] <= c < hole[column, 3]):
                        members[column, count] = r * member.shape[1] + c
                        count += 1
        counts[column] = count


@inner
def slide(row: RingRow, s: Scratch, previous: int, column: int, peak: float) -> tuple[float, float]:
    """Bring the matrix from one ring's scatter to another's, or from nothing if ``previous`` is −1.

    Leaves the mean, and the centre less the mean as the target. Gives the trace, and the ``peak``
    for the next call: the largest trace about the pilot since the sums restarted. A very bright
    pixel leaves rounding errors behind when it goes, and a pilot far from the mean costs digits.
    Either shows as a peak far above the trace.
    """
    count = row.counts[column]
    while True:
        before = 0.0
        if previous < 0:
            clear(s.matrix)
            clear(s.vectors)
            average(row.pixels, row.members, column, count, s.vectors, _PILOT, row.bands)
            peak = 0.0
        else:
            before = 1 / row.counts[previous]
        add_listed(row, s, _list_changes(row, s, previous, column), before, -1 / count)
        trace = 0.0
        for j in range(row.bands):
            trace += s.matrix[j, j]
        raw = trace + dot(s.vectors, _SUM, s.vectors, _SUM, row.bands) / count
        peak = raw if raw > peak else peak
        if previous < 0 or peak <= _DRIFT * trace:
            _centre(row.pixels, row.first + column, 1 / count, s.vectors, row.bands)
            return trace, peak
        previous = -1


@inner
def _list_changes(row: RingRow, s: Scratch, previous: int, column: int) -> int:
    """List what enters with weight 1, and what leaves with −1, by merging the two rings."""
    olds, news, end = row.counts[previous] if previous >= 0 else 0, row.counts[column], 2**62
    old = new = changes = 0
    while old < olds or new < news:
        was = row.members[previous, old] if old < olds else end
        now = row.members[column, new] if new < news else end
        if was != now:
            s.listed[changes] = now if now < was else was
            s.weights[changes] = 1.0 if now < was else -1.0
            changes += 1
        old += was <= now
        new += now <= was
    return changes


@inner
def add_listed(row: RingRow, s: Scratch, count: int, before: float, after: float) -> None:
    """Add Σ weight · ddᵀ to the matrix and Σ weight · d to the sum, where d = pixel − pilot.

    The sum's own product is added too, times ``before`` as it was and times ``after`` as it ends.
    That moves a scatter matrix from one mean to the next.
    """
    for start in range(0, count, _CHUNK):
        last = start + _CHUNK >= count
        size = count - start if last else _CHUNK
        _stage_sum(s.vectors, 0.0 if start else before, s.samples, s.weighted, size, row.bands)
        for k in range(size):
            pixel, weight = s.listed[start + k], s.weights[start + k]
            _stage(row.pixels, pixel, weight, s.vectors, s.samples, s.weighted, k, row.bands)
        _stage_sum(s.vectors, after if last else 0.0, s.samples, s.weighted, size + 1, row.bands)
        add_products(s.matrix, row.bands, s.weighted, s.samples, size + 2)


@inner
def gram(row: RingRow, s: Scratch, column: int) -> None:
    """Fill the matrix with the inner products of the ring's pixels, less the mean."""
    count = row.counts[column]
    for k in range(count):
        pixel = row.members[column, k]
        for j in range(row.bands):
            s.samples[j, k] = row.pixels[pixel, j] - s.vectors[MEAN, j]
    for k in range(count, (count // LINE + 1) * LINE):
        for j in range(row.bands):
            s.samples[j, k] = 0.0
    clear(s.matrix)
    add_products(s.matrix, count, s.samples, s.samples, row.bands)


@traced
def average(
    pixels: Array, members: Array, column: Value, count: Value, v: Array, row: Value, bands: Value
) -> None:
    """A ring's mean, taken about its first pixel so that identical pixels give it exactly."""
    for j in loop(0, bands, LANES):
        base, sums = pixels.load((members[column, 0], j)), Variable(splat(0.0))
        for k in loop(0, count):
            sums.add(pixels.load((members[column, k], j)) - base)
        v.store((row, j), base + sums / count.real())


@traced
def _stage(
    pixels: Array,
    pixel: Value,
    weight: Value,
    v: Array,
    samples: Array,
    weighted: Array,
    k: Value,
    bands: Value,
) -> None:
    for j in loop(0, bands, LANES):
        deviation = pixels.load((pixel, j)) - v.load((_PILOT, j))
        product = weight * deviation
        samples.store((k, j), deviation)
        weighted.store((k, j), product)
        v.store((_SUM, j), v.load((_SUM, j)) + product)


@traced
def _stage_sum(
    v: Array, weight: Value, samples: Array, weighted: Array, k: Value, bands: Value
) -> None:
    for j in loop(0, bands, LANES):
        samples.store((k, j), v.load((_SUM, j)))
        weighted.store((k, j), weight * v.load((_SUM, j)))


@traced
def _centre(pixels: Array, pixel: Value, share: Value, v: Array, bands: Value) -> None:
    for j in loop(0, bands, LANES):
        pilot, offset = v.load((_PILOT, j)), share * v.load((_SUM, j))
        v.store((MEAN, j), pilot + offset)
        v.store((TARGET, j), pixels.load((pixel, j)) - pilot - offset)
