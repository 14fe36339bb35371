"""The lazy (rows, columns, bands) image that every reader gives and every detector takes."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from math import isqrt
from pathlib import Path
from typing import Any

import numpy as np

from .._types import Bools, Floats, Ints, Numbers, Region
from ..errors import InputError
from . import arrays, display, labelled
from .arrays import equals
from .georeference import Georeference, Grid

MAX_BANDS = 10_000
MAX_PIXELS = 2**31
_BLOCK_PIXELS = 512  # as float64, a block of 200 bands stays in a core's own cache
_TILE_BYTES = 16 * 2**20
_CHUNK_BYTES = 128 * 2**20


@dataclass(frozen=True, eq=False, repr=False)
class Cube:
    """A hyperspectral image, read on demand. Get one from `hsad.read_cube`.

    The public members are `shape`, `wavelengths`, `widths`, `bands`, `labels`, `nodata`, `crs`,
    `transform`, `crop`, `read`, `plot` and `to_xarray`; ``numpy.asarray(cube)`` is ``cube.read()``.

    It is sliced like an array. Slices give a Cube and read nothing; a whole number among them
    gives the values.

    Examples
    --------
    >>> import hsad
    >>> cube = hsad.datasets.simulate()
    >>> cube[10:50, 20:60, :8].shape
    (40, 40, 8)
    >>> cube[10, 20].shape == cube.wavelengths.shape
    True
    """

    source: arrays.Source
    format: str = "array"
    files: tuple[Path, ...] = ()
    """Every file that the cube came from, first the one that was named."""
    variable: str | None = None
    band_axis: int = 2
    """Which axis of the stored array holds the bands."""
    dimensions: tuple[str, ...] = ()
    """The names of the dimensions along the rows and the columns, if they have any."""
    wavelengths: Floats | None = None
    """Of every band, in nanometres."""
    widths: Floats | None = None
    """The full width at half maximum, in nanometres."""
    dropped: Mapping[int, str] = field(default_factory=dict)
    """The bands that are left out, each with its reason."""
    nodata: float | None = None
    guess_fill: bool = True
    gain: Floats | None = None
    offset: Floats | None = None
    """A band's value is gain × stored + offset."""
    georeference: Georeference | None = None
    labels: Bools | None = None
    """True at anomalies."""
    valid: Bools | None = None
    """False at pixels known to hold no data."""
    obscured: Bools | None = None
    """True where the product's own masks show cloud or the like. Screening leaves these out."""
    suspect: arrays.Source | None = None
    """Of the cube's shape, and nonzero at values that the product flags as errors."""
    origin: tuple[int, int] = (0, 0)
    """The first pixel's row and column before any crop."""
    notes: tuple[str, ...] = ()
    implied_fill: float | None = None
    """A whole number that counts as missing by the format's default, not by the file's word."""

    def __post_init__(self) -> None:
        shape, dtype = self.source.shape, self.source.dtype
        if len(shape) != 3 or 0 in shape:
            raise InputError(f"A cube has rows, columns and bands; got shape {tuple(shape)}.")
        if dtype.kind not in "iuf":
            raise InputError(f"A cube holds real numbers; got {dtype}. Convert it to float32.")
        check_size(shape)

    def __repr__(self) -> str:
        return f"<Cube {self.name or 'array'}, {describe_shape(self.shape)} {self.source.dtype}>"

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Numbers:
        return np.asarray(self.read(), dtype)

    def __getitem__(self, key: Any) -> Any:
        parts = arrays.explicit(key, self.shape)
        rows, columns, bands = (slice(p, p + 1) if isinstance(p, int) else p for p in parts)
        cube = self.crop(rows, columns)._only(np.arange(self.shape[2])[bands])
        if all(isinstance(part, slice) for part in parts):
            return cube
        return cube.read()[tuple(0 if isinstance(part, int) else slice(None) for part in parts)]

    def _only(self, bands: Ints) -> "Cube":
        """With these bands alone, numbered anew."""
        if np.array_equal(bands, np.arange(self.shape[2])):
            return self
        order = bands.tolist()
        names = ("wavelengths", "widths", "gain", "offset")
        return replace(
            self,
            source=arrays.Joined([self.source], order),
            suspect=None if self.suspect is None else arrays.Joined([self.suspect], order),
            dropped={k: self.dropped[band] for k, band in enumerate(order) if band in self.dropped},
            **{name: v[bands] for name in names if (v := getattr(self, name)) is not None},
        )

    def _repr_html_(self) -> str:
        return display.cube_html(self)

    def plot(self, ax: Any = None) -> Any:
        """Draw it in false colour, on new axes unless ``ax`` is given.

        Returns
        -------
        matplotlib.axes.Axes
        """
        image, caption = display.false_colour(self)
        return display.show(ax, image, self, f"False colour ({caption})").axes

    def to_xarray(self) -> Any:
        """Read all of it into memory, so slice a large cube first. It needs xarray.

        Returns
        -------
        xarray.DataArray
            Along y, x and band, with its wavelengths and its place, and NaN for fill.
        """
        return labelled.to_xarray(self)

    @property
    def name(self) -> str | None:
        return str(self.files[0]) if self.files else None

    @property
    def shape(self) -> tuple[int, int, int]:
        """Rows, columns and bands, counting the bands that are dropped."""
        rows, columns, bands = self.source.shape
        return int(rows), int(columns), int(bands)

    @property
    def bands(self) -> Ints:
        """The indices of the bands in use."""
        return np.delete(np.arange(self.shape[2]), list(self.dropped))

    @property
    def dropped_by_reason(self) -> dict[str, list[int]]:
        reasons: dict[str, list[int]] = {}
        for band, reason in sorted(self.dropped.items()):
            reasons.setdefault(reason, []).append(band)
        return reasons

    @property
    def crs(self) -> str | None:
        return self.georeference.crs if isinstance(self.georeference, Grid) else None

    @property
    def transform(self) -> tuple[float, ...] | None:
        """The six coefficients of the affine transform, in rasterio's order."""
        return self.georeference.transform if isinstance(self.georeference, Grid) else None

    @property
    def region(self) -> Region:
        return slice(0, self.shape[0]), slice(0, self.shape[1])

    @property
    def usable(self) -> Bools:
        """`valid`, with every pixel counted where nothing is known."""
        return np.ones(self.shape[:2], bool) if self.valid is None else self.valid

    @property
    def loaded(self) -> bool:
        return isinstance(self.source, np.ndarray)

    @property
    def stored_bytes(self) -> int:
        return self.shape[0] * self.shape[1] * self.pixel_bytes

    @property
    def pixel_bytes(self) -> int:
        """What reading one pixel costs, which is more for a source derived from another."""
        return getattr(self.source, "pixel_bytes", self.shape[2] * self.source.dtype.itemsize)

    def crop(self, rows: slice, columns: slice) -> "Cube":
        """The part in zero-based, half-open ranges of rows and columns. Nothing is read.

        Returns
        -------
        Cube
        """
        region = self.checked(rows, columns)
        return replace(
            self.tile(region),
            georeference=self.georeference.crop(region) if self.georeference else None,
            labels=None if self.labels is None else self.labels[region],
        )

    def checked(self, rows: slice, columns: slice) -> Region:
        """A crop with its open ends filled in, if it lies inside the image."""
        first, second = (
            slice(part.start or 0, size if part.stop is None else part.stop, part.step)
            for part, size in zip((rows, columns), self.shape, strict=False)
        )
        for part, size in zip((first, second), self.shape, strict=False):
            if not 0 <= part.start < part.stop <= size or part.step not in (None, 1):
                raise InputError(
                    f"The crop {describe_region((first, second))} is not inside the "
                    f"{describe_shape(self.shape[:2])} image. Give ranges within "
                    f"{describe_region(self.region)}, each with its start below its stop and no "
                    "step."
                )
        return slice(first.start, first.stop), slice(second.start, second.stop)

    def tile(self, region: Region) -> "Cube":
        """A crop for a task: it carries no labels and no georeference."""
        return replace(
            self,
            source=arrays.crop(self.source, region),
            valid=None if self.valid is None else self.valid[region],
            obscured=None if self.obscured is None else self.obscured[region],
            suspect=None if self.suspect is None else arrays.crop(self.suspect, region),
            origin=(self.origin[0] + region[0].start, self.origin[1] + region[1].start),
            georeference=None,
            labels=None,
        )

    def tiles(self, side: int = 1) -> list[Region]:
        """Regions to stream, along the file's own layout and at least ``side`` pixels each way.

        They do not depend on the machine, so neither does the order in which sums are merged.
        """
        rows, columns, pixel_bytes = *self.shape[:2], self.pixel_bytes
        pixels = min(max(rows * columns // 32, 4096), max(_TILE_BYTES // pixel_bytes, 1))
        most = max(_CHUNK_BYTES // pixel_bytes, side**2)
        unit = [-(-side // size) * size for size in arrays.grain(self.source)[:2]]
        if side > 1 and min(unit[0], rows) * min(unit[1], columns) > most // 2:
            short = max(side, min(*unit, isqrt(most // 2)))  # a long strip is cut across
            unit = [min(length, max(side, most // 2 // short)) for length in unit]
        return arrays.split(self.shape, unit, pixels, most)

    @property
    def chunked_by_band(self) -> bool:
        """Whether chunks are so wide that all the bands of one do not fit in a tile."""
        height, width, depth = map(min, arrays.grain(self.source), self.shape)
        return depth < self.shape[2] and height * width * self.pixel_bytes > _CHUNK_BYTES

    def without(self, bands: Iterable[int], reason: str) -> "Cube":
        """Drop more bands. Those already dropped keep their first reason."""
        return replace(self, dropped={int(band): reason for band in bands} | dict(self.dropped))

    def noting(self, *notes: str) -> "Cube":
        return replace(self, notes=(*self.notes, *notes))

    def stored(self) -> Numbers:
        """Every band, as the file holds it."""
        return arrays.read_all(self.source)

    def in_memory(self) -> "Cube":
        return replace(self, source=self.stored())

    def read(self) -> Floats:
        """The whole cube as float64, scaled, with NaN for the declared fill value.

        Returns
        -------
        (rows, columns, bands) array
        """
        stored = self.stored()
        values = self.scaled(stored, np.arange(self.shape[2]))
        if self.nodata:
            values[equals(stored, self.nodata)] = np.nan
        return values

    def pixels(self) -> Floats:
        """The bands in use as a float64 (rows, columns, bands) array, zero at invalid pixels."""
        values = self.scaled(
            self.stored()[..., self.bands] if self.dropped else self.stored(), self.bands
        )
        if self.valid is not None:
            values[~self.valid] = 0
        return values

    def stored_blocks(
        self, where: Bools, pixels: int = _BLOCK_PIXELS
    ) -> Iterator[tuple[Region, Bools, Numbers]]:
        """Read a tile, and yield regions of about ``pixels``, their ``where``, and those pixels.

        Pixels come as stored, in an (n, bands in use) array.
        """
        if not where.any():
            return
        stored, bands = self.stored(), self.bands
        pick = arrays.band_picker(bands)
        for region in arrays.split(self.shape, arrays.grain(stored), pixels):
            chosen, block = where[region], stored[region]
            if chosen.any():
                block = pick(block) if self.dropped else block
                yield (
                    region,
                    chosen,
                    block.reshape(-1, len(bands)) if chosen.all() else block[chosen],
                )

    def scaled(self, stored: Numbers, bands: Ints) -> Floats:
        """Stored values of these bands, as float64 with gain and offset applied."""
        with np.errstate(invalid="ignore", over="ignore"):  # fill may be any bit pattern
            values = stored.astype(float, order="C")
            if self.gain is not None:
                values *= self.gain[bands]
            if self.offset is not None:
                values += self.offset[bands]
        return values


def check_size(shape: tuple[int, ...]) -> None:
    if shape[2] > MAX_BANDS or shape[0] * shape[1] > MAX_PIXELS:
        raise InputError(
            f"The cube is {describe_shape(shape)}, beyond the limits of {MAX_BANDS:,} bands "
            f"and {MAX_PIXELS:,} pixels. Check the order of its axes, or split it."
        )


def describe_shape(shape: Iterable[int]) -> str:
    return "x".join(str(size) for size in shape)


def describe_region(region: Region) -> str:
    return ",".join(f"{part.start}:{part.stop}" for part in region)
