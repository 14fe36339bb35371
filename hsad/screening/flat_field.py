"""Dark and white references: (value − dark) / (white − dark), for each column and band."""

from dataclasses import dataclass, replace

import numpy as np

from .._types import Bools, Floats, Numbers, Region
from ..errors import InputError
from ..image import arrays
from ..image.cube import Cube, describe_shape, equals
from ..image.ranges import describe_ranges
from ..notes import option
from .tally import tally_tile

_FEEBLE = 0.02  # of the response of the band's median element
_PANEL_EDGE, _OFF_PANEL = 0.6, 0.1  # a drop within a few columns; a share of the panel's light


@dataclass(frozen=True)
class _Average:
    """A reference's mean over its lines, and that mean's variance. Both are (columns, bands)."""

    mean: Floats
    variance: Floats

    @staticmethod
    def of(reference: Cube) -> "_Average":
        counts, sums, squares = np.zeros((3, *reference.shape[1:]))
        for region in reference.tiles():
            tile = reference.tile(region).in_memory()
            values = tile.read()
            complete, gappy, _ = tally_tile(tile, ())
            # No light at all is a fair reading for a reference, and not fill.
            lit = complete | gappy | (tile.usable & ~tile.stored().any(axis=2))
            known = np.isfinite(values) & lit[..., None]
            values[~known] = 0
            counts[region[1]] += known.sum(axis=0)
            sums[region[1]] += values.sum(axis=0)
            squares[region[1]] += np.square(values).sum(axis=0)
        mean = np.divide(sums, counts, out=np.full_like(sums, np.nan), where=counts > 0)
        scatter = np.maximum(squares - counts * mean**2, 0)
        return _Average(mean, scatter / np.maximum(counts * (counts - 1), 1))


@dataclass(frozen=True)
class FlatField:
    """Each array is (columns, bands)."""

    dark: Floats
    response: Floats
    dead: Bools
    references: tuple[str, ...]
    """Which of 'dark' and 'white' were given."""
    uncovered: Bools
    """The columns in which the white reference does not show the panel. They count as dead."""

    @staticmethod
    def of(cube: Cube, dark: Cube | None, white: Cube | None) -> "FlatField":
        """One of the references may be missing."""
        given, shape = cube.shape, cube.shape[1:]
        names = tuple(name for name, it in (("dark", dark), ("white", white)) if it is not None)
        for what, reference in (("dark", dark), ("white", white)):
            if reference is not None and reference.shape[1:] != shape:
                raise InputError(
                    f"The {what} reference {reference.name or 'array'} is "
                    f"{describe_shape(reference.shape)}, but the scan is {describe_shape(given)}. "
                    "Give one with the same columns and bands, and any number of lines."
                )
        low = _Average.of(dark) if dark else _Average(np.zeros(shape), np.zeros(shape))
        if white is None:
            return FlatField(
                np.nan_to_num(low.mean),
                np.ones(shape),
                np.isnan(low.mean),
                names,
                np.zeros(shape[0], bool),
            )
        high = _Average.of(white)
        response = np.nan_to_num(high.mean - low.mean)
        uncovered = _beside_the_panel(response)
        # Noise makes half of the dead elements a little brighter in white than in dark.
        feeble = _FEEBLE * np.maximum(np.median(response[~uncovered], axis=0), 0)
        chance = 3 * np.sqrt(np.nan_to_num(low.variance + high.variance))
        dead = response <= np.minimum(np.maximum(feeble, chance), 10 * feeble)
        if dead[~uncovered].mean() > 0.9:
            raise InputError(
                f"The white reference {white.name or 'array'} is no brighter than the dark one. "
                f"Check that {option('dark')} and {option('white')} are not swapped, or the same "
                "file."
            )
        dead[uncovered] = True
        return FlatField(
            np.nan_to_num(low.mean), np.where(dead, 1, response), dead, names, uncovered
        )

    @property
    def dead_bands(self) -> Bools:
        return 2 * self.dead[~self.uncovered].sum(axis=0) > np.count_nonzero(~self.uncovered)

    @property
    def dead_columns(self) -> Bools:
        return self.dead[:, ~self.dead_bands].mean(axis=1) > 0.5

    @property
    def dead_elements(self) -> Bools:
        """Those that are interpolated: all but the dead bands and columns."""
        return self.dead & ~self.dead_bands & ~self.dead_columns[:, None]

    def crop(self, columns: slice) -> "FlatField":
        parts = self.dark[columns], self.response[columns], self.dead[columns]
        return FlatField(*parts, self.references, self.uncovered[columns])

    def without_dead(self, cube: Cube, columns: slice) -> Cube:
        """A cube of these columns, without the bands and columns that do not respond."""
        if self.dead_columns.any():
            cube = replace(cube, valid=cube.usable & ~self.dead_columns[columns])
        note = f"Corrected by the {' and '.join(self.references)} reference(s)."
        return cube.without(np.flatnonzero(self.dead_bands), "dead").noting(note, *self.notes)

    def values_repaired(self, cube: Cube) -> int:
        return int(self.dead_elements[:, cube.bands].sum()) * cube.shape[0]

    def applied(self, values: Floats) -> Floats:
        """(lines, columns, bands) values, overwritten. Dead elements come from the bands beside."""
        values -= self.dark
        values /= self.response
        for column in np.flatnonzero(self.dead.any(axis=1) & ~self.dead.all(axis=1)):
            live, dead = np.flatnonzero(~self.dead[column]), np.flatnonzero(self.dead[column])
            place = np.interp(dead, live, np.arange(len(live)))
            below, above = live[np.floor(place).astype(int)], live[np.ceil(place).astype(int)]
            line = values[:, column]
            line[:, dead] = line[:, below] + place % 1 * (line[:, above] - line[:, below])
        return values

    @property
    def notes(self) -> list[str]:
        notes, elements = [], np.argwhere(self.dead_elements)
        if self.dead_bands.any():
            bands = describe_ranges(np.flatnonzero(self.dead_bands))
            notes.append(
                f"Dropped bands that are dead, white being no brighter than dark: {bands}."
            )
        if self.uncovered.any():
            columns = describe_ranges(np.flatnonzero(self.uncovered))
            notes.append(f"Left out columns that the white panel does not cover: {columns}.")
        if (dead := self.dead_columns & ~self.uncovered).any():
            columns = describe_ranges(np.flatnonzero(dead))
            notes.append(f"Left out columns that are dead in the references: {columns}.")
        if len(elements):
            listed = [f"column {column} band {band}" for column, band in elements[:4]]
            more = ", ..." if len(elements) > 4 else "."
            notes.append(
                f"Repaired {len(elements):,} dead element(s), where white is no brighter than "
                f"dark, from the bands beside: {', '.join(listed)}{more}"
            )
        return notes


def _beside_the_panel(response: Floats) -> Bools:
    """The columns beyond a sudden, lasting drop in light, or with next to none.

    A lamp and a lens also dim the ends of a line, but gradually.
    """
    from scipy.ndimage import median_filter

    light = median_filter(response.mean(axis=1), 5, mode="mirror")  # a dead column is no edge
    middle, reach = int(light.argmax()), max(len(light) // 40, 3)
    if len(light) < 4 * reach or np.median(light) < -light[middle] or light[middle] <= 0:
        return np.zeros(len(light), bool)
    beside = light < _OFF_PANEL * light[middle]
    for outward in (np.arange(middle, len(light)), np.arange(middle, -1, -1)):
        side = light[outward]
        brightest_beyond = np.maximum.accumulate(side[::-1])[::-1]
        drops = np.flatnonzero(brightest_beyond[reach:] < _PANEL_EDGE * side[:-reach])
        if len(drops):
            # Columns that see the panel's blurred edge go too.
            start = max(drops[0] - reach // 2, 0)
            beside[outward[start:]] |= brightest_beyond[start:] < 0.85 * side[start]
    return beside


class FlatFieldedSource:
    def __init__(self, cube: Cube, field: FlatField, fills: tuple[float, ...]) -> None:
        self._cube, self._field, self._fills = cube, field, fills
        self.shape, self.grain = cube.shape, arrays.grain(cube.source)
        self.dtype = np.result_type(cube.source.dtype, np.float32)

    def crop(self, region: Region) -> "FlatFieldedSource":
        return FlatFieldedSource(self._cube.tile(region), self._field.crop(region[1]), self._fills)

    def __getitem__(self, key: arrays.Key) -> Numbers:
        tile = self._cube.tile((key[0], key[1]))
        stored, values = tile.stored(), np.empty(tile.shape, self.dtype)
        field, bands = self._field.crop(key[1]), np.arange(self.shape[2])
        for top in range(0, len(stored), 16):
            lines = stored[top : top + 16]
            part = tile.scaled(lines, bands)
            for fill in self._fills:
                part[equals(lines, fill)] = np.nan
            with np.errstate(invalid="ignore", over="ignore"):
                values[top : top + 16] = field.applied(part)
        return values[..., key[2]]


def flat_fielded(cube: Cube, field: FlatField, has_data: Bools, fills: tuple[float, ...]) -> Cube:
    """The cube in units of the white reference, worked out as it is read.

    Once corrected, fill no longer looks like fill. So it must have been found already: the pixels
    that have data, and the values that mark a gap in a single band.
    """
    source = FlatFieldedSource(cube.tile(cube.region), field, fills)
    cube = replace(cube, source=source, valid=has_data, guess_fill=False)
    return replace(cube, gain=None, offset=None, nodata=None)
