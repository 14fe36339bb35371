"""The result of `hsad.detect`."""

from pathlib import Path
from typing import Any

from .._types import Bools, Floats, PathLike
from ..detectors.score_map import Settings
from ..findings.kinds import Kind, collect_kinds
from ..findings.listing import Findings
from ..findings.naming import Namer
from ..findings.objects import COLUMNS, DetectedObject, object_row
from ..findings.record import RunRecord
from ..findings.summary import Summary, summarise
from ..findings.thresholds import Decision
from ..image.labelled import optional_library
from . import notebook
from .outputs import Outputs, no_model, optional_path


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
    """

    def __init__(self, run: RunRecord, labelled_scores: Any = None) -> None:
        self._run, self._labelled_scores = run, labelled_scores
        self._latest = Findings(run, Decision())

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
        return self._run.notes

    def roc(self) -> tuple[Floats, Floats] | None:
        """False-alarm and detection rates, or None without labels of both classes."""
        return None if (roc := self._run.roc()) is None else roc.curve()

    def threshold(
        self,
        false_alarm_rate: float | None = None,
        *,
        threshold: float | str | None = None,
        top: int | None = None,
    ) -> float:
        """The score above which pixels are flagged."""
        return self._findings(Decision(false_alarm_rate, threshold, top)).level

    def mask(
        self,
        false_alarm_rate: float | None = None,
        *,
        threshold: float | str | None = None,
        top: int | None = None,
    ) -> Bools:
        """True at flagged pixels. A DataArray with the cube's coordinates if the cube was one."""
        mask = self._findings(Decision(false_alarm_rate, threshold, top)).mask
        if self._labelled_scores is None:
            return mask
        return self._labelled_scores.copy(data=mask).rename("mask")

    def objects(
        self,
        false_alarm_rate: float | None = None,
        *,
        threshold: float | str | None = None,
        top: int | None = None,
        library: PathLike | None = None,
    ) -> list[DetectedObject]:
        """Connected flagged pixels, strongest first, each with its kind and mean spectrum."""
        return self._findings(Decision(false_alarm_rate, threshold, top), library).objects()

    def kinds(
        self,
        false_alarm_rate: float | None = None,
        *,
        threshold: float | str | None = None,
        top: int | None = None,
        library: PathLike | None = None,
    ) -> list[Kind]:
        """The objects, grouped by their spectra, in order of each kind's strongest."""
        objects = self.objects(false_alarm_rate, threshold=threshold, top=top, library=library)
        return collect_kinds(objects)

    def summary(
        self,
        false_alarm_rate: float | None = None,
        *,
        threshold: float | str | None = None,
        top: int | None = None,
        library: PathLike | None = None,
    ) -> Summary:
        """What `hsad detect --json` prints."""
        return summarise(self._findings(Decision(false_alarm_rate, threshold, top), library))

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
            decision=Decision(false_alarm_rate, threshold, top),
            outlines=outlines,
        )
        asked.write(self._findings(asked.decision, library))

    def _findings(self, decision: Decision, library: PathLike | None = None) -> Findings:
        """The latest are kept, since their spectra took a pass over the cube."""
        if library is not None:
            return Findings(self._run, decision, namer=Namer.read(library, self._run.cube))
        findings = self._latest
        if findings.decision != decision:
            findings = self._latest = Findings(self._run, decision)
        return findings


def as_model(model: Any) -> Any:
    """What a Detection learnt. Anything else, such as a path, is given back as it is."""
    if not isinstance(model, Detection):
        return model
    if (learnt := model._run.model) is None:
        raise no_model()
    return learnt
