"""The report of an evaluation."""

from html import escape

from ..evaluation.results import EvaluationRecord
from ..findings.roc import MEASURES
from ..image.colours import data_url
from ..io.writers.tables import to_json
from .page import asset, list_items, page
from .tables import Table


def evaluation_report(batch: EvaluationRecord, measure: str) -> str:
    """A table for each measure, and each scene's maps and curves."""
    from .figures import rendered, scene_figure

    options = "".join(_option(key, key == measure) for key in MEASURES)
    scenes = "".join(
        f'<section class="card"><h2>{escape(name)}</h2><img class="figure" '
        f'alt="Maps and ROC curves of {escape(name)}" '
        f'src="{data_url(rendered(scene_figure(picture), ".png", 110))}"></section>'
        for name, picture in batch.pictures.items()
    )
    body = asset("evaluation.html").substitute(
        options=options,
        tables="".join(_table(Table.of(batch, key), key, key == measure) for key in MEASURES),
        problems=list_items(batch.failure_lines + [scene["reason"] for scene in batch.missing]),
        scenes=scenes,
        settings=list_items([f"{e.name}: {to_json(e.describe(), None)}" for e in batch.entrants]),
    )
    subtitle = f"{len(batch.entrants)} detector(s) on {len(batch.trials)} scene(s)"
    return page("Evaluation", subtitle, body, "evaluation", ["evaluation"])


def _option(key: str, chosen: bool) -> str:
    selected = " selected" if chosen else ""
    return f'<option value="{key}"{selected}>{escape(MEASURES[key])}</option>'


def _cell(text: str, best: bool) -> str:
    marked = ' class="best"' if best else ""
    return f"<td{marked}>{escape(text)}</td>"


def _table(table: Table, key: str, shown: bool) -> str:
    head = "".join(f"<th>{escape(name)}</th>" for name in table.header)
    rows = [
        "<tr>" + "".join(_cell(cell.text, cell.best) for cell in row) + "</tr>"
        for row in table.rows
    ]
    mean = rows.pop() if table.has_mean else ""
    caption = escape(" ".join([f"{table.title}. The best of each row is marked.", *table.remarks]))
    hidden = "" if shown else " hidden"
    return (
        f'<table data-measure="{key}"{hidden}><caption>{caption}</caption>'
        f"<thead><tr>{head}</tr></thead><tbody>{''.join(rows)}</tbody><tfoot>{mean}</tfoot></table>"
    )
