"""The screening stage: from a cube as delivered to one that a detector can trust.

It reads the cube once, and learns from a sample. Repairs are then made as tiles are read again.
See docs/reference/screening.md.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._types import Bools, Numbers
from ..engines.threads import Engine
from ..image import arrays
from ..image.cube import Cube
from .faults.band_model import Kernel
from .faults.pixels import PixelSample
from .faults.rim import blended_rim
from .learning import Diagnosis, band_units, diagnose
from .line_means import read_lines
from .mending import MendedSource, Mender
from .report import BandStatistics, ScreeningReport, diagnosis_notes
from .sample import Lattice, Sampler
from .survey import survey

_FEW_GAPPY = 0.02  # of the pixels


@dataclass(frozen=True)
class Screened:
    cube: Cube
    sample: PixelSample
    """Mended pixels, on the bands in use."""
    report: ScreeningReport
    left_out: int
    """How many pixels have data, but are not valid. The notes say why."""
    fills: tuple[float, ...]
    mender: Mender | None


def screen(
    cube: Cube,
    engine: Engine,
    keep_bands: bool = False,
    kernel: Kernel | None = None,
    slants: bool = True,
) -> Screened:
    """With ``keep_bands``, as for a saved model, no band is dropped for its noise or its gaps.

    Without ``slants``, as for a sensor's own lines, stripes follow the rows or the columns.
    """
    if cube.suspect is not None:
        cube = replace(cube, source=_Flagged(cube.source, cube.suspect), suspect=None)
        cube = cube.noting("Values that the product flags as errors count as gaps.")
    lattice = Lattice.for_learning(cube.shape)
    surveyed = survey(
        cube,
        engine,
        lambda: Sampler(cube.shape, lattice, brightness=True),
        keep_bands=keep_bands,
        screening=True,
    )
    found, sampler = surveyed.cube, surveyed.accumulator
    brightness = sampler.brightness
    brightness -= np.float32(band_units(found)[1].mean())  # above no light
    fill = ~found.usable & ~surveyed.gappy
    if cube.obscured is not None:
        fill &= ~cube.obscured
    rim = blended_rim(brightness, found.usable, fill)
    if 2 * rim.sum() > found.usable.sum():
        rim[:] = False
    if rim.any():
        found = replace(found, valid=found.usable & ~rim).noting(
            f"Left out {rim.sum():,} pixel(s) along the edge of the data, where resampling has "
            "blended them with the fill."
        )
        brightness[rim] = np.nan

    sample = sampler.sample().within(found.usable)
    reader = partial(read_lines, engine, kernel) if slants else None
    diagnosis = diagnose(found, sample, brightness, keep_bands, reader, kernel)
    report = ScreeningReport(_statistics(found, sample, diagnosis))
    noisy = found.bands[diagnosis.bands.noisy] if diagnosis.bands else found.bands[:0]
    found = found.without(noisy, "noisy")
    found = found.noting(*diagnosis_notes(diagnosis, found, noisy))
    mender = diagnosis.mender and replace(diagnosis.mender, fills=surveyed.fills, kernel=kernel)
    if mender:
        gappy = worth_mending(surveyed.gappy, found.usable)
        found = replace(found, valid=found.usable | gappy)
        found = replace(
            found, source=MendedSource(replace(found, georeference=None), mender, gappy)
        )
    return Screened(found, diagnosis.sample, report, int(rim.sum()), surveyed.fills, mender)


def worth_mending(gappy: Bools, complete: Bools) -> Bools:
    """Gaps that follow a line, or all gaps if they are many. A few scattered ones stay unscored."""
    present = gappy | complete
    rows, columns = (2 * gappy.sum(axis=axis) > present.sum(axis=axis) for axis in (1, 0))
    on_lines = gappy & (rows[:, None] | columns)
    return gappy if gappy.sum() - on_lines.sum() > _FEW_GAPPY * present.sum() else on_lines


def _statistics(cube: Cube, sample: PixelSample, diagnosis: Diagnosis) -> BandStatistics:
    mean, spread, noise = np.full((3, cube.shape[2]), np.nan)
    if len(sample):
        few = cube.scaled(sample.values[:: -(-len(sample) // 1024)], cube.bands)
        mean[cube.bands], spread[cube.bands] = few.mean(axis=0), few.std(axis=0)
    if diagnosis.bands:
        spread[cube.bands], noise[cube.bands] = diagnosis.bands.spread, diagnosis.bands.noise
    return BandStatistics(mean, spread, noise)


class _Flagged:
    """A source with NaN wherever another is nonzero."""

    def __init__(self, source: arrays.Source, flags: arrays.Source) -> None:
        self._source, self._flags = source, flags
        self.shape, self.grain = source.shape, arrays.grain(source)
        self.dtype = np.result_type(source.dtype, np.float32)

    def __getitem__(self, key: arrays.Key) -> Numbers:
        values = self._source[key].astype(self.dtype)
        values[self._flags[key] != 0] = np.nan
        return values
