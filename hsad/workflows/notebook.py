"""Results in a notebook: as HTML with a picture, and on Matplotlib's axes."""

from typing import Any

import numpy as np

from ..evaluation.results import EvaluationRecord
from ..findings.listing import Findings
from ..findings.summary import headline
from ..image import colours, display
from ..report import pictures
from ..report.tables import Table

_MOST_CELLS = 300  # fewer than usual axes have dots, so that drawing drops no lone pixel
_LISTED = 5


def plot_scores(findings: Findings, ax: Any, numbered: int) -> Any:
    run = findings.run
    scores = pictures.pooled(run.scores, pictures.step_for(run.scores.shape, _MOST_CELLS))
    low, high = colours.stretch(scores)
    title = f"{run.name}: {run.title}"
    image = display.show(ax, scores, run.cube, title, cmap=pictures.COLOUR_MAP, vmin=low, vmax=high)
    ax = image.axes
    ax.figure.colorbar(image, ax=ax, label="score", extend="max")
    for found in findings.objects(numbered) if numbered else ():
        place = found.column, found.row
        ax.plot(*place, "o", ms=13, mfc="none", mec="cyan", scalex=False, scaley=False)
        ax.annotate(found.rank, place, (7, 5), textcoords="offset points", color="cyan")
    return ax


def detection_html(findings: Findings) -> str:
    run = findings.run
    scores = pictures.pooled(run.scores, pictures.step_for(run.scores.shape, _MOST_CELLS))
    facts = [("Flagged", headline(findings))]
    facts += [] if run.auc is None else [("AUC", f"{run.auc:.4f}")]
    body = display.table([*facts, *(("Note", note) for note in findings.notes)])
    if objects := findings.objects(_LISTED):
        rows = [(o.rank, o.row, o.column, o.area, f"{o.peak_score:.4g}", o.kind) for o in objects]
        body += display.table(rows, ("rank", "row", "column", "area", "peak score", "kind"))
    return display.card(f"{run.name}: {run.title}", colours.png(pictures.coloured(scores)), body)


def plot_evaluation(batch: EvaluationRecord, ax: Any, measure: str) -> Any:
    """A row to a detector: a dot for each scene, and a bar at the mean."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    names = [entrant.name for entrant in batch.entrants]
    for rows, style in (
        (batch.results, {"marker": "o", "alpha": 0.45, "label": "a scene"}),
        (batch.means, {"marker": "|", "ms": 20, "mew": 2, "color": "black", "label": "mean"}),
    ):
        places = [names.index(row["name"]) for row in rows]
        ax.plot([row[measure] for row in rows], places, ls="", **style)
    ax.set_yticks(np.arange(len(names)), names, parse_math=False)
    ax.set(xlabel=Table.of(batch, measure).title, ylim=(len(names) - 0.5, -0.5))
    ax.grid(axis="x", alpha=0.25)
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False)
    return ax


def evaluation_html(batch: EvaluationRecord) -> str:
    from matplotlib.figure import Figure

    from ..report.figures import rendered

    figure = Figure(figsize=(4.6, 1.2 + 0.35 * len(batch.entrants)), layout="constrained")
    plot_evaluation(batch, figure.subplots(), "auc")
    table = Table.of(batch, "auc")
    rows = [[cell.text + (" *" if cell.best else "") for cell in row] for row in table.rows]
    body = display.table(rows, table.header)
    body += display.table([line] for line in (*table.remarks, *batch.failure_lines))
    return display.card(f"{table.title} (* best)", rendered(figure, ".png"), body, width=440)
