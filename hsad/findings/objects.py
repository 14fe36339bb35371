"""The connected pixels above a threshold, and the record of each as tables hold it."""

from collections.abc import Sequence
from dataclasses import InitVar, dataclass, fields
from functools import cached_property
from typing import TypedDict

import numpy as np

from .._types import Bools, Floats, Ints
from ..image.georeference import Georeference
from .connected import group_numbers

Row = dict[str, float | str | list[float] | None]
"""An object as JSON values."""


@dataclass(frozen=True)
class DetectedObject:
    """Eight-connected pixels above the threshold. What is not known is None.

    Attributes
    ----------
    row, column
        The peak's, in the image before any crop.
    area, area_m2
        In pixels, and in square metres.
    x, y, longitude, latitude
        The centre of the peak's pixel, in the cube's CRS and in WGS 84.
    kind
        Objects of like spectrum share this number. Kinds count from 1, by their strongest object.
    row_start, row_stop, column_start, column_stop
        The bounding box, half-open as a crop is.
    key_bands, key_wavelengths
        Up to three bands in which it differs most from the background, strongest first.
    target
        In a search, the target that its pixels match best.
    match, match_angle
        With a library, the spectrum closest to its kind, and the angle between them in degrees.
    priority, mark
        With marks, how promising it is from 0 to 1, and 'accepted' or 'rejected' if it is marked.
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
    kind: int | None = None
    row_start: int | None = None
    row_stop: int | None = None
    column_start: int | None = None
    column_stop: int | None = None
    area_m2: float | None = None
    key_bands: tuple[int, ...] | None = None
    key_wavelengths: tuple[float, ...] | None = None
    target: str | None = None
    match: str | None = None
    match_angle: float | None = None
    priority: float | None = None
    mark: str | None = None
    # Not a field, so that objects stay hashable and `asdict` stays a row of a table.
    mean_spectrum: InitVar[Floats | None] = None

    def __post_init__(self, mean_spectrum: Floats | None) -> None:
        vars(self)["mean_spectrum"] = mean_spectrum

    @property
    def spectrum(self) -> Floats | None:
        """The mean of its pixels in each of the cube's bands, with NaN in those dropped."""
        return vars(self)["mean_spectrum"]


class Traits(TypedDict, total=False):
    """What the scores alone do not tell of an object."""

    kind: int
    key_bands: tuple[int, ...]
    key_wavelengths: tuple[float, ...]
    target: str
    match: str | None
    match_angle: float
    mean_spectrum: Floats


COLUMNS = tuple(field.name for field in fields(DetectedObject))


def object_row(found: DetectedObject) -> Row:
    """An object for `to_csv` and `to_json`."""
    values = ((name, getattr(found, name)) for name in COLUMNS)
    return {name: list(value) if isinstance(value, tuple) else value for name, value in values}


@dataclass(frozen=True)
class PixelGroups:
    """Groups of pixels, one after another. As objects, both they and their pixels are by score."""

    rows: Ints
    columns: Ints
    areas: Ints

    def __len__(self) -> int:
        return len(self.areas)

    @staticmethod
    def above(
        scores: Floats, level: float, apart: Ints | None = None, outlines: Bools | None = None
    ) -> "PixelGroups":
        """The 8-connected objects above ``level``. Pixels that differ in ``apart`` do not join.

        An object takes in any of the ``outlines`` that it touches.
        """
        mask = scores > level
        if outlines is not None:
            mask[outlines] = ~np.isnan(scores[outlines])
        numbers = group_numbers(mask, apart)
        descending = np.argsort(-scores[mask], kind="stable")
        peaks = np.unique(numbers[descending], return_index=True)[1]
        ranks = np.argsort(np.argsort(peaks))[numbers[descending]]
        order = descending[np.argsort(ranks, kind="stable")]
        rows, columns = np.nonzero(mask)
        groups = PixelGroups(rows[order], columns[order], np.bincount(ranks))
        return groups.first(int(np.count_nonzero(scores[groups.peaks] > level)))

    @staticmethod
    def joined(parts: Sequence["PixelGroups"]) -> "PixelGroups":
        members = zip(*((one.rows, one.columns, one.areas) for one in parts), strict=True)
        return PixelGroups(*map(np.concatenate, members))

    @cached_property
    def starts(self) -> Ints:
        return np.cumsum(self.areas) - self.areas

    @property
    def owners(self) -> Ints:
        """The group of each pixel."""
        return np.repeat(np.arange(len(self)), self.areas)

    @property
    def peaks(self) -> tuple[Ints, Ints]:
        return self.rows[self.starts], self.columns[self.starts]

    @cached_property
    def boxes(self) -> Ints:
        """A row to a group: the start and stop of its rows, and of its columns."""
        edges = []
        for indices in (self.rows, self.columns):
            edges.append(np.minimum.reduceat(indices, self.starts))
            edges.append(np.maximum.reduceat(indices, self.starts) + 1)
        return np.column_stack(edges)

    def first(self, count: int | None) -> "PixelGroups":
        pixels = self.areas[:count].sum()
        return PixelGroups(self.rows[:pixels], self.columns[:pixels], self.areas[:count])

    def take(self, indices: Sequence[int]) -> "PixelGroups":
        """These groups, whose indices ascend."""
        chosen = np.zeros(len(self), bool)
        chosen[list(indices)] = True
        kept = np.repeat(chosen, self.areas)
        return PixelGroups(self.rows[kept], self.columns[kept], self.areas[chosen])

    def reordered(self, order: Ints) -> "PixelGroups":
        pixels = np.argsort(np.argsort(order)[self.owners], kind="stable")
        return PixelGroups(self.rows[pixels], self.columns[pixels], self.areas[order])

    def only_peaks(self) -> "PixelGroups":
        return PixelGroups(*self.peaks, np.ones_like(self.areas))

    def numbered(self, shape: tuple[int, ...]) -> Ints:
        """An image with each group's number, from 1, and 0 elsewhere."""
        image = np.zeros(shape, np.int32)
        image[self.rows, self.columns] = self.owners + 1
        return image


def list_objects(
    groups: PixelGroups,
    scores: Floats,
    origin: tuple[int, int],
    place: Georeference | None,
    traits: Sequence[Traits] | None = None,
) -> list[DetectedObject]:
    """A record for each group. ``origin`` is where the first score lay before any crop."""
    if not len(groups):
        return []
    rows, columns = groups.peaks
    boxes = (groups.boxes + np.repeat(origin, 2)).tolist()
    peaks = np.column_stack([rows + origin[0], columns + origin[1], groups.areas]).tolist()
    ground = _on_the_ground(place, rows, columns, groups.areas)
    known = np.where(np.isfinite(ground), ground, np.array(None)).tolist()
    objects = []
    for index, peak_score in enumerate(scores[rows, columns].tolist()):
        row, column, area = peaks[index]
        x, y, longitude, latitude, area_m2 = known[index]
        row_start, row_stop, column_start, column_stop = boxes[index]
        found = DetectedObject(
            rank=index + 1,
            row=row,
            column=column,
            area=area,
            peak_score=peak_score,
            x=x,
            y=y,
            longitude=longitude,
            latitude=latitude,
            row_start=row_start,
            row_stop=row_stop,
            column_start=column_start,
            column_stop=column_stop,
            area_m2=area_m2,
            **(traits[index] if traits else Traits()),
        )
        objects.append(found)
    return objects


def _on_the_ground(place: Georeference | None, rows: Ints, columns: Ints, areas: Ints) -> Floats:
    """A row to a peak: x, y, longitude, latitude and the area in m², with NaN where unknown."""
    values = np.full((5, len(rows)), np.nan)
    if place is None:
        return values.T
    if (on_map := place.xy(rows + 0.5, columns + 0.5)) is not None:
        values[:2] = on_map
    if (on_earth := place.lonlat(rows, columns)) is not None:
        values[2:4] = on_earth
    if (pixel_area := place.pixel_area(rows, columns)) is not None:
        values[4] = pixel_area * areas
    return values.T
