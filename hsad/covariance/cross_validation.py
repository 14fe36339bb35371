"""A radius from the data: the one with the least held-out loss over seeded folds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._types import Floats, Ints
from ..errors import InputError
from .divergences import Divergence
from .estimators import Estimator
from .moments import Moments, merge
from .spectrum import Spectrum, decompose

FOLDS = 5
_DECADES = 26.0  # below the largest useful radius; KL's grows with the condition number


@dataclass(frozen=True)
class Split:
    """A training spectrum, and the held-out samples' mean square along each of its axes."""

    spectrum: Spectrum
    held_out: Floats
    share: float
    """Training samples over all samples."""


def assign_folds(count: int, seed: int) -> Ints:
    """A seeded fold number for each sample, in folds of equal size."""
    folds = np.resize(np.arange(FOLDS, dtype=np.int8), count)
    np.random.default_rng(seed).shuffle(folds)
    return folds


def fold_moments(samples: Floats, seed: int) -> list[Moments]:
    """The moments of each fold of an (n, p) array."""
    folds = assign_folds(len(samples), seed)
    return [Moments.of(samples[folds == k]) for k in range(FOLDS)]


def hold_out(folds: Sequence[Moments], *, centred: bool = True) -> list[Split]:
    """Leave out each fold in turn. One eigendecomposition then serves every radius."""
    splits = []
    for k, test in enumerate(folds):
        train = merge(fold for j, fold in enumerate(folds) if j != k)
        if not test.count or train.count < 1 + centred:
            continue
        spectrum, vectors = decompose(train, centred=centred)
        if spectrum.values.any():
            scatter = test.about(train.mean * centred).scatter
            held_out = np.einsum("ij,ij->j", vectors, scatter @ vectors) / test.count
            splits.append(Split(spectrum, held_out, train.count / (train.count + test.count)))
    return splits


def choose_radius(estimator: Estimator, splits: Sequence[Split]) -> Estimator:
    """The estimator with `cv` replaced by a number."""
    too_few = InputError(
        "There are too few distinct samples to choose a radius by cross-validation. "
        "Give more samples, or a number as the radius."
    )
    if not splits:
        raise too_few
    spectra = Spectrum.stack([split.spectrum for split in splits])
    method = estimator.method
    if isinstance(method, Divergence) and method.needs_full_rank and spectra.singular.any():
        # A radius found around one nominal says nothing of another, so all use the same.
        estimator = replace(estimator, linear_nominal=True)
    largest = estimator.largest_radius(spectra)
    if not np.isfinite(largest).any():
        raise too_few
    if np.nanmax(largest) == 0:  # every nominal is its own target
        return replace(estimator, radius=0.0)

    # The best radius falls as n⁻², so a training fold needs a larger one than the whole does.
    growth = np.array([[split.share**-2] for split in splits])
    held_out = np.stack([split.held_out for split in splits])
    top = float(np.log10(np.nanmax(largest / growth)))
    grid = np.linspace(top - _DECADES, top, 14)
    for _ in range(4):
        losses = _losses(estimator, spectra, held_out, 10 ** grid[:, None, None] * growth)
        best = grid[np.argmin(losses)]
        grid = np.minimum(best + (grid[1] - grid[0]) / 4 * np.arange(-3, 4), top)
    return replace(estimator, radius=float(10**best))


def _losses(estimator: Estimator, spectra: Spectrum, held_out: Floats, radii: Floats) -> Floats:
    """The loss, summed over the splits, for radii of shape (candidates, splits, 1)."""
    batch = Spectrum.stack([spectra] * len(radii))
    a = estimator.shrink(batch, radii).values
    if estimator.loss == "frobenius":
        # Less the unshrunk loss, or a small radius's effect would drown in rounding.
        return np.nansum((a - batch.values) * (a + batch.values - 2 * held_out), axis=(1, 2))
    return np.nansum(np.log(a) + held_out / a, axis=(1, 2))
