"""Decisions: a threshold from a false-alarm rate, and the connected objects above it."""

from dataclasses import dataclass
from numbers import Real

import numpy as np

from .._types import Floats, Ints
from ..errors import OptionError
from ..image.georeference import Grid, Swath

DEFAULT_RATE = 0.01


@dataclass(frozen=True)
class DetectedObject:
    """Eight-connected pixels above the threshold.

    ``row`` and ``column`` are its peak's, in the image before any crop. ``x`` and ``y`` (in the
    cube's CRS) and ``longitude`` and ``latitude`` (WGS 84) are that pixel's centre, where known.
    """

    rank: int
    row: int
    column: int
    area: int
    peak_score: float
    x: float | None = None
    y: float | None = None
    longitude: float | None = None
    latitude: float | None = None


def check_rate(rate: float) -> None:
    if not (isinstance(rate, Real) and 0 < rate < 1):
        raise OptionError(
            f"The false-alarm rate is a fraction between 0 and 1, such as 0.001; got {rate!r}."
        )


def threshold(background_scores: Floats, rate: float) -> float:
    """The lowest score that no more than ``rate`` of these scores exceed."""
    check_rate(rate)
    allowed = min(int(rate * background_scores.size + 1e-9), background_scores.size - 1)
    return float(np.partition(background_scores, -allowed - 1)[-allowed - 1])


def find_objects(
    scores: Floats,
    level: float,
    origin: tuple[int, int],
    place: Grid | Swath | None,
    most: int | None = None,
) -> list[DetectedObject]:
    """The objects above ``level``, strongest first."""
    from skimage.measure import label

    mask = scores > level
    if not mask.any():
        return []
    numbers, values = label(mask, connectivity=2)[mask], scores[mask]
    descending = np.argsort(-values, kind="stable")
    peaks = descending[np.sort(np.unique(numbers[descending], return_index=True)[1])][:most]
    rows, columns = (indices[peaks] for indices in np.nonzero(mask))
    coordinates = _coordinates(place, rows, columns).tolist()
    counts = np.column_stack(
        [rows + origin[0], columns + origin[1], np.bincount(numbers)[numbers[peaks]]]
    )
    return [
        DetectedObject(
            rank, row, column, area, peak, *(v if np.isfinite(v) else None for v in where)
        )
        for rank, ((row, column, area), peak, where) in enumerate(
            zip(counts.tolist(), values[peaks].tolist(), coordinates, strict=True), 1
        )
    ]


def _coordinates(place: Grid | Swath | None, rows: Ints, columns: Ints) -> Floats:
    """x, y, longitude and latitude of pixel centres, in a row each, with NaN where unknown."""
    coordinates = np.full((4, len(rows)), np.nan)
    if isinstance(place, Grid):
        coordinates[:2] = place.corner(rows + 0.5, columns + 0.5)
    on_earth = None if place is None else place.lonlat(rows, columns)
    if on_earth is not None:
        coordinates[2:] = on_earth
    return coordinates.T
