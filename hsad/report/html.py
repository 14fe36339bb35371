"""The two HTML reports. Each is one file with its pictures, styles and script inside."""

from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from .._version import __version__
from ..evaluation.results import EvaluationRecord
from ..findings.listing import Findings
from ..findings.objects import object_row
from ..findings.record import RunRecord
from ..findings.roc import MEASURES
from ..findings.thresholds import Decision
from ..image.cube import describe_shape
from ..io.writers.tables import to_json
from . import pictures
from .tables import Table

_RATES = (0.0001, 0.0002, 0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05)
_LISTED = 50
_MOST_COLUMNS, _MOST_ROWS = 640, 4000  # each cell gets at least one dot of the screen


def detection_report(findings: Findings, outlined: bool) -> str:
    """The scene under its detections, a threshold slider, and the objects with their spectra."""
    run, rate = findings.run, findings.decision.rate or 0.01
    cube = run.cube
    step = max(-(-cube.shape[1] // _MOST_COLUMNS), -(-cube.shape[0] // _MOST_ROWS))
    overview, scores = pictures.Overview.of(cube, step), pictures.pooled(run.scores, step)
    rates = sorted({rate, *(r for r in _RATES if r * run.fit_on.sum() >= 1)})
    stops, spectra = [_stop(run, r) for r in rates], {}
    for found in (found for stop in stops for found in stop["objects"]):
        key = f"{found['row']},{found['column']}"
        if key not in spectra:
            row, column = found["row"] - cube.origin[0], found["column"] - cube.origin[1]
            pixel = cube.tile((slice(row, row + 1), slice(column, column + 1))).pixels()
            spectra[key] = _short(pixel[0, 0])
    # A cell's grey level is the number of stops at which it is flagged.
    levels = sum((scores > stop["threshold"]).astype(np.uint8) for stop in stops)
    known = cube.wavelengths is not None
    data = {
        "step": step,
        "origin": cube.origin,
        "start": rates.index(rate),
        "stops": stops,
        "spectra": spectra,
        "axis": _short(cube.bands if cube.wavelengths is None else cube.wavelengths[cube.bands]),
        "axisName": "wavelength (nm)" if known else "band",
        "background": [_short(row) for row in overview.spectra],
    }
    facts = [run.title, f"{describe_shape(cube.shape[:2])} pixels", f"{len(cube.bands)} bands"]
    facts += [] if run.auc is None else [f"AUC {run.auc:.4f}"]
    body = _asset("detection.html").substitute(
        scene=pictures.data_url(pictures.png(overview.colours)),
        scores=pictures.data_url(pictures.png(pictures.coloured(scores))),
        levels=pictures.data_url(pictures.png(np.asarray(levels))),
        caption=escape(overview.caption),
        reduced=f" Each cell shows the highest score of {step} × {step} pixels."
        if step > 1
        else "",
        notes=_list(run.notes),
        settings=_list([f"{key}: {value}" for key, value in run.provenance.items()]),
        data=to_json(data, None).replace("<", "\\u003c"),
    )
    return _page(Path(cube.name or "Scene").name, " · ".join(facts), body, "detection.js")


def evaluation_report(batch: EvaluationRecord, measure: str) -> str:
    """A table for each measure, and each scene's maps and curves."""
    from .figures import rendered, scene_figure

    options = "".join(
        f'<option value="{key}"{" selected" * (key == measure)}>{escape(name)}</option>'
        for key, name in MEASURES.items()
    )
    scenes = "".join(
        f'<section class="card"><h2>{escape(name)}</h2><img class="figure" '
        f'alt="Maps and ROC curves of {escape(name)}" '
        f'src="{pictures.data_url(rendered(scene_figure(picture), ".png", 110))}"></section>'
        for name, picture in batch.pictures.items()
    )
    body = _asset("evaluation.html").substitute(
        options=options,
        tables="".join(_table(Table.of(batch, key), key, key == measure) for key in MEASURES),
        problems=_list(batch.failure_lines + [scene["reason"] for scene in batch.missing]),
        scenes=scenes,
        settings=_list([f"{e.name}: {to_json(e.describe(), None)}" for e in batch.entrants]),
    )
    subtitle = f"{len(batch.entrants)} detector(s) on {len(batch.trials)} scene(s)"
    return _page("Evaluation", subtitle, body, "evaluation.js")


def _stop(run: RunRecord, rate: float) -> dict[str, Any]:
    findings = Findings(run, Decision(rate))
    level = findings.level
    return {
        "rate": rate,
        "threshold": level,
        "pixels": int(np.count_nonzero(run.scores > level)),
        "objects": [object_row(found) for found in findings.objects(_LISTED)],
    }


def _short(values: Any) -> list[float]:
    return [float(f"{value:.6g}") for value in values]


def _list(items: list[str]) -> str:
    return "".join(f"<li>{escape(item)}</li>" for item in items)


def _table(table: Table, key: str, shown: bool) -> str:
    head = "".join(f"<th>{escape(name)}</th>" for name in table.header)
    rows = [
        "<tr>"
        + "".join(f"""<td{' class="best"' * cell.best}>{escape(cell.text)}</td>""" for cell in row)
        + "</tr>"
        for row in table.rows
    ]
    mean = rows.pop() if table.has_mean else ""
    caption = escape(" ".join([f"{table.title}. The best of each row is marked.", *table.remarks]))
    return (
        f'<table data-measure="{key}"{" hidden" * (not shown)}><caption>{caption}</caption>'
        f"<thead><tr>{head}</tr></thead><tbody>{''.join(rows)}</tbody><tfoot>{mean}</tfoot></table>"
    )


def _asset(name: str) -> Template:
    return Template((files(__package__) / "assets" / name).read_text(encoding="utf-8"))


def _page(title: str, subtitle: str, body: str, script: str) -> str:
    return _asset("page.html").substitute(
        title=escape(title),
        subtitle=escape(subtitle),
        body=body,
        style=_asset("report.css").template,
        script=_asset(script).template,
        version=__version__,
    )
