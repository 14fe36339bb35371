"""The result of `hsad.detect`."""

import os
from pathlib import Path
from typing import Any

from .._types import Bools, Floats, PathLike
from ..detectors.score_map import Settings
from ..errors import OptionError
from ..findings.kinds import Kind, collect_kinds
from ..findings.listing import Findings
from ..findings.marks.given import GivenMarks
from ..findings.naming import Namer
from ..findings.objects import COLUMNS, DetectedObject, object_row
from ..findings.record import RunRecord
from ..findings.review.candidates import Candidates
from ..findings.review.session import Review
from ..findings.summary import Summary, summarise
from ..findings.thresholds import Decision
from ..image.labelled import optional_library
from . import notebook
from .outputs import Outputs, no_model, optional_path

Area = float | str | None


class Detection:
    """Scores for a cube, and the decisions and files that follow from them.

    A method that flags pixels takes at most one of these. With none, the rate is 0.01.

    false_alarm_rate : float
        The largest share of the background's pixels that may be flagged. The background is every
        valid pixel, or those in the mask that was given.
    threshold : float or 'saved'
        Flag the pixels above this score, or above the one saved with the model.
    top : int
        Flag this many of the strongest objects.

    With a ``library``, a file of spectra, each kind is named by the closest of them.
    ``min_area`` and ``max_area`` limit the objects, in pixels or as in '20m2'.

    Examples
    --------
    >>> import hsad
    >>> found = hsad.detect(hsad.datasets.simulate(), detector="rx")
    >>> [one.rank for one in found.objects(top=3)], found.mask().shape
    ([1, 2, 3], (150, 200))
    """

    def __init__(
        self, run: RunRecord, labelled_scores: Any = None, marks: GivenMarks | None = None
    ) -> None:
        self._run, self._labelled_scores, self._marks = run, labelled_scores, marks
        self._latest = Findings(run, Decision(), marks=marks)
        self._reviewed: tuple[Findings, Candidates] | None = None

    def __repr__(self) -> str:
        auc = "" if self.auc is None else f", AUC {self.auc:.4f}"
        return f"<Detection by {self._run.title}{auc}>"

    def _repr_html_(self) -> str:
        return notebook.detection_html(self._findings(Decision()))

    @property
    def scores(self) -> Floats:
        """Shape (rows, columns), float64, NaN where unscored. A DataArray if the cube was one."""
        return self._run.scores if self._labelled_scores is None else self._labelled_scores

    @property
    def auc(self) -> float | None:
        """The area under the ROC curve, or None without labels of both classes."""
        return self._run.auc

    @property
    def settings(self) -> Settings:
        """The detector, its estimator and its options, with the radius and τ that were used."""
        return self._run.settings.copy()

    @property
    def notes(self) -> list[str]:
        """What was dropped, assumed or replaced on the way."""
        return self._latest.notes

    def roc(self) -> tuple[Floats, Floats] | None:
        """False-alarm and detection rates, or None without labels of both classes.

        Returns
        -------
        (array, array) or None
        """
        return None if (roc := self._run.roc()) is None else roc.curve()

    def threshold(
        self,
        false_alarm_rate: float | None = None,
        *,
        threshold: float | str | None = None,
        top: int | None = None,
    ) -> float:
        """The score above which pixels are flagged.

        Returns
        -------
        float
        """
        return self._findings(Decision(false_alarm_rate, threshold, top)).level

    def mask(
        self,
        false_alarm_rate: float | None = None,
        *,
        threshold: float | str | None = None,
        top: int | None = None,
        min_area: Area = None,
        max_area: Area = None,
    ) -> Bools:
        """True at flagged pixels. A DataArray with the cube's coordinates if the cube was one.

        Returns
        -------
        (rows, columns) bool array
        """
        decision = Decision(false_alarm_rate, threshold, top, min_area, max_area)
        mask = self._findings(decision).mask
        if self._labelled_scores is None:
            return mask
        return self._labelled_scores.copy(data=mask).rename("mask")

    def objects(
        self,
        false_alarm_rate: float | None = None,
        *,
        threshold: float | str | None = None,
        top: int | None = None,
        min_area: Area = None,
        max_area: Area = None,
        library: PathLike | None = None,
    ) -> list[DetectedObject]:
        """Connected flagged pixels, each with its kind and mean spectrum.

        They come strongest first, or by priority if the detection was given ``marks=``.

        Returns
        -------
        list of DetectedObject
        """
        decision = Decision(false_alarm_rate, threshold, top, min_area, max_area)
        return self._findings(decision, library).objects()

    def kinds(
        self,
        false_alarm_rate: float | None = None,
        *,
        threshold: float | str | None = None,
        top: int | None = None,
        min_area: Area = None,
        max_area: Area = None,
        library: PathLike | None = None,
    ) -> list[Kind]:
        """The objects, grouped by their spectra, in order of each kind's strongest.

        Returns
        -------
        list of Kind
        """
        decision = Decision(false_alarm_rate, threshold, top, min_area, max_area)
        return collect_kinds(self._findings(decision, library).objects())

    def review(
        self,
        false_alarm_rate: float | None = None,
        *,
        threshold: float | str | None = None,
        top: int | None = None,
        min_area: Area = None,
        max_area: Area = None,
        library: PathLike | None = None,
    ) -> Review:
        """A fresh review, which starts from ``marks=`` if the detection was given that.

        Its candidates are the strongest 300 peaks, or up to 2,000 in a large scene, including those
        below the threshold. The ones that are not `objects` have ranks after those that are.

        Returns
        -------
        Review
        """
        decision = Decision(false_alarm_rate, threshold, top, min_area, max_area)
        findings = self._findings(decision, library)
        if self._reviewed is None or self._reviewed[0] is not findings:
            self._reviewed = findings, Candidates.of(findings)
        return Review(*self._reviewed)

    def summary(
        self,
        false_alarm_rate: float | None = None,
        *,
        threshold: float | str | None = None,
        top: int | None = None,
        min_area: Area = None,
        max_area: Area = None,
        library: PathLike | None = None,
    ) -> Summary:
        """What `hsad detect --json` prints.

        Returns
        -------
        dict
        """
        decision = Decision(false_alarm_rate, threshold, top, min_area, max_area)
        return summarise(self._findings(decision, library))

    def to_pandas(self, *arguments: Any, **options: Any) -> Any:
        """The `objects` for the same arguments, a row to each. It needs pandas.

        Returns
        -------
        pandas.DataFrame
            With the columns of a CSV of objects.
        """
        rows = map(object_row, self.objects(*arguments, **options))
        return optional_library("pandas").DataFrame(rows, columns=COLUMNS)

    def plot(self, ax: Any = None, *, numbered: int = 10) -> Any:
        """Draw the scores, and circle so many of the first objects. ``ax`` defaults to new axes.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return notebook.plot_scores(self._findings(Decision()), ax, numbered)

    def save(
        self,
        *outputs: PathLike,
        figure: PathLike | None = None,
        mask: PathLike | None = None,
        model: PathLike | None = None,
        spectra: PathLike | None = None,
        false_alarm_rate: float | None = None,
        threshold: float | str | None = None,
        top: int | None = None,
        min_area: Area = None,
        max_area: Area = None,
        outlines: bool = False,
        library: PathLike | None = None,
    ) -> None:
        """Write files, all or none, as `hsad detect` does with -o, --figure, --mask-output,
        --save-model, --spectra and --outlines. The format goes by the suffix."""
        asked = Outputs(
            files=tuple(map(Path, outputs)),
            figure=optional_path(figure),
            mask=optional_path(mask),
            spectra=optional_path(spectra),
            model=optional_path(model),
            decision=Decision(false_alarm_rate, threshold, top, min_area, max_area),
            outlines=outlines,
        )
        asked.write(self._findings(asked.decision, library))

    def _findings(self, decision: Decision, library: PathLike | None = None) -> Findings:
        """The latest are kept, since their spectra took a pass over the cube."""
        if library is not None:
            namer = Namer.read(library, self._run.cube)
            return Findings(self._run, decision, namer=namer, marks=self._marks)
        findings = self._latest
        if findings.decision != decision.for_model(self._run.applied_model):
            findings = self._latest = Findings(self._run, decision, marks=self._marks)
        return findings


def marks_paths(marks: Any) -> tuple[Path, ...]:
    """The files that ``marks=`` names."""
    files = () if marks is None else marks if isinstance(marks, list | tuple) else [marks]
    if not all(isinstance(file, str | os.PathLike) for file in files):
        raise OptionError(
            f"marks= is the path of a marks file, or a list of paths; got {marks!r:.80}. "
            "review.save(path) writes one."
        )
    return tuple(map(Path, files))


def as_model(model: Any) -> Any:
    """What a Detection learnt. Anything else, such as a path, is given back as it is."""
    if not isinstance(model, Detection):
        return model
    if (learnt := model._run.model) is None:
        raise no_model()
    return learnt
