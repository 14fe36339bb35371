"""An evaluation as a table of scenes by detectors, in each text format."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import OptionError
from ..evaluation.results import EvaluationRecord
from ..findings.roc import LOWER_IS_BETTER, MEASURES
from ..io.writers.tables import to_csv

_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "τ": r"$\tau$"}
_LATEX |= {sign: "\\" + sign for sign in "#$%&_{}"} | {"[": "{[}", "]": "{]}", "*": "{*}"}


@dataclass(frozen=True)
class Cell:
    text: str
    best: bool = False


@dataclass(frozen=True)
class Table:
    """One measure. The first cell of a row names the scene, and the last row may be the mean."""

    title: str
    header: list[str]
    rows: list[list[Cell]]
    has_mean: bool
    remarks: list[str]

    @staticmethod
    def of(batch: EvaluationRecord, measure: str) -> "Table":
        names = [entrant.name for entrant in batch.entrants]
        values = {(row["scene"], row["name"]): row[measure] for row in batch.results}
        rows = []
        for trial in batch.trials:
            absent = "missing" if trial.missing else "failed"
            found = [values.get((trial.name, name)) for name in names]
            rows.append([Cell(trial.name), *_cells(found, measure, absent)])
        covered, remarks = len(batch.complete), []
        if means := batch.means:
            label = "Mean" if covered == len(rows) else f"Mean of {covered}"
            rows.append([Cell(label), *_cells([row[measure] for row in means], measure, "")])
        if covered < len(batch.trials):
            left = ", ".join(t.name for t in batch.trials if t.name not in batch.complete)
            remarks.append(f"Left out of every detector's mean: {left}.")
        remarks += batch.tuning_remarks
        cropped = any(trial.crops for trial in batch.trials)
        title = MEASURES[measure] + (", averaged over crops around the objects" if cropped else "")
        return Table(title, ["Scene", *names], rows, bool(means), remarks)

    def markdown(self) -> str:
        def escape(text: str) -> str:
            return re.sub(r"([\\`*_\[\]|$~])", r"\\\1", _one_line(text)).replace("<", "&lt;")

        lines = [[escape(name) for name in self.header], [":--"] + ["--:"] * (len(self.header) - 1)]
        lines += [[f"**{c.text}**" if c.best else escape(c.text) for c in row] for row in self.rows]
        body = "".join(f"| {' | '.join(line)} |\n" for line in lines)
        return "\n".join([f"{self.title}\n", body, *(escape(r) + "\n" for r in self.remarks)])

    def latex(self) -> str:
        def escape(text: str) -> str:
            return "".join(_LATEX.get(letter, letter) for letter in _one_line(text))

        def line(cells: Sequence[Cell]) -> str:
            parts = (rf"\textbf{{{c.text}}}" if c.best else escape(c.text) for c in cells)
            return " & ".join(parts) + r" \\"

        lines = [line(row) for row in self.rows]
        if self.has_mean:
            lines.insert(-1, r"\hline")
        head = [rf"\begin{{tabular}}{{l{'r' * (len(self.header) - 1)}}}", r"\hline"]
        head += [line([Cell(name) for name in self.header]), r"\hline"]
        comments = [f"% {escape(text)}" for text in (self.title, *self.remarks)]
        return "\n".join([*comments, *head, *lines, r"\hline", r"\end{tabular}", ""])


def check_measure(measure: str) -> None:
    if measure not in MEASURES:
        raise OptionError(f"Unknown measure {measure!r}. Choose from: {', '.join(MEASURES)}.")


def results_csv(batch: EvaluationRecord) -> str:
    """A row for each scene and detector, including those without numbers."""
    rows = [row | {"crops": len(row["crops"]), "status": "ok"} for row in batch.results]
    rows += [{**row, "status": "failed"} for row in batch.failures]
    rows += [{**row, "status": "missing"} for row in batch.missing]
    columns = ["scene", "name", "detector", "estimator", *MEASURES]
    # Scripts read columns by position, so measures newer than these two follow them.
    after = columns.index("seconds") + 1
    columns[after:after] = ["crops", "status"]
    return to_csv(columns, rows)


def _cells(values: Sequence[float | None], measure: str, absent: str) -> list[Cell]:
    """Marks the best as it is printed, so that equal-looking numbers are marked alike."""
    digits = 2 if measure == "seconds" else 4
    known = [round(value, digits) for value in values if value is not None and np.isfinite(value)]
    best = (min if measure in LOWER_IS_BETTER else max)(known) if len(known) > 1 else None
    return [
        Cell(absent)
        if value is None
        else Cell(
            f"{value:.{digits}f}" if np.isfinite(value) else "n/a", round(value, digits) == best
        )
        for value in values
    ]


def _one_line(text: str) -> str:
    return " ".join(text.split())
