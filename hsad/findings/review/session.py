"""A review that learns from each mark."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..._types import Floats, PathLike
from ...errors import OptionError
from ...io.manifest import Manifest
from ...io.writers.staging import Staging, check_suffix, check_targets
from ..listing import Findings
from ..marks.files import marks_json
from ..marks.learner import Lesson, learn
from ..marks.learning import unit_rows
from ..marks.mark import SIGNS, Mark
from ..objects import DetectedObject
from .candidates import Candidates


class Review:
    """Offers a detection's peaks one at a time, in an order that learns from each mark.

    Get one from `Detection.review`. Marks change no score.

    Examples
    --------
    >>> import hsad
    >>> review = hsad.detect(hsad.datasets.simulate()).review()
    >>> first = review.next()
    >>> review.mark(first, "rejected", note="a roof")
    >>> review.next().rank != first.rank
    True
    """

    def __init__(self, findings: Findings, candidates: Candidates) -> None:
        self._findings, self._candidates = findings, candidates
        self._units = unit_rows(candidates.directions)
        self._lessons = lessons_by_candidate(findings, candidates)

    def __repr__(self) -> str:
        verdicts = [lesson.mark.verdict for lesson in self._lessons.values()]
        counts = ", ".join(f"{verdicts.count(verdict):,} {verdict}" for verdict in SIGNS)
        return f"<Review of {sum(self._candidates.offered):,} candidates: {counts}>"

    @property
    def candidates(self) -> list[DetectedObject]:
        """All of them by their present priority, each with its mark."""
        priorities = self._priorities()
        return [self._object(index, priorities) for index in self._order(priorities)]

    def next(self) -> DetectedObject | None:
        """The most promising unmarked candidate, which stays the same until something is marked.

        Returns
        -------
        DetectedObject or None
            None once every candidate has a mark.
        """
        priorities = self._priorities()
        unmarked = (index for index in self._order(priorities) if not self._verdict(index))
        return next((self._object(index, priorities) for index in unmarked), None)

    def mark(self, candidate: DetectedObject, mark: str | None, note: str | None = None) -> None:
        """Accept or reject an object, in place of any mark that it had.

        Parameters
        ----------
        candidate : DetectedObject
            From `next`, or any other object of the same detection.
        mark : {'accepted', 'rejected', None}
            None takes its mark away.
        note : str, optional
            Kept with the mark. By default an earlier note stays.
        """
        if mark not in (*SIGNS, None):
            raise OptionError(f"A mark is 'accepted', 'rejected' or None; got {mark!r}.")
        if not isinstance(candidate, DetectedObject):
            raise OptionError(f"Mark an object from next() or objects(); got {candidate!r}.")
        learner, position = self._findings.learner, (candidate.row, candidate.column)
        rows, columns = np.subtract(position, self._findings.run.cube.origin)[:, None]
        if not learner.scored(rows, columns).all():
            raise OptionError(f"No pixel was scored at {position}. Mark this detection's objects.")
        peaks = self._candidates.groups.peaks
        listed = np.flatnonzero((peaks[0] == rows) & (peaks[1] == columns))
        spectra = (
            self._candidates.spectra[listed] if listed.size else learner.spectra(rows, columns)
        )
        key = int(listed[0]) if listed.size else position
        earlier = self._lessons.pop(key, None)
        note = str(note) if note is not None else earlier.mark.note if earlier else ""
        if mark or note:
            self._lessons[key] = learner.lesson(Mark(None, *position, mark, note), spectra[0])

    def save(self, path: PathLike) -> None:
        """Write a marks file, for ``marks=`` and --marks. It includes the marks it started from.

        Parameters
        ----------
        path : path
            Ends in .json. It may be the file that the review started from.
        """
        target, inputs = Path(path), self._findings.manifest.inputs
        check_suffix(target, [".json"], "Marks files")
        check_targets([target], Manifest(tuple(one for one in inputs if one.role != "marks")))
        with Staging() as staging:
            staging.write(target, marks_json(lesson.mark for lesson in self._lessons.values()))

    def _priorities(self) -> Floats:
        preferences = learn(list(self._lessons.values()), self._candidates.directions.shape[2])
        priorities = preferences.priorities(self._units, self._candidates.strengths)
        for key, lesson in self._lessons.items():
            if isinstance(key, int) and lesson.mark.verdict:
                priorities[key] = lesson.mark.verdict == "accepted"
        return priorities

    def _order(self, priorities: Floats) -> list[int]:
        order = np.argsort(-priorities, kind="stable").tolist()
        return [index for index in order if self._candidates.offered[index]]

    def _verdict(self, index: int) -> str | None:
        return self._lessons[index].mark.verdict if index in self._lessons else None

    def _object(self, index: int, priorities: Floats) -> DetectedObject:
        found = self._candidates.objects[index]
        return replace(found, priority=float(priorities[index]), mark=self._verdict(index))


def lessons_by_candidate(findings: Findings, candidates: Candidates) -> dict[object, Lesson]:
    """The given marks in order, by the index of their candidate, or failing that by another key."""
    lessons: dict[object, Lesson] = {}
    for lesson in findings.learner.lessons:
        key: object = object()
        if lesson.here:
            row, column = np.subtract(lesson.mark.position, findings.run.cube.origin)
            index = candidates.index_near(row, column)
            key = lesson.mark.position if index is None or index in lessons else index
        if isinstance(key, int):
            found = candidates.objects[key]
            mark = replace(lesson.mark, row=found.row, column=found.column)
            lesson = findings.learner.lesson(mark, candidates.spectra[key])
        lessons[key] = lesson
    return lessons
