"""From the wavelengths of a library to those of a cube."""

from dataclasses import dataclass

import numpy as np

from ..._types import Bools, Floats

_FWHM_IN_SIGMAS = np.sqrt(8 * np.log(2))
_SAME = 0.02  # of the spacing; text files round their wavelengths by less
_HOLE = 4.0  # times its neighbours, a step between samples is a range that was cut out


@dataclass(frozen=True)
class Bands:
    """Centres and, where known, full widths at half maximum, in nanometres and in any order."""

    centres: Floats
    widths: Floats | None = None

    @property
    def spacing(self) -> float:
        steps = np.diff(np.unique(self.centres[np.isfinite(self.centres)]))
        return float(np.median(steps)) if steps.size else 0.0

    def same_as(self, other: "Bands") -> bool:
        if self.centres.shape != other.centres.shape:
            return False
        return bool((np.abs(self.centres - other.centres) <= _SAME * other.spacing).all())


def resample(values: Floats, source: Bands, cube: Bands) -> Floats:
    """Spectra of shape (k, samples) on the cube's bands, NaN in those that they do not cover."""
    if source.same_as(cube):
        return values
    resampled = np.full((len(values), len(cube.centres)), np.nan)
    known = np.isfinite(values) & np.isfinite(source.centres)
    patterns: dict[bytes, list[int]] = {}
    for row, present in enumerate(known):
        patterns.setdefault(present.tobytes(), []).append(row)
    for rows in patterns.values():
        present = known[rows[0]]
        if len(np.unique(source.centres[present])) > 1:
            weights, covered = _weights(source, present, cube)
            resampled[np.ix_(np.array(rows), covered)] = (
                values[np.ix_(np.array(rows), present)] @ weights[covered].T
            )
    return resampled


def _weights(source: Bands, present: Bools, cube: Bands) -> tuple[Floats, Bools]:
    """A (bands, samples present) matrix, and which of its rows hold. Repeats are averaged."""
    positions, owners, repeats = np.unique(
        source.centres[present], return_inverse=True, return_counts=True
    )
    after = np.clip(positions.searchsorted(cube.centres), 1, len(positions) - 1)
    below, above = positions[after - 1], positions[after]
    share = np.clip((cube.centres - below) / (above - below), 0, 1)
    weights = np.zeros((len(cube.centres), len(positions)))
    weights[np.arange(len(after)), after - 1] = 1 - share
    weights[np.arange(len(after)), after] = share

    holes = _holes(positions, source.centres[~present])
    sigmas = _blur(source, cube) / _FWHM_IN_SIGMAS
    # Where a band's response falls between two samples, interpolation stands in for it.
    wide = sigmas >= 0.5 * np.minimum(above - below, source.spacing * _HOLE)
    if wide.any():
        steps = np.where(holes, source.spacing, np.diff(positions))
        spans = np.pad(steps, 1, "edge")
        spans = (spans[:-1] + spans[1:]) / 2
        gaps = (positions - cube.centres[wide, None]) / sigmas[wide, None]
        responses = np.exp(-0.5 * np.minimum(gaps**2, 1000)) * spans
        weights[wide] = responses / responses.sum(axis=1, keepdims=True)

    reach = (cube.spacing if cube.widths is None else cube.widths) / 2
    near = np.minimum(np.abs(cube.centres - below), np.abs(cube.centres - above)) <= reach
    between = (below <= cube.centres) & (cube.centres <= above) & ~holes[after - 1]
    return (weights / repeats)[:, owners], near | between


def _holes(positions: Floats, missing: Floats) -> Bools:
    """The steps between samples that skip a missing value, or that far exceed those beside them."""
    steps = np.diff(positions)
    beside = np.pad(steps, 1)
    holes = steps > _HOLE * np.maximum(beside[:-2], beside[2:])
    holes |= steps > _HOLE**2 * np.median(steps)
    skipped = positions.searchsorted(missing[(positions[0] < missing) & (missing < positions[-1])])
    holes[skipped - 1] = True
    return holes if len(steps) > 1 else np.zeros(1, bool)


def _blur(source: Bands, cube: Bands) -> Floats:
    """The width to smooth by for each of the cube's bands: what the library's own bands lack."""
    if cube.widths is None:
        return np.zeros_like(cube.centres)
    if source.widths is not None:
        known = np.isfinite(source.centres) & np.isfinite(source.widths)
        order = np.argsort(source.centres[known])
        if known.any():
            own = np.interp(cube.centres, source.centres[known][order], source.widths[known][order])
            return np.sqrt(np.maximum(cube.widths**2 - own**2, 0))
    # A library sampled about as coarsely as the cube comes from a sensor like it.
    like_the_cube = source.spacing > 0.75 * min(cube.spacing, float(np.median(cube.widths)))
    return np.zeros_like(cube.centres) if like_the_cube else cube.widths
