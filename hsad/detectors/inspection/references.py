"""Reading clean references one at a time: checks that they agree, and a bounded sample of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from ..._types import Bools, Floats, Ints, Region
from ...engines.threads import Engine
from ...errors import InputError, prefix_errors_with
from ...image import arrays
from ...image.cube import Cube
from ...image.ranges import describe_ranges
from ...io.manifest import Manifest
from ...io.sources import is_path
from ...notes import option
from ...scene.opening import OpenedScene, open_scene
from ...scene.prepare import Preparation, prepare
from ...scene.prepared import PreparedScene
from ...scene.request import SceneRequest
from ...screening.faults.pixels import PixelSample
from ...screening.mending import loaded
from ...screening.sample import Lattice
from .calibration import Peak
from .folds import Blocks

WAVELENGTH_SLACK = 1.0  # nanometres
_SAMPLE_PIXELS, _SAMPLE_VALUES = 2**16, 2**24
_LEAST_PIXELS, _LEAST_PER_BAND, _LEAST_IN_EACH = 1000, 8, 64
_MOST_LEVEL_RATIO = 12  # more than a dark product and a bright one differ by, and less than 4 bits


@dataclass(frozen=True)
class Reference:
    """What is kept of one."""

    name: str
    manifest: Manifest
    origin: tuple[int, int]
    band_count: int
    bands: Ints
    wavelengths: Floats | None
    corrections: tuple[str, ...]
    """Which of 'dark' and 'white' were applied."""
    pixels: int
    level: float
    """How large its brighter values are."""
    notes: tuple[str, ...]

    def check_against(self, first: "Reference") -> None:
        if cause := self._band_difference(first):
            raise InputError(f"{self.name} {cause}. Give references with the same bands.")
        if self.corrections != first.corrections:
            raise InputError(
                f"{self.name} and {first.name} differ in units, since they do not have the same "
                f"dark and white references. Give {option('dark')} and {option('white')}."
            )
        if not 1 / _MOST_LEVEL_RATIO < self.level / first.level < _MOST_LEVEL_RATIO:
            raise InputError(
                f"{self.name} has values around {self.level:.3g}, and {first.name} around "
                f"{first.level:.3g}, so they seem to differ in units. Convert one, or leave it out."
            )

    def _band_difference(self, first: "Reference") -> str | None:
        if self.band_count != first.band_count:
            return f"has {self.band_count} bands, and {first.name} has {first.band_count}"
        if self.wavelengths is None or first.wavelengths is None:
            return None
        worst = np.abs(self.wavelengths - first.wavelengths).argmax()
        here, there = self.wavelengths[worst], first.wavelengths[worst]
        if abs(here - there) > WAVELENGTH_SLACK:
            return f"has band {worst} at {here:g} nm, and {first.name} at {there:g}"
        return None


@dataclass(frozen=True)
class CleanSample:
    """Each array has a row to a pixel."""

    spectra: Floats
    grains: Floats
    """Each spectrum less the mean of its neighbours'."""
    places: Ints
    """Reference, row and column."""
    folds: Ints
    clear: Bools
    """Whether the fit for each fold may see it."""

    def without(self, peaks: Sequence[Peak]) -> "CleanSample":
        reference, rows, columns = self.places.T
        near = [(reference == peak.reference) & peak.is_near(rows, columns) for peak in peaks]
        kept = ~np.any(near, axis=0)
        return CleanSample(*(values[kept] for values in vars(self).values()))


@dataclass(frozen=True)
class ReferenceReader:
    sources: Sequence[Any]
    request: SceneRequest
    screen: bool
    engine: Engine

    def sampled(self) -> tuple[list[Reference], Ints, CleanSample]:
        """The references, the bands that all of them have, and an equal share of each."""
        references: list[Reference] = []
        parts = []
        for index in range(len(self.sources)):
            reference, part = self._sampled(index)
            references.append(reference)
            parts.append(part)
            reference.check_against(references[0])
        bands = _common_bands(references)
        least = max(_LEAST_PIXELS, _LEAST_PER_BAND * len(bands))
        if (pixels := sum(reference.pixels for reference in references)) < least:
            raise InputError(
                f"{', '.join(reference.name for reference in references)}: too few valid pixels to "
                f"learn from: {pixels:,}, and {len(bands)} bands need {least:,}. Give larger "
                "references, or more."
            )
        for index, reference in enumerate(references):
            if not (kept := np.isin(reference.bands, bands)).all():
                spectra, grains = parts[index].spectra[:, kept], parts[index].grains[:, kept]
                parts[index] = replace(parts[index], spectra=spectra, grains=grains)
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return references, bands, CleanSample(*map(np.concatenate, columns))

    def scenes(self, bands: Ints) -> Iterator[PreparedScene]:
        """Each reference again, on these bands."""
        for index in range(len(self.sources)):
            name, opened = self._opened(index)
            cube = opened.cube.without(np.setdiff1d(opened.cube.bands, bands), "not in the model")
            yield self._prepared(name, replace(opened, cube=cube), keep_bands=True)

    def _opened(self, index: int) -> tuple[str, OpenedScene]:
        source, number = self.sources[index], f"Reference {index + 1}"
        with prefix_errors_with(None if is_path(source) else number):
            opened = open_scene(source, self.request)
        return opened.cube.name or number, opened

    def _prepared(self, name: str, opened: OpenedScene, keep_bands: bool) -> PreparedScene:
        """Only the pixels to learn from are valid in it."""
        with prefix_errors_with(name):
            scene = prepare(opened, self.engine, Preparation(self.screen, keep_bands=keep_bands))
        return replace(scene, cube=replace(scene.cube, valid=scene.fit_on))

    def _sampled(self, index: int) -> tuple[Reference, CleanSample]:
        name, opened = self._opened(index)
        scene = self._prepared(name, opened, keep_bands=False)
        cube, pixels = scene.cube, int(np.count_nonzero(scene.fit_on))
        if pixels < _LEAST_IN_EACH:
            raise InputError(
                f"{name} has too few valid pixels for a reference: {pixels}, and each needs "
                f"{_LEAST_IN_EACH}. Give a larger one, or leave it out."
            )
        in_all = min(_SAMPLE_PIXELS, _SAMPLE_VALUES // len(cube.bands))
        sample = _gather(scene, max(in_all // len(self.sources), _LEAST_IN_EACH))
        spectra, rows, columns = sample.values[:, 0], sample.rows, sample.columns
        reference = Reference(
            name,
            opened.manifest,
            cube.origin,
            cube.shape[2],
            cube.bands,
            cube.wavelengths,
            opened.flat_field.references if opened.flat_field else (),
            pixels,
            max(float(np.quantile(np.abs(spectra).mean(axis=1), 0.95)), 1e-30),
            cube.notes,
        )
        blocks = Blocks.over(cube.usable)
        places = np.column_stack([np.full(len(rows), index), rows, columns])
        folds = blocks.folds(rows, columns), blocks.clear_of(rows, columns)
        return reference, CleanSample(spectra, sample.values[:, 1], places, *folds)


def reading_notes(references: Sequence[Reference], bands: Ints) -> Iterator[str]:
    """Each note once, with the names of the references that it is about unless it is about all."""
    about: dict[str, list[str]] = {}
    for reference in references:
        for note in reference.notes:
            about.setdefault(note, []).append(reference.name)
    for note, names in about.items():
        yield note if len(names) >= len(references) else f"{', '.join(names)}: {note}"
    if len(lost := np.setdiff1d(reduce(np.union1d, (it.bands for it in references)), bands)):
        yield f"Left out bands that not every reference has: {describe_ranges(lost)}."


def _common_bands(references: Sequence[Reference]) -> Ints:
    bands = references[0].bands
    for reference in references[1:]:
        if not len(bands := np.intersect1d(bands, reference.bands)):
            raise InputError(
                f"{reference.name} has no usable band in common with the references before it. "
                "Leave it out."
            )
    return bands


def _gather(scene: PreparedScene, pixels: int) -> PixelSample:
    """About so many pixels. Their values are (pixels, 2, bands): the spectrum, then its grain."""
    cube = scene.cube
    lattice = Lattice.over(cube.shape, max(round(pixels / cube.usable.mean()), 1))
    regions = [(own, wide) for own, wide in scene.haloed(1) if cube.usable[own].any()]
    tasks = (
        (cube.tile(wide), arrays.relative(own, wide), lattice.mask(own)) for own, wide in regions
    )
    parts = scene.engine.map("Sampling", _tile_sample, tasks, len(regions))
    return PixelSample.joined(cube.shape, [(own, next(parts)) for own, _ in regions])


def _tile_sample(tile: Cube, own: Region, wanted: Bools) -> PixelSample:
    tile = loaded(tile)[0]
    stored, bands, valid = tile.stored(), tile.bands, np.pad(tile.usable, 1)
    found = np.nonzero(wanted & tile.usable[own])
    rows, columns = found[0] + own[0].start, found[1] + own[1].start
    spectra = tile.scaled(stored[rows, columns][:, bands], bands).astype(np.float32)
    grains, counts = np.zeros_like(spectra), np.zeros(len(spectra), np.float32)
    for down, across in np.argwhere(np.arange(9).reshape(3, 3) != 4) - 1:
        there = valid[rows + down + 1, columns + across + 1]
        beside = stored[rows[there] + down, columns[there] + across][:, bands]
        grains[there] += spectra[there] - tile.scaled(beside, bands).astype(np.float32)
        counts += there
    grains /= np.maximum(counts, 1)[:, None]
    return PixelSample(wanted.shape, found[0], found[1], np.stack([spectra, grains], axis=1))
