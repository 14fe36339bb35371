"""The result of `hsad.evaluate`, and the files that it can be written to."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from .._types import PathLike
from ..evaluation.results import EvaluationRecord
from ..image.labelled import optional_library
from ..io.manifest import Manifest
from ..io.writers.staging import Staging, check_suffix, check_targets
from ..io.writers.tables import to_json
from ..report.evaluation import evaluation_report
from ..report.tables import Table, check_measure, results_csv
from . import notebook

WRITERS: dict[str, Callable[[EvaluationRecord, str], str]] = {
    ".csv": lambda batch, _: results_csv(batch),
    ".json": lambda batch, _: to_json(batch.document()),
    ".md": lambda batch, measure: Table.of(batch, measure).markdown(),
    ".tex": lambda batch, measure: Table.of(batch, measure).latex(),
    ".html": evaluation_report,
}


def check_tables(paths: Sequence[Path], inputs: Manifest) -> None:
    for path in paths:
        check_suffix(path, WRITERS, "Tables")
    check_targets(paths, inputs)


def write_tables(batch: EvaluationRecord, paths: Sequence[Path], measure: str) -> None:
    check_tables(paths, batch.manifest)
    with Staging() as staging:
        for path in paths:
            staging.write(path, WRITERS[path.suffix.lower()](batch, measure))


class Evaluation:
    """Detectors measured on scenes. Each attribute is a list of dicts, as in the JSON output.

    Attributes
    ----------
    results
        A row for each scene and detector, with every measure. Over crops, each is the mean.
    means
        A row for each detector, over the scenes that all detectors finished.
    failures
        The scenes, or the detectors on a scene, that gave an error.
    missing
        Catalogue scenes without a download, of which there is no copy.

    Examples
    --------
    >>> import hsad
    >>> table = hsad.evaluate({"simulated": hsad.datasets.simulate()}, "rx")
    >>> table.results[0]["scene"], table.failures
    ('simulated', [])
    """

    def __init__(self, batch: EvaluationRecord) -> None:
        self._batch = batch
        self.results, self.means = batch.results, batch.means
        self.failures, self.missing = batch.failures, batch.missing

    def __repr__(self) -> str:
        return Table.of(self._batch, "auc").markdown()

    def _repr_html_(self) -> str:
        return notebook.evaluation_html(self._batch)

    def plot(self, ax: Any = None, *, measure: str = "auc") -> Any:
        """Draw one measure of each detector: a dot for each scene, and their mean.

        Returns
        -------
        matplotlib.axes.Axes
        """
        check_measure(measure)
        return notebook.plot_evaluation(self._batch, ax, measure)

    def to_pandas(self) -> Any:
        """The `results`, without those of single crops. It needs pandas.

        Returns
        -------
        pandas.DataFrame
            With a row for each scene and detector.
        """
        return (
            optional_library("pandas")
            .DataFrame(self.results)
            .drop(columns="crops", errors="ignore")
        )

    def save(self, *outputs: PathLike) -> None:
        """Write .csv, .json, .md, .tex or .html files, all or none."""
        write_tables(self._batch, [Path(path) for path in outputs], "auc")
