"""Priorities for a scan's objects, by the marks of an earlier review. The scan never sees them."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from .._types import Bools, Floats, Ints, Numbers, PathLike
from ..errors import InputError
from ..findings.marks.files import read_marks
from ..findings.marks.given import OWN_CUBE, GivenMarks, marks_on_bands
from ..findings.marks.learner import AROUND, Lesson, learn, peak_spectra
from ..findings.marks.learning import ScoreScale, Whitener, unit_rows
from ..findings.objects import DetectedObject
from ..image.cube import Cube
from ..scene.opening import OpenedScene
from .memory import even_part

_REACH = int(AROUND.max())
_SCALE = ScoreScale(median=1, span=1)  # a scan's scores are on this scale already
_ORDINARY = 4.0  # pixels that score less stand for the background
_SAMPLES, _SAMPLE_PIXELS, _FIRST_PIXELS = 16, 256, 2048
_REFIT_LINES = 256
_OLDEST = 1024  # lines; every object closes sooner


class Prioritiser:
    """Lines wait here until they are scored, and then each peak's priority until its object closes.

    So only a few lines are held, however long an object is.
    """

    def __init__(self, files: Sequence[PathLike], opened: OpenedScene, level: float) -> None:
        for file in files:
            if any(mark.spectra is None for mark in read_marks(Path(file))):
                raise InputError(f"{file}: A scan needs marks with their spectra. {OWN_CUBE}")
        self.given = GivenMarks.read(files, opened)
        cube = opened.cube
        self._cube = replace(cube, gain=None, offset=None) if opened.flat_field else cube
        self._level = level
        self._lines: dict[int, tuple[Numbers, Bools, Ints]] = {}
        self._cleaned = self._scored = self._fitted_at = 0
        self._samples: deque[Floats] = deque(maxlen=_SAMPLES)
        self._fit: _Fit | None = None
        self._priorities: dict[tuple[int, int], float] = {}

    def add_lines(self, values: Numbers, valid: Bools, bands: Ints) -> None:
        """Take the next lines as the scan cleaned them, in these bands."""
        for line, usable in zip(values, valid, strict=True):
            self._lines[self._cleaned] = line.copy(), usable, bands
            self._cleaned += 1

    def add_scores(self, scores: Floats) -> None:
        """Take the next rows of scores."""
        from scipy.ndimage import maximum_filter

        top, self._scored = self._scored, self._scored + len(scores)
        rows, columns = even_part(scores < _ORDINARY, _SAMPLE_PIXELS if top else _FIRST_PIXELS)
        if len(sample := self._pixels(rows + top, columns)):
            self._samples.append(sample)
        flagged = np.where(scores > self._level, scores, -np.inf)
        if flagged.max(initial=-np.inf) > self._level:
            rows, columns = np.nonzero(
                (scores > self._level) & (flagged == maximum_filter(flagged, 3))
            )
            self._rate(rows + top, columns, scores[rows, columns])
        self._lines = {k: line for k, line in self._lines.items() if k >= self._scored - _REACH}
        self._priorities = {at: p for at, p in self._priorities.items() if at[0] >= top - _OLDEST}

    def rated(self, found: DetectedObject) -> DetectedObject:
        top, left = self._cube.origin
        return replace(found, priority=self._priorities.get((found.row - top, found.column - left)))

    def _rate(self, rows: Ints, columns: Ints, scores: Floats) -> None:
        around = [self._pixels(*(AROUND + peak).T) for peak in np.column_stack([rows, columns])]
        # Early on, the ground that has been seen doubles quickly.
        if self._fit is None or self._scored - self._fitted_at >= min(
            self._fitted_at, _REFIT_LINES
        ):
            self._fit = _Fit(np.concatenate(self._samples or around), self.given, self._cube)
            self._fitted_at = self._scored
        known = [index for index, pixels in enumerate(around) if len(pixels)]
        priorities = self._fit.priorities([around[index] for index in known], scores[known])
        peaks = zip(rows[known].tolist(), columns[known].tolist(), strict=True)
        self._priorities.update(zip(peaks, priorities.tolist(), strict=True))

    def _pixels(self, rows: Ints, columns: Ints) -> Floats:
        """Those that have data, in every band, with NaN in the bands dropped at the time."""
        pixels = np.full((len(rows), self._cube.shape[2]), np.nan)
        inside = (columns >= 0) & (columns < self._cube.shape[1])
        for row in self._lines.keys() & set(rows.tolist()):
            values, valid, bands = self._lines[row]
            own = np.flatnonzero((rows == row) & inside & valid[columns * inside])
            if len(own):
                pixels[np.ix_(own, bands)] = self._cube.scaled(values[columns[own]], bands)
        return pixels[~np.isnan(pixels).all(axis=1)]


class _Fit:
    """The marks as the latest ground sees them, in the bands that all of it has."""

    def __init__(self, ground: Floats, given: GivenMarks, cube: Cube) -> None:
        self._bands = np.flatnonzero(np.isfinite(ground).all(axis=0))
        contrast = ground[:, self._bands] - (mean := ground[:, self._bands].mean(axis=0))
        self._mean, self._whitener = mean, Whitener(contrast.T @ contrast / len(ground))
        cube = cube.without(np.setdiff1d(cube.bands, self._bands), "dropped by the scan")
        directions = self._whitener.directions(marks_on_bands(given.marks, cube))
        lessons = [Lesson(*one, here=False) for one in zip(given.marks, directions, strict=True)]
        self._preferences = learn(lessons, len(self._bands))

    def priorities(self, around: Sequence[Floats], scores: Floats) -> Floats:
        """For peaks, each as its pixel followed by those around it."""
        spectra = [peak_spectra(pixels[:, self._bands], self._mean) for pixels in around]
        directions = self._whitener.directions(np.reshape(spectra, (-1, 3, len(self._bands))))
        return self._preferences.priorities(unit_rows(directions), _SCALE.strengths(scores))
