"""A scan against a model of clean references, which learns nothing from what passes."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._types import Bools, Floats, Ints, Numbers
from ..detectors.inspection.drift import Drift, measure_drift
from ..detectors.inspection.fit import FOREIGN_SHARE
from ..detectors.inspection.pooling import Pooler
from ..detectors.model import InspectionModel
from ..engines.threads import single_threaded_blas
from ..image.cube import equals
from ..notes import option
from ..scene.opening import OpenedScene
from ..screening.faults.pixels import PixelSample
from ..screening.sample import only_bands
from ..screening.tally import tally_tile

_DRIFT_LINES = (1, 4, 16, 64)
"""Drift is measured when so many lines have had data, and then held. Were it followed for longer,
a slow change of the product would pass for a change of the light."""
_FOREIGN_LINES = 16


class InspectionScan:
    """As `Scan`. Each line is scored as it comes, and given when two more have."""

    def __init__(self, opened: OpenedScene, model: InspectionModel) -> None:
        model, opened = model.bind_to_scene(opened)
        cube, field = opened.cube.noting(*model.doubts), opened.flat_field
        if model.preparation.screen:
            cube = cube.noting(
                f"The model was learnt with {option('screen', True)}, but a scan against it "
                "repairs nothing, so a defect of the sensor may be listed as an object."
            )
        self.line_template = replace(
            cube, valid=None, obscured=None, suspect=None, labels=None, georeference=None
        )
        self._columns = ~field.dead_columns if field else np.ones(cube.shape[1], bool)
        self._field = field
        self._model, self._pooler = model, Pooler(cube.shape[1], model.fit.speck_weight)
        model.fit.mixture.scores(np.empty((0, len(model.bands))))  # loads before the belt moves
        self._drift, self._first_lines = Drift(), list[tuple[Floats, Ints]]()
        self._with_data = self._without_data = self._given = self._foreign_run = 0
        self._foreign_from: int | None = None
        self.on_cleaned: Callable[[Numbers, Bools, Ints], None] | None = None
        """Is shown each cleaned line, its valid pixels and its bands."""

    @property
    def failure(self) -> str | None:
        """Why nothing has been scored, once lines have been tried."""
        if self._without_data and not self._with_data:
            return "Nothing could be scored. No pixel has data in all the model's bands."
        return None

    @property
    def notes(self) -> list[str]:
        blind = f"{self._without_data:,} line(s) had no pixel with data, and were not inspected."
        last = [self.failure or blind] if self._without_data else []
        return [*self.line_template.notes, *self._drift.notes, *self.urgent_notes, *last]

    @property
    def urgent_notes(self) -> list[str]:
        """What should not wait for the end of the scan."""
        if self._foreign_from is None:
            return []
        cause = self._drift.refused or "If the light has changed since the start, start again."
        row = self.line_template.origin[0] + self._foreign_from
        return [
            f"From row {row}, lines were foreign all over: most of each is unlike the references. "
            + cause
        ]

    def push_all(self, lines: Numbers) -> Floats:
        """Take (k, columns, bands) lines, and give the rows that are now final."""
        own = np.empty(lines.shape[:2], np.float32)
        for index, line in enumerate(lines):
            own[index] = self._own_scores(line)
        return self._pooled(own, last=False)

    def finish(self) -> Floats:
        return self._pooled(np.empty((0, len(self._columns))), last=True)

    def _own_scores(self, line: Numbers) -> Floats:
        spectra = self._spectra(line)
        if self.on_cleaned:
            values = spectra if self._field else line[:, self._model.bands]
            self.on_cleaned(
                values[None], np.atleast_2d(np.isfinite(spectra).all(axis=1)), self._model.bands
            )
        if self._with_data < _DRIFT_LINES[-1]:
            self._settle(spectra)
        if self._drift.gain is not None:
            spectra /= self._drift.gain
        scores = self._model.fit.mixture.scores(spectra) / self._drift.noise
        blank = bool(np.isnan(scores).all())
        self._without_data += blank
        self._with_data += not blank
        return scores

    def _spectra(self, line: Numbers) -> Floats:
        """A copy in the model's bands and units, with NaN for fill."""
        cube, bands, valid = self.line_template, self._model.bands, self._columns
        with np.errstate(invalid="ignore", over="ignore"):  # fill may be any bit pattern
            if cube.gain is None and cube.offset is None:
                values = line.astype(np.float32, order="C")
            else:
                values = cube.scaled(line, np.arange(line.shape[1])).astype(np.float32)
            # Few pixels can be undeclared fill, and only those are looked at in all bands.
            if cube.guess_fill or cube.nodata == 0:
                even = np.flatnonzero(line[:, bands[0]] == line[:, bands[-1]])
                if len(even):
                    valid = valid.copy()
                    valid[even] &= tally_tile(replace(cube, source=line[None, even]), ())[0][0]
            if cube.nodata:
                values[equals(line, cube.nodata)] = np.nan
            if self._field:
                values = self._field.applied(values[None])[0]
        values[~valid] = np.nan
        return only_bands(values, bands)

    def _settle(self, spectra: Floats) -> None:
        lines, fit = self._first_lines, self._model.fit
        if not len(columns := np.flatnonzero(np.isfinite(spectra).all(axis=1))):
            return
        lines.append((spectra[columns], columns))
        if len(lines) in _DRIFT_LINES:
            values, places = map(np.concatenate, zip(*lines, strict=True))
            rows = np.arange(len(lines)).repeat([len(own) for _, own in lines])
            sample = PixelSample((len(lines), len(spectra)), rows, places, values)
            with single_threaded_blas():
                self._drift = measure_drift(fit.mixture, fit.usual, sample)
        if len(lines) == _DRIFT_LINES[-1]:
            lines.clear()

    def _pooled(self, own: Floats, last: bool) -> Floats:
        rows = self._pooler.push(own, last)
        flagged, scored = (rows > self._model.threshold).sum(axis=1), (rows >= 0).sum(axis=1)
        for is_foreign in (flagged > FOREIGN_SHARE * scored).tolist():
            self._given += 1
            self._foreign_run = self._foreign_run + 1 if is_foreign else 0
            if self._foreign_run == _FOREIGN_LINES and self._foreign_from is None:
                self._foreign_from = self._given - _FOREIGN_LINES
        return rows
