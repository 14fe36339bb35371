"""How a sample's light differs from the references', as a gain for each column and band.

The gain is the one that brings the mean of each component's pixels back to the component's own, by
generalised least squares. It counts as drift only within what a lamp or a sensor can do.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from ..._types import Bools, Floats, Ints
from ...screening.faults.pixels import PixelSample
from ...screening.faults.stripes import line_sums
from .mixture import Gaussians, Mixture, evenly
from .subspace import lamp_curves

_LAMP = (1.0, 0.1, 0.1, 0.05, 0.05)  # spreads of exposure, and of the lamp's tilt, bow and so on
_COLUMN = (0.15, 0.03, 0.03)
_ELEMENT = 0.02  # the spread of one band's gain about the smooth curve
_LEAST_NOISE, _MOST_NOISE = 1.25, 4.0  # in variance; the latter beyond what exposure explains
_OTHER_ANGLE, _OTHER_SHARE = 0.03, 0.03  # radians and pixels that make a second material
_SAME = 0.04  # a smaller change of the typical distance is no drift
_FAR = 1.5  # times the typical distance
_FITTED = 0.85  # the share of pixels, those that fit best, from which a gain is found
_LAMP_PIXELS, _LEAST_PIXELS, _LEAST_IN_COLUMN, _TRIED_COLUMNS = 2048, 32, 12, 32


@dataclass(frozen=True)
class _Limits:
    """The most that counts as drift, of what `_described` gives."""

    exposure: float
    colour: float
    roughness: float

    def exceeded(self, exposure: Floats, colour: Floats, roughness: Floats) -> Bools:
        factor = np.maximum(exposure, 1 / exposure)
        return (factor > self.exposure) | (colour > self.colour) | (roughness > self.roughness)


_LAMP_LIMITS, _COLUMN_LIMITS = _Limits(10, 1.5, 0.05), _Limits(2, 1.5, 0.05)
_PLAIN_LIMITS = _Limits(2.5, 1.2, 0.01)
"""For a sample of one material. Some gain turns any one spectrum into any other, and only a second
material that the same gain explains shows that the light has changed, and not the sample."""


@dataclass(frozen=True)
class Usual:
    """Medians over the references' pixels."""

    level: float
    """Of their root mean square."""
    distance: float
    """Of their squared distance from the nearest component, in all bands."""
    surprise: float
    """Of that distance with the component's cost."""

    @staticmethod
    def of(mixture: Mixture, spectra: Floats) -> "Usual":
        labels, distances = _nearest(mixture, spectra)
        surprises = distances + 2 * mixture.gaussians.costs[labels]
        medians = _levels(spectra), distances, surprises
        return Usual(*(max(float(np.median(values)), 1e-30) for values in medians))


@dataclass(frozen=True)
class Drift:
    gain: Floats | None = None
    """(columns, bands), by which spectra are divided."""
    noise: float = 1.0
    """The variance of the noise over the references', by which scores are divided."""
    changes: list[str] = field(default_factory=list)
    """What was allowed for, in words."""
    refused: str | None = None
    """Why the light's difference was not taken for drift."""
    far_off: bool = False
    """It was not drift, and the typical pixel lies well beyond the references' typical one."""

    @property
    def notes(self) -> list[str]:
        listed = "; ".join(self.changes)
        return [f"Allowed for drift since the references: {listed}."] if listed else []


def measure_drift(mixture: Mixture, usual: Usual, sample: PixelSample) -> Drift:
    """``sample`` holds spectra in the model's units, among them pairs from successive lines."""
    few = evenly(sample.values, _LAMP_PIXELS)
    if len(few) < _LEAST_PIXELS:
        return Drift()
    found = Usual.of(mixture, few)
    if abs(found.surprise / usual.surprise - 1) < _SAME:
        return Drift()
    drift = _lamp(mixture, few, found.level / usual.level, sample.shape[1])
    if drift.refused:
        return replace(drift, far_off=found.distance > _FAR * usual.distance)
    drift = _with_columns(mixture, sample, drift)
    noise = _noise(mixture, _corrected(sample, drift)) / usual.distance
    exposure = 1.0 if drift.gain is None else float(np.median(drift.gain))
    if not _LEAST_NOISE < noise < _MOST_NOISE * max(exposure**-2, 1):
        return drift
    change = f"noise {np.sqrt(noise):.2f} times as strong"
    return replace(drift, noise=noise, changes=[*drift.changes, change])


def _lamp(mixture: Mixture, spectra: Floats, exposure: float, columns: int) -> Drift:
    """One gain for all columns, starting from a rough exposure."""
    gain, everywhere = np.full((1, spectra.shape[1]), max(exposure, 1e-30)), np.zeros(len(spectra))
    sample = PixelSample(
        (len(spectra), 1), np.arange(len(spectra)), everywhere.astype(int), spectra
    )
    gain = _fitted_gain(mixture, sample, gain, _LAMP, rounds=6)
    (exposure,), (colour,), _ = described = _described(mixture, gain)
    corrected = spectra / gain
    if not 1 / _LAMP_LIMITS.exposure < exposure < _LAMP_LIMITS.exposure:
        return Drift(refused=f"Its values are {exposure:.3g} times theirs, so check its units.")
    limits = _LAMP_LIMITS if _shows_several_materials(mixture, corrected) else _PLAIN_LIMITS
    if limits.exceeded(*described)[0]:
        return Drift(refused="No drift of lamp or exposure explains that.")
    before, after = (Usual.of(mixture, values).surprise for values in (spectra, corrected))
    if abs(exposure - 1) < 0.05 and colour < 1.02 and after > before * (1 - 3 * _SAME):
        return Drift()
    changes = [f"exposure {exposure:.2f} times theirs"]
    if percent := round(100 * (colour - 1)):
        changes.append(f"the lamp's spectrum changed by up to {percent} %")
    return Drift(gain.repeat(columns, axis=0).astype(np.float32), changes=changes)


def _shows_several_materials(mixture: Mixture, spectra: Floats) -> bool:
    labels, distances = _nearest(mixture, spectra)
    shapes = mixture.spectra / np.maximum(np.linalg.norm(mixture.spectra, axis=1)[:, None], 1e-30)
    # Measured between the components, so that noise does not pass for variety.
    other = shapes[labels] @ shapes[np.bincount(labels).argmax()] < np.cos(_OTHER_ANGLE)
    return bool(np.mean(other & (distances < 3 * np.median(distances))) > _OTHER_SHARE)


def _with_columns(mixture: Mixture, sample: PixelSample, drift: Drift) -> Drift:
    """With each column's own gain, if that fits better by more than its freedom explains."""
    sample, columns = _corrected(sample, drift), sample.shape[1]
    counts = np.bincount(sample.columns, minlength=columns)
    if (count := np.median(counts[counts > 0])) < _LEAST_IN_COLUMN:
        return drift
    # A few columns tell whether all of them are worth the time.
    tried = evenly(np.flatnonzero(counts), _TRIED_COLUMNS)
    few = sample.where(np.isin(sample.columns, tried))
    few = PixelSample(
        (few.shape[0], len(tried)), few.rows, tried.searchsorted(few.columns), few.values
    )
    before, after = (
        Usual.of(mixture, evenly(values, _LAMP_PIXELS)).surprise
        for values in (few.values, few.values / _column_gains(mixture, few)[few.columns])
    )
    if after > before * (1 - _SAME - 1.5 / count):
        return drift
    gain = _column_gains(mixture, sample)
    change = f"the columns' response changed by about {100 * gain[counts > 0].std():.1f} %"
    gain = gain if drift.gain is None else gain * drift.gain
    return Drift(gain.astype(np.float32), changes=[*drift.changes, change])


def _column_gains(mixture: Mixture, sample: PixelSample) -> Floats:
    counts = np.bincount(sample.columns, minlength=sample.shape[1])
    gain = _fitted_gain(mixture, sample, np.ones((len(counts), sample.values.shape[1])), _COLUMN, 2)
    # What no sensor does may be a thread or a smear along the belt, which must stay in sight.
    gain[_COLUMN_LIMITS.exceeded(*_described(mixture, gain)) | (counts < _LEAST_IN_COLUMN)] = 1
    return gain


def _fitted_gain(
    mixture: Mixture, sample: PixelSample, gain: Floats, spreads: tuple[float, ...], rounds: int
) -> Floats:
    """Assign pixels to components and solve for each column's gain, in turn."""
    subspace, (columns, bands) = mixture.subspace, gain.shape
    curves = lamp_curves(bands, spreads)
    prior = np.linalg.inv(curves.T @ curves + _ELEMENT**2 * np.eye(bands))
    means, precisions = mixture.spectra / subspace.noise, _precisions(mixture)
    information = np.einsum("kab,ka,kb->kab", precisions, means, means).reshape(len(means), -1)
    for done in range(rounds):
        # At first a pixel must find its material under whatever light there may be.
        slack = subspace.drift_covariances(mixture.spectra, spreads) / 4**done
        spectra = sample.values / gain[sample.columns].astype(np.float32)
        labels, distances = _nearest(mixture, spectra, mixture.gaussians.widened(slack))
        fitted: Bools = distances <= np.quantile(distances, _FITTED)
        counts, pulls = np.zeros((columns, len(means))), np.zeros((columns, bands))
        for k in np.unique(labels[fitted]):
            own, mean = fitted & (labels == k), means[k]
            counts[:, k] = np.bincount(sample.columns[own], minlength=columns)
            sums = line_sums(spectra[own], sample.columns[own], np.ones(own.sum()), columns)
            pulls += mean * ((sums / subspace.noise - counts[:, k, None] * mean) @ precisions[k])
        for part in np.array_split(np.arange(columns), columns * bands**2 // 2**21 + 1):
            normal = (counts[part] @ information).reshape(-1, bands, bands) + prior
            steps = np.linalg.solve(normal, pulls[part, :, None])[..., 0]
            gain[part] *= np.clip(1 + steps, 0.2, 5)
    return gain


def _precisions(mixture: Mixture) -> Floats:
    """Each component's, in all bands and in units of their noise."""
    basis = mixture.subspace.basis
    inside = basis @ mixture.gaussians.whiteners
    outside = np.eye(len(basis)) - basis @ basis.T
    precisions = inside @ inside.mT
    for precision, weight in zip(precisions, mixture.outside_weights, strict=True):
        precision += weight * outside
    return precisions


def _described(mixture: Mixture, gains: Floats) -> tuple[Floats, Floats, Floats]:
    """Each gain's exposure, its smooth part's largest factor, and the size of the rest.

    Bands count by their signal, since the gain of a dark one is unknown.
    """
    signal = np.abs(mixture.spectra).mean(axis=0) / mixture.subspace.noise + 1e-9
    weights = np.minimum(signal / np.median(signal), 1) ** 2
    logs, curves = np.log(gains), lamp_curves(gains.shape[1], _LAMP)
    smooth = logs * weights @ np.linalg.pinv(curves * weights) @ curves
    exposure = np.average(logs, 1, weights)
    colour = np.abs((smooth - exposure[:, None]) * weights).max(axis=1)
    roughness = np.sqrt(np.average((logs - smooth) ** 2, 1, weights))
    return np.exp(exposure), np.exp(colour), roughness


def _noise(mixture: Mixture, sample: PixelSample) -> float:
    """The distance that noise alone gives. Unlike foreign matter, it differs from line to line."""
    # Until there are lines enough to find the columns' own gains, those are noise too.
    axis = int(sample.shape[0] < _LEAST_IN_COLUMN)
    first, second = (evenly(side, _LAMP_PIXELS) for side in sample.neighbours(axis))
    if not len(first):
        return 0.0
    labels = _nearest(mixture, sample.values[first])[0]
    differences = (sample.values[first] - sample.values[second]) / np.sqrt(2)
    points, outside = mixture.subspace.split(mixture.subspace.centre + differences)
    whitened = np.einsum("nd,nde->ne", points, mixture.gaussians.whiteners[labels])
    return float(
        np.median(np.vecdot(whitened, whitened) + outside * mixture.outside_weights[labels])
    )


def _nearest(
    mixture: Mixture, spectra: Floats, gaussians: Gaussians | None = None
) -> tuple[Ints, Floats]:
    """Each spectrum's likeliest component, and its squared distance from that in all bands."""
    gaussians = gaussians or mixture.gaussians
    points, outside = mixture.subspace.split(spectra)
    distances = gaussians.distances(points)
    labels = (distances + 2 * gaussians.costs).argmin(axis=1)
    inside = distances[np.arange(len(labels)), labels]
    return labels, inside + outside * mixture.outside_weights[labels]


def _corrected(sample: PixelSample, drift: Drift) -> PixelSample:
    if drift.gain is None:
        return sample
    return sample.holding(sample.values / drift.gain[sample.columns])


def _levels(spectra: Floats) -> Floats:
    return np.sqrt(np.mean(np.square(spectra, dtype=float), axis=1))
