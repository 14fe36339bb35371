"""Screening for a scan: learnt now and then from the latest lines, and applied to every block."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from .._types import Bools, Numbers
from ..engines.threads import Engine
from ..image import arrays
from ..image.cube import Cube
from ..scene.prepare import Preparation, check_pixels, with_references
from ..screening.faults.lines import SUSPECT, LineFaults, faults_along
from ..screening.faults.pixels import PixelSample
from ..screening.flat_field import FlatField, flat_fielded
from ..screening.mending import MendedSource, Mender, Repairs
from ..screening.sample import only_bands
from ..screening.screen import screen, worth_mending
from ..screening.survey import NoAccumulator, survey
from ..screening.tally import pixels_with_data

_CHECKED_COLUMNS = 24
_MENDED_PIXELS = 8192  # one thread's share at a time


@dataclass(frozen=True)
class Cleaner:
    """What is wrong with the sensor's lines at present."""

    dropped: dict[int, str]
    fills: tuple[float, ...]
    mender: Mender | None
    notes: tuple[str, ...]
    lines: int
    """How many lines with data it was learnt from."""
    field: FlatField | None
    raw_fills: tuple[float, ...]
    """Values that mark a gap before the references are applied."""

    @staticmethod
    def learn(
        lines: Cube, field: FlatField | None, wanted: Preparation, compiled: bool, engine: Engine
    ) -> "Cleaner":
        """Raises `UnusableError` if the lines hold nothing to score."""
        keep_bands, raw_fills = wanted.keep_bands, tuple[float, ...]()
        if field:
            lines, raw_fills = with_references(lines, field, engine, wanted)
            lines = lines.in_memory()
        if wanted.screen:
            kernel = check_pixels if compiled else None
            screened = screen(lines, engine, keep_bands, kernel, slants=False)
            cube, fills, mender = screened.cube, screened.fills, screened.mender
        else:
            surveyed = survey(lines, engine, NoAccumulator, keep_bands=keep_bands)
            cube, fills, mender = surveyed.cube, surveyed.fills, None
        if mender and mender.stripes and mender.stripes.axis == 0:  # those lines have gone by
            mender = replace(mender, stripes=None)
        count = int(np.count_nonzero(cube.usable.any(axis=1)))
        raw_fills = raw_fills if field else fills
        return Cleaner(dict(cube.dropped), fills, mender, cube.notes, count, field, raw_fills)

    def cleaned(self, lines: Cube, own: slice, engine: Engine) -> tuple[Numbers, Bools, Repairs]:
        """Some of the lines on the bands in use, their valid pixels, and what was repaired."""
        lines = replace(lines, dropped=self.dropped)
        if self.field:
            valid, gappy = pixels_with_data(lines, self.raw_fills)
            lines = flat_fielded(lines, self.field, valid | gappy, self.raw_fills).in_memory()
        valid, gappy = pixels_with_data(lines, self.fills)
        if self.mender is None:
            return only_bands(lines.stored()[own], lines.bands), valid[own], Counter()
        faults = LineFaults(self._lost_bands(lines, valid, self.mender), self.mender.faults.columns)
        gappy = worth_mending(gappy, valid)
        lines, mender = replace(lines, valid=valid | gappy), replace(self.mender, faults=faults)
        source = MendedSource(lines, mender, gappy, (own, lines.region[1]))
        parts = arrays.split(source.shape, (1, source.shape[1]), _MENDED_PIXELS, source.shape[1])
        tasks = ((source.crop(part),) for part in parts)
        mended = list(engine.map("Mending", MendedSource.read, tasks, len(parts)))
        values = only_bands(np.concatenate([piece for piece, _ in mended]), lines.bands)
        return values, lines.usable[own], sum((repairs for _, repairs in mended), Counter())

    @staticmethod
    def _lost_bands(lines: Cube, valid: Bools, mender: Mender) -> Bools:
        """The faulty bands of each line, by a few of its pixels."""
        checked = np.arange(lines.shape[1]) % max(lines.shape[1] // _CHECKED_COLUMNS, 1) == 0
        rows, columns = np.nonzero(valid & checked & ~mender.faults.columns.any(axis=1))
        values = only_bands(lines.stored()[rows, columns], lines.bands)
        sample = PixelSample(lines.shape[:2], rows, columns, values)
        sample = sample.holding(mender.evened(sample))
        return faults_along(sample, mender.model, mender.model.suspects(sample.values, SUSPECT), 0)
