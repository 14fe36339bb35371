"""The report of a detection: the data that its script works on, and the page around it."""

import base64
import hashlib
from html import escape
from itertools import pairwise
from pathlib import Path
from typing import TypedDict

import numpy as np

from .._types import Floats, Numbers
from ..findings.features import features
from ..findings.kinds import collect_kinds
from ..findings.listing import Findings
from ..findings.objects import Row, object_row
from ..findings.record import RunRecord
from ..findings.summary import counted, headline, screening_facts
from ..image.cube import Cube
from ..io.writers.tables import to_json
from ..io.writers.vectors import Feature
from . import layers, pictures
from .gallery import Exhibit, exhibits
from .page import asset, list_items, page
from .search_command import search_command

_SCRIPTS = (
    "common",
    "marks",
    "export",
    "outlines",
    "map",
    "gestures",
    "chart",
    "gallery",
    "detail",
    "review",
)


class Curves(TypedDict):
    """Spectra as 16-bit steps from ``low`` to ``high``, in base 64."""

    low: float
    high: float
    steps: str


class Listed(TypedDict):
    facts: Row
    geometry: dict[str, object] | None
    window: list[int]
    """The chip's top, bottom, left and right, in the cube as cropped."""
    chip: str
    curves: Curves
    command: str


class Axis(TypedDict):
    """The bands in use."""

    name: str
    values: list[float]
    runs: list[tuple[int, int]]
    """The start and stop of each stretch of bands without a gap."""


def detection_report(findings: Findings, outlined: bool) -> str:
    """A map to pan and zoom, a gallery of the objects by kind, and marks to export."""
    run, shown = findings.run, exhibits(findings)
    cube, step = run.cube, layers.picture_step(run.cube.shape)
    overview = pictures.Overview.of(cube, step, [one.window for one in shown], findings.engine)
    places = features(findings, [one.found for one in shown], outlined)
    kinds, listed_kinds = collect_kinds(findings.objects()), {one.found.kind for one in shown}
    data = {
        "name": Path(run.name).stem,
        "fingerprint": _fingerprint(run),
        "shape": cube.shape[:2],
        "origin": cube.origin,
        "step": step,
        "pictures": {
            "scene": layers.colour_tiles(overview.colours),
            "scores": layers.score_tiles(run.scores, step),
        },
        "flags": layers.flags(findings),
        "axis": _axis(cube),
        "kindSizes": {kind.kind: kind.count for kind in kinds if kind.kind in listed_kinds},
        "objects": [_listed(run, *one) for one in zip(shown, places, overview.chips, strict=True)],
    }
    body = asset("detection.html").substitute(
        findings=escape(_findings_text(findings, len(kinds), len(shown))),
        screening=list_items([f"{name}: {text}" for name, text in screening_facts(run)]),
        warnings=list_items(run.score_map.warnings),
        note_count=counted(len(findings.notes), "note") if findings.notes else "",
        caption=escape(_caption(overview.caption, step)),
        notes=list_items(findings.notes),
        settings=list_items([f"{key}: {value}" for key, value in run.provenance.items()]),
        data=to_json(data, None).replace("<", "\\u003c"),
    )
    facts = [run.title, "{:,} × {:,} pixels".format(*cube.shape), counted(len(cube.bands), "band")]
    facts += [] if run.auc is None else [f"AUC {run.auc:.4f}"]
    return page(run.name, " · ".join(facts), body, "detection", _SCRIPTS)


def _findings_text(findings: Findings, kinds: int, listed: int) -> str:
    text = f"{headline(findings)}."
    if kinds:
        text += f" {counted(kinds, 'kind')}."
    if listed < len(findings.groups):
        text += f" {listed:,} are listed: the strongest, and then each kind in turn."
    return text


def _caption(bands: str, step: int) -> str:
    text = f"False colour from {bands}."
    if step > 1:
        text += (
            f" A cell of the map is {step} × {step} pixels, and shows their highest score. "
            "Listed objects are at full resolution."
        )
    return text


def _fingerprint(run: RunRecord) -> str:
    """Names the stored marks, so that they follow these scores to a report at another threshold."""
    scores = run.scores[~np.isnan(run.scores)]
    facts = f"{run.name} {run.cube.shape} {run.cube.origin} {run.title} {scores.mean():.6g}"
    return hashlib.sha256(facts.encode(errors="replace")).hexdigest()[:16]


def _listed(run: RunRecord, exhibit: Exhibit, place: Feature, chip: Numbers) -> Listed:
    return Listed(
        facts=object_row(exhibit.found),
        geometry=place.geometry,
        window=[edge for part in exhibit.window for edge in (part.start, part.stop)],
        chip=pictures.data_url(pictures.png(chip)),
        curves=_curves(exhibit.spectra),
        command=search_command(run, exhibit.found),
    )


def _curves(spectra: Floats) -> Curves:
    low, high = float(spectra.min()), float(spectra.max())
    steps = np.round((spectra - low) / (high - low or 1) * 65535).astype("<u2")
    return Curves(low=low, high=high, steps=base64.b64encode(steps.tobytes()).decode())


def _axis(cube: Cube) -> Axis:
    """A gap is a dropped band, a jump in wavelength, or a step back where detectors overlap."""
    known = cube.wavelengths is not None
    values = cube.bands if cube.wavelengths is None else cube.wavelengths[cube.bands]
    gaps = np.diff(cube.bands) > 1
    if len(values) > 1:
        steps = np.diff(values.astype(float))
        usual = np.median(steps)
        gaps |= (steps * usual < 0) | (np.abs(steps) > 4 * abs(usual))
    edges = [0, *(np.flatnonzero(gaps) + 1).tolist(), len(values)]
    name = "wavelength (nm)" if known else "band"
    return Axis(
        name=name, values=values.astype(float).round(2).tolist(), runs=list(pairwise(edges))
    )
