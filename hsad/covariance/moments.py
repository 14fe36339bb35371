"""Moments of a set of samples, which merge exactly across blocks, threads, folds and workers."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce

import numpy as np

from .._types import Floats


@dataclass(frozen=True)
class Moments:
    """Count, mean and sums over the deviations d = x − mean.

    ``scatter`` is Σ ddᵀ. Ledoit-Wolf needs ``fourth``, Σ |d|⁴, and that needs ``third``,
    Σ |d|² d, to be moved to another mean.
    """

    count: int
    mean: Floats
    scatter: Floats
    third: Floats
    fourth: float

    @staticmethod
    def of(samples: Floats) -> "Moments":
        """The moments of an (n, p) array."""
        accumulator = Accumulator(samples.shape[1])
        accumulator.add(samples)
        return accumulator.result()

    @staticmethod
    def from_sums(
        count: int, pilot: Floats, first: Floats, second: Floats, third: Floats, fourth: float
    ) -> "Moments":
        """From Σ d, Σ ddᵀ, Σ |d|² d and Σ |d|⁴, where d = x − pilot."""
        offset = first / max(count, 1)
        scatter = second - count * np.outer(offset, offset)
        third = third - _gain(count, scatter, np.zeros_like(third), offset)[0]
        fourth = fourth - _gain(count, scatter, third, offset)[1]
        return Moments(count, pilot + offset, scatter, third, float(fourth))

    def about(self, centre: Floats) -> "Moments":
        """The same sums, with deviations taken from ``centre``. These no longer merge."""
        offset = self.mean - centre
        third, fourth = _gain(self.count, self.scatter, self.third, offset)
        scatter = self.scatter + np.outer(self.count * offset, offset)
        return Moments(self.count, centre, scatter, self.third + third, self.fourth + fourth)

    def __add__(self, other: "Moments") -> "Moments":
        if not (self.count and other.count):
            return self if self.count else other
        count = self.count + other.count
        mean = self.mean + (other.mean - self.mean) * (other.count / count)
        a, b = self.about(mean), other.about(mean)
        return Moments(count, mean, a.scatter + b.scatter, a.third + b.third, a.fourth + b.fourth)


def merge(parts: Iterable[Moments]) -> Moments:
    """The moments of the union of disjoint sets."""
    return reduce(Moments.__add__, parts)


def _gain(count: int, scatter: Floats, third: Floats, offset: Floats) -> tuple[Floats, float]:
    """What the third and fourth sums gain when every deviation grows by ``offset``."""
    pulled, length, trace = scatter @ offset, offset @ offset, np.trace(scatter)
    return (
        (trace + count * length) * offset + 2 * pulled,
        float(4 * (pulled + third) @ offset + (2 * trace + count * length) * length),
    )


class Accumulator:
    """Sums blocks of samples about a pilot mean, so that a large offset costs no digits."""

    def __init__(self, features: int) -> None:
        self._pilot = np.zeros(features)
        self._count = 0
        self._sums = np.zeros((features + 2, features + 2))

    def add(self, samples: Floats) -> None:
        """Take in an (n, p) block."""
        count, p = samples.shape
        if not count:
            return
        if not self._count:
            # One step of refinement makes the mean of identical samples exact.
            rough = samples.mean(axis=0)
            self._pilot = rough + (samples - rough).mean(axis=0)
        # With the rows [d, 1, |d|²], one symmetric product (dsyrk) gives every sum.
        rows = np.empty((count, p + 2))
        deviations = np.subtract(samples, self._pilot, out=rows[:, :p])
        rows[:, p] = 1
        rows[:, p + 1] = np.vecdot(deviations, deviations)
        self._sums += rows.T @ rows
        self._count += count

    def result(self) -> Moments:
        """The moments of all that was added."""
        p, count, sums = len(self._pilot), self._count, self._sums
        parts = sums[p, :p], sums[:p, :p], sums[p + 1, :p], sums[p + 1, p + 1]
        return Moments.from_sums(count, self._pilot, *parts)
