"""Gaussians for the materials, their shades and their mixed edges, and a spectrum's distance.

A few scans show a few hundred pieces, and the next piece may be a rarer one. But they also show
many thousands of grains, which differ from their neighbours in the ways in which the material can
vary. So a spectrum is forgiven what it shares with the most unusual of those differences.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._types import Floats, Ints, Numbers
from .subspace import DIMENSIONS, SLIGHT_DRIFT, Subspace

COMPONENTS, GRAINS = 24, 256  # the kernel is made for these
_UNUSUAL = 0.99  # the quantile of clean distances above which grains are tried
_PIXELS_PER_DIMENSION = 4
_CLUSTERED, _ROUNDS = 16384, 6
_BLOCK = 256

Covariance = Callable[[Floats], Floats]
"""From (n, dimensions) deviations."""


def sample_covariance(deviations: Floats) -> Floats:
    return deviations.T @ deviations / len(deviations)


@dataclass(frozen=True)
class Gaussians:
    """Each array has a row to a component."""

    means: Floats
    whiteners: Floats
    costs: Floats
    """What a broad or rare component adds to a distance."""

    @staticmethod
    def of(means: Floats, covariances: Floats, counts: Ints) -> "Gaussians":
        # No direction is surer than a fraction of the noise, even in rounded or saturated data.
        factors = np.linalg.cholesky(covariances + 0.05 * np.eye(means.shape[1]))
        costs = np.log(np.diagonal(factors, 0, 1, 2)).sum(axis=1) - np.log(counts)
        parts = means, np.linalg.inv(factors).mT, costs - costs.min()
        return Gaussians(*(np.ascontiguousarray(part, np.float32) for part in parts))

    def widened(self, added: Floats) -> "Gaussians":
        """With more covariance, and the same costs."""
        whiteners = self.whiteners.astype(float)
        covariances = np.linalg.inv(whiteners @ whiteners.mT) + added
        return replace(Gaussians.of(self.means, covariances, np.ones(1, int)), costs=self.costs)

    def distances(self, points: Floats) -> Floats:
        """Squared Mahalanobis distances, as (points, components)."""
        side_by_side = np.hstack(list(self.whiteners))
        shifts = (self.means[:, None] @ self.whiteners).ravel()
        distances = np.empty((len(points), len(self.means)), np.float32)
        for start in range(0, len(points), _BLOCK):
            whitened = points[start : start + _BLOCK] @ side_by_side
            whitened -= shifts
            whitened = whitened.reshape(-1, *self.means.shape)
            distances[start : start + _BLOCK] = np.einsum("nkd,nkd->nk", whitened, whitened)
        return distances

    def likeliest(self, points: Floats) -> Ints:
        return (self.distances(points) + 2 * self.costs).argmin(axis=1)


@dataclass(frozen=True)
class Mixture:
    subspace: Subspace
    gaussians: Gaussians
    spectra: Floats
    """Each component's mean, in all bands."""
    residuals: Floats
    """The squared length outside the subspace that its pixels seldom exceed."""
    grains: Floats
    """(components, dimensions, count): whitened unit vectors, or zeros."""
    unusual: float
    """Below this distance a spectrum is plainly clean, and no grain is tried."""

    def scores(self, spectra: Numbers) -> Floats:
        """How unlike every clean spectrum each of these is. NaN where one is not finite.

        It is the least over the components of the squared distance plus the cost. Outside the
        subspace is noise, which would only blur that, so there only an excess counts. A plainly
        clean spectrum gets half of this, and any other what a matching pursuit of grains leaves.
        """
        from ...kernels.mixture import mixture_scores

        with np.errstate(over="ignore"):
            pixels = np.require(spectra, np.float32, ["C", "W"])
        scores = np.empty(len(pixels), np.float32)
        mixture_scores(pixels, *self._for_kernel, self.unusual, scores)
        return scores

    @cached_property
    def outside_weights(self) -> Floats:
        return self.subspace.others / self.residuals

    @cached_property
    def outside_limits(self) -> Floats:
        """Far beyond `residuals` where those are more than noise, for a new piece varies anew."""
        return 1.5 * self.residuals + 4 * np.maximum(self.residuals - self.subspace.others, 0)

    @cached_property
    def _for_kernel(self) -> list[Floats]:
        subspace, gaussians = self.subspace, self.gaussians
        spare = 0, DIMENSIONS - subspace.basis.shape[1]
        whiteners = np.pad(gaussians.whiteners, [(0, 0), spare, (0, 32 - gaussians.means.shape[1])])
        shifts = -np.pad(gaussians.means, [(0, 0), spare])[:, None] @ whiteners
        affines = np.concatenate([whiteners, shifts], axis=1)
        parts: list[Any] = [
            [subspace.centre, 1 / subspace.noise],
            np.pad(subspace.basis, [(0, 0), spare]),
            affines,
            affines[:, [*range(6), -1], :6].transpose(1, 2, 0),
            [gaussians.costs, self.outside_limits, self.outside_weights / 4],
            np.pad(self.grains, [(0, 0), spare, (0, 0)]),
        ]
        return [np.array(part, np.float32, order="C") for part in parts]


def fit_mixture(
    subspace: Subspace, spectra: Floats, grains: Floats, covariance: Covariance = sample_covariance
) -> Mixture:
    """``grains`` are the spectra's differences from the mean of their neighbours."""
    points, outside = subspace.split(spectra)
    grains = subspace.along(grains)
    labels = _clustered(points, subspace.along(subspace.centre))
    groups = _groups(labels, points.shape[1])
    means = np.array([points[group].mean(axis=0, dtype=float) for group in groups])
    # The pixels' own spread, which a few pieces decide, is widened by that of the many grains.
    covariances = [
        _outer_covariance(points[group] - mean, covariance)
        + covariance(grains[group].astype(float))
        for group, mean in zip(groups, means, strict=True)
    ]
    mean_spectra = np.array([spectra[group].mean(axis=0, dtype=float) for group in groups])
    drift = subspace.drift_covariances(mean_spectra, SLIGHT_DRIFT)
    gaussians = Gaussians.of(means, np.array(covariances) + drift, np.array(list(map(len, groups))))
    residuals = [max(np.quantile(outside[group], 0.99), subspace.others, 1) for group in groups]
    mixture = Mixture(
        subspace,
        gaussians,
        mean_spectra,
        np.array(residuals, np.float32),
        np.array(
            [_rarest(grains[g] @ w) for g, w in zip(groups, gaussians.whiteners, strict=True)]
        ),
        unusual=np.inf,
    )
    plain = 2 * mixture.scores(evenly(spectra, _CLUSTERED))
    return replace(mixture, unusual=float(np.quantile(plain, _UNUSUAL)))


def evenly(values: Numbers, most: int) -> Numbers:
    """At most so many rows, at random but always the same, since a stride could follow a column."""
    if len(values) <= most:
        return values
    return values[np.sort(np.random.default_rng(0).choice(len(values), most, replace=False))]


def _clustered(points: Floats, centre: Floats) -> Ints:
    """A component for each point, by classification EM."""
    few = evenly(points, _CLUSTERED)
    count = np.clip(len(few) // (4 * _PIXELS_PER_DIMENSION * few.shape[1]), 1, COMPONENTS)
    labels = _bisected(few + centre, count)
    for _ in range(_ROUNDS):
        parts = [few[group].astype(float) for group in _groups(labels, few.shape[1])]
        gaussians = Gaussians.of(
            np.array([part.mean(axis=0) for part in parts]),
            np.array([sample_covariance(part - part.mean(axis=0)) for part in parts]),
            np.array(list(map(len, parts))),
        )
        labels = gaussians.likeliest(few)
    return gaussians.likeliest(points)


def _bisected(points: Floats, count: int) -> Ints:
    """A start without chance: halve the widest cluster in turn, by shape more than by shade."""
    lengths = np.linalg.norm(points, axis=1, keepdims=True) + 1
    shapes = np.hstack([points[:, :8] / lengths, 0.1 * np.log(lengths)])
    labels = np.zeros(len(points), int)
    for new in range(1, count):
        parts = [np.flatnonzero(labels == k) for k in np.unique(labels)]
        widest = max(parts, key=lambda part: len(part) * shapes[part].var(axis=0).sum())
        gaps = shapes[widest] - shapes[widest].mean(axis=0)
        labels[widest[gaps @ np.linalg.eigh(gaps.T @ gaps)[1][:, -1] > 0]] = new
    return labels


def _groups(labels: Ints, dimensions: int) -> list[Ints]:
    """The members of each cluster that is large enough for a covariance."""
    counts = np.bincount(labels)
    least = min(_PIXELS_PER_DIMENSION * dimensions, counts.max())
    return [np.flatnonzero(labels == k) for k in np.flatnonzero(counts >= least)]


def _outer_covariance(deviations: Floats, covariance: Covariance) -> Floats:
    """With more weight on the outer points, since false alarms come from there."""
    plain = sample_covariance(deviations) + 0.05 * np.eye(deviations.shape[1])
    weights = np.vecdot(deviations @ np.linalg.inv(plain), deviations) + 1
    return covariance(deviations * (weights / np.sqrt(np.mean(weights**2)))[:, None])


def _rarest(grains: Floats) -> Floats:
    """The directions of the longest, as columns."""
    lengths = np.linalg.norm(grains, axis=1)
    longest = np.argsort(-lengths, kind="stable")[:GRAINS]
    directions = grains[longest] / np.maximum(lengths[longest, None], 1e-6)
    return np.pad(directions.T, ((0, 0), (0, GRAINS - len(longest))))
