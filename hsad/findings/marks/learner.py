"""Marks applied to one scored scene."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._types import Bools, Floats, Ints, Numbers
from ...engines.threads import Engine
from ...errors import InputError
from ..contrast import Contrast
from ..objects import PixelGroups
from ..record import RunRecord
from ..spectra import pixel_values
from .given import OWN_CUBE, GivenMarks, file_name, marks_on_bands
from .learning import Preferences, ScoreScale, Whitener, unit_rows
from .mark import SIGNS, Mark

_BLOCK = 512  # objects whose surroundings are in memory at a time
AROUND = np.array([(0, 0), *((r, c) for r in range(-4, 5, 2) for c in range(-4, 5, 2) if r or c)])
"""A peak, and then its surroundings: every other pixel, each way, of the 9 × 9 around it."""
# How far a mark's spectrum may be from the pixel at its position, as a share of its contrast, for
# the mark to be of that pixel. Under the same file name, screening may have changed it a little.
_SAME_PIXEL, _SAME_PIXEL_AND_NAME = 0.02, 0.5


@dataclass(frozen=True)
class Lesson:
    """A mark as this scene sees it."""

    mark: Mark
    directions: Numbers
    """All zero if its bands cannot be matched."""
    here: bool
    """Whether it is of this very cube."""


class Learner:
    """Positions are in the cube as cropped. Only those of marks count from before any crop."""

    def __init__(
        self, run: RunRecord, contrast: Contrast, engine: Engine, given: GivenMarks | None
    ) -> None:
        self._run, self._engine = run, engine
        self.contrast, self.whitener = contrast, Whitener(contrast.covariance)
        self.scale = ScoreScale.of(run.scores, run.fit_on)
        self.notes: list[str] = []
        self.lessons = self._without_contradictions(self._lessons(given.marks if given else ()))

    @cached_property
    def preferences(self) -> Preferences:
        return learn(self.lessons, len(self.contrast.bands))

    def priorities(self, rows: Ints, columns: Ints) -> Floats:
        """Of the objects with these peaks, by the given marks."""
        priorities = self.scale.strengths(self._run.scores[rows, columns])
        for block, spectra in self._blocks(rows, columns):
            units = unit_rows(self.whitener.directions(spectra))
            priorities[block] = self.preferences.priorities(units, priorities[block])
        return priorities

    def verdicts(self, groups: PixelGroups) -> list[str | None]:
        """Each group's mark: that at its peak, or else the best of those among its pixels."""
        marks = [one.mark for one in self.lessons if one.here and one.mark.verdict]
        verdicts: list[str | None] = [None] * len(groups)
        (top, left), width = self._run.cube.origin, self._run.cube.shape[1]
        marked = {(mark.row - top) * width + mark.column - left: mark.verdict for mark in marks}
        pixels, owners = groups.rows * width + groups.columns, groups.owners
        # A group's pixels begin with its peak, so backwards that has the last word.
        for at in np.flatnonzero(np.isin(pixels, list(marked)))[::-1]:
            if verdicts[owners[at]] != "accepted" or at == groups.starts[owners[at]]:
                verdicts[owners[at]] = marked[pixels[at]]
        return verdicts

    def accepted_outside(self, mask: Bools) -> int:
        """How many of this cube's accepted marks lie where the mask is false."""
        marks = [one.mark for one in self.lessons if one.here and one.mark.verdict == "accepted"]
        return sum(not mask[*np.subtract(m.position, self._run.cube.origin)] for m in marks)

    def spectra(self, rows: Ints, columns: Ints) -> Floats:
        """`Mark.spectra` for these peaks, in the bands in use."""
        spectra = np.empty((len(rows), 3, len(self.contrast.bands)))
        for block, values in self._blocks(rows, columns):
            spectra[block] = values
        return spectra

    def lesson(self, mark: Mark, spectra: Floats) -> Lesson:
        """For a mark of this cube, with its `spectra`."""
        cube = self._run.cube
        every_band = np.full((3, cube.shape[2]), np.nan)
        every_band[:, cube.bands] = spectra
        whole = replace(
            mark, cube=file_name(cube), spectra=every_band, wavelengths=cube.wavelengths
        )
        return Lesson(whole, self.whitener.directions(spectra[None])[0], here=True)

    def scored(self, rows: Ints, columns: Ints) -> Bools:
        """Whether these positions are inside the image, at pixels that have a score."""
        scores = self._run.scores
        inside = (rows >= 0) & (rows < len(scores)) & (columns >= 0) & (columns < scores.shape[1])
        return inside & ~np.isnan(scores[rows * inside, columns * inside])

    def _blocks(self, rows: Ints, columns: Ints) -> Iterator[tuple[Ints, Floats]]:
        """From the top down, so that the file is read once."""
        order, bands = np.argsort(rows, kind="stable"), self.contrast.bands
        for start in range(0, len(order), _BLOCK):
            block = order[start : start + _BLOCK]
            down, across = rows[block, None] + AROUND[:, 0], columns[block, None] + AROUND[:, 1]
            known = self.scored(down, across)
            values = pixel_values(self._run.cube, down[known], across[known], bands, self._engine)
            parts = np.split(values, np.cumsum(known.sum(axis=1))[:-1])
            yield block, np.array([peak_spectra(part, self.contrast.mean) for part in parts])

    def _lessons(self, marks: Sequence[Mark]) -> list[Lesson]:
        cube = self._run.cube
        rows, columns = (np.array([m.position for m in marks], int).reshape(-1, 2) - cube.origin).T
        scored = self.scored(rows, columns)
        spectra = self.spectra(rows[scored], columns[scored])
        ours = dict(zip(np.flatnonzero(scored).tolist(), spectra, strict=True))
        stored = [index for index, mark in enumerate(marks) if mark.spectra is not None]
        values = marks_on_bands([marks[index] for index in stored], cube)
        lessons = {}
        for index, own, seen in zip(stored, values, self.whitener.directions(values), strict=True):
            if not (index in ours and self._is_same_pixel(marks[index], own, ours[index][0])):
                lessons[index] = Lesson(marks[index], seen, here=False)
        placed = {index: self.lesson(marks[index], ours[index]) for index in ours.keys() - lessons}
        unsure = [k for k in placed if marks[k].spectra is None and marks[k].cube is None]
        self._check_on_peaks(rows[unsure], columns[unsure])
        if lost := len(marks) - len(lessons) - len(placed):
            self.notes.append(f"Left out {lost:,} mark(s) at pixels that were not scored.")
        return [lesson for _, lesson in sorted((lessons | placed).items())]

    def _is_same_pixel(self, mark: Mark, spectra: Floats, pixel: Floats) -> bool:
        same_name = mark.cube is not None and mark.cube == file_name(self._run.cube)
        change, contrast = (np.nansum(np.square(spectra[0] - to)) for to in (pixel, spectra[1]))
        return bool(change < (_SAME_PIXEL_AND_NAME if same_name else _SAME_PIXEL) ** 2 * contrast)

    def _check_on_peaks(self, rows: Ints, columns: Ints) -> None:
        """A table that neither names its cube nor has coordinates can be judged only by this."""
        high = self._run.scores[rows, columns] > self.scale.median + self.scale.span
        if high.sum() < len(high) / 2:
            stem = self._run.cube.files[0].stem if self._run.cube.files else None
            advice = f" If it is this one's, name it {stem}-marks, with its suffix." if stem else ""
            raise InputError(
                f"Only {high.sum()} of the table's {len(high)} marks lie on high scores, so it "
                f"seems to be of another cube. {OWN_CUBE}{advice}"
            )

    def _without_contradictions(self, lessons: list[Lesson]) -> list[Lesson]:
        """One lesson to an object. One that is both accepted and rejected keeps only its notes."""
        same: dict[object, list[Lesson]] = {}
        for one in lessons:
            cube = None if one.here else (one.mark.cube, one.directions.tobytes())
            same.setdefault((cube, one.mark.position), []).append(one)
        merged, contradicted = [], 0
        for group in same.values():
            verdicts = {one.mark.verdict for one in group} - {None}
            contradicted += len(verdicts) > 1
            notes = dict.fromkeys(one.mark.note for one in group if one.mark.note)
            verdict = verdicts.pop() if len(verdicts) == 1 else None
            mark = replace(group[0].mark, verdict=verdict, note="; ".join(notes))
            merged.append(replace(group[0], mark=mark))
        if contradicted:
            self.notes.append(
                f"{contradicted:,} object(s) are both accepted and rejected, and count as unmarked."
            )
        return merged


def peak_spectra(pixels: Floats, background: Floats) -> Floats:
    """`Mark.spectra`, from a peak's pixel followed by those around it."""
    surroundings = np.median(pixels[1:], axis=0) if len(pixels) > 1 else background
    return np.array([pixels[0], surroundings, background])


def learn(lessons: Sequence[Lesson], bands: int) -> Preferences:
    marked = [lesson for lesson in lessons if lesson.mark.verdict and lesson.directions.any()]
    directions = np.array([lesson.directions for lesson in marked], np.int8).reshape(-1, 3, bands)
    signs = np.array([SIGNS[str(lesson.mark.verdict)] for lesson in marked], float)
    return Preferences(unit_rows(directions), signs)
