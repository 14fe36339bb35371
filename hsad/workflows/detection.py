"""The result of `hsad.detect`."""

from typing import Any

from .._types import Bools, Floats, PathLike
from ..findings.objects import DEFAULT_RATE, DetectedObject
from ..findings.record import RunRecord
from ..findings.summary import Summary, summarise
from ..passes.score_map import Settings
from .outputs import Outputs


class Detection:
    """Anomaly scores for a cube, and the decisions and files that follow from them.

    A ``false_alarm_rate`` is the largest share of the background's pixels that may be flagged. The
    background is every valid pixel, or those in the mask that was given.
    """

    def __init__(self, run: RunRecord, labelled_scores: Any = None) -> None:
        self._run, self._labelled_scores = run, labelled_scores

    def __repr__(self) -> str:
        auc = "" if self.auc is None else f", AUC {self.auc:.4f}"
        return f"<Detection by {self._run.title}{auc}>"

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

    def threshold(self, false_alarm_rate: float = DEFAULT_RATE) -> float:
        """The score above which pixels are flagged."""
        return self._run.threshold(false_alarm_rate)

    def mask(self, false_alarm_rate: float = DEFAULT_RATE) -> Bools:
        """True at flagged pixels."""
        return self._run.scores > self.threshold(false_alarm_rate)

    def objects(self, false_alarm_rate: float = DEFAULT_RATE) -> list[DetectedObject]:
        """Connected flagged pixels, strongest first."""
        return self._run.objects(self.threshold(false_alarm_rate))

    def summary(self, false_alarm_rate: float | None = None) -> Summary:
        """What `hsad detect --json` prints. With a rate, it has the strongest objects too."""
        return summarise(self._run, false_alarm_rate)

    def save(
        self,
        *outputs: PathLike,
        figure: PathLike | None = None,
        mask: PathLike | None = None,
        model: PathLike | None = None,
        false_alarm_rate: float | None = None,
    ) -> None:
        """Write files, all or none, as `hsad detect` does with -o, --figure, --mask-output and
        --save-model. The format goes by the suffix."""
        Outputs.of(outputs, figure, mask, model, false_alarm_rate).write(self._run)
