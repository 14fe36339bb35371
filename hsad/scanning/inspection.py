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
from ..notes import option
from ..scene.opening import OpenedScene
from ..screening.faults.pixels import PixelSample
from .cleaning import Cleaner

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
        fills = (cube.nodata,) if cube.nodata else ()
        self._cleaner = Cleaner(
            dict(cube.dropped), () if field else fills, None, (), 0, field, fills
        )
        self._is_scaled = not field and (cube.gain is not None or cube.offset is not None)
        self._model, self._pooler = model, Pooler(cube.shape[1], model.fit.speck_weight)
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
        with single_threaded_blas():
            own = [self._own_scores(line) for line in lines]
        return self._pooled(np.reshape(own, lines.shape[:2]), last=False)

    def finish(self) -> Floats:
        return self._pooled(np.empty((0, len(self._columns))), last=True)

    def _own_scores(self, line: Numbers) -> Floats:
        line = line.astype(line.dtype.newbyteorder("="), order="C", copy=False)
        cube = replace(self.line_template, source=line[None], valid=self._columns[None])
        values, valid, _ = self._cleaner.cleaned(cube, slice(0, 1))
        if self.on_cleaned:
            self.on_cleaned(values, valid, self._model.bands)
        scores, columns = np.full(len(line), np.nan, np.float32), np.flatnonzero(valid)
        if not len(columns):
            self._without_data += 1
            return scores
        spectra = values[0] if len(columns) == len(line) else values[0, columns]
        spectra = cube.scaled(spectra, self._model.bands) if self._is_scaled else spectra
        self._with_data += 1
        if self._with_data <= _DRIFT_LINES[-1]:
            self._settle(spectra, columns)
        if (gain := self._drift.gain) is not None:
            spectra = spectra / (gain if len(columns) == len(line) else gain[columns])
        scores[columns] = self._model.fit.mixture.scores(spectra) / self._drift.noise
        return scores

    def _settle(self, spectra: Numbers, columns: Ints) -> None:
        lines, fit = self._first_lines, self._model.fit
        lines.append((spectra.astype(np.float32), columns))
        if len(lines) in _DRIFT_LINES:
            values, places = map(np.concatenate, zip(*lines, strict=True))
            rows = np.arange(len(lines)).repeat([len(own) for _, own in lines])
            sample = PixelSample((len(lines), len(self._columns)), rows, places, values)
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
