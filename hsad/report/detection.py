"""The report of a detection, and the page that it shares with a campaign's."""

from collections import Counter
from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path

from .._version import __version__
from ..findings.listing import Findings
from ..findings.marks import files
from ..findings.marks.learning import SETTINGS, SHARES
from ..findings.review.candidates import Candidates
from ..findings.summary import counted, headline, screening_facts
from ..io.writers.tables import to_json
from .page import asset, list_items, page
from .scene_data import Content, Scene, scene_content

_SCRIPTS = (
    "common",
    "marks",
    "learning",
    "advice",
    "export",
    "outlines",
    "map",
    "gestures",
    "chart",
    "gallery",
    "detail",
    "review",
)


def detection_report(findings: Findings, outlined: bool) -> str:
    """A map to pan and zoom, a gallery of the objects by kind, and a review that learns."""
    run, cube = findings.run, findings.run.cube
    content = scene_content(findings, Candidates.of(findings), outlined)
    kind_sizes = Counter(found.kind for found in findings.objects())
    listed = sum(one["flagged"] for one in content["objects"])
    facts = [run.title, "{:,} × {:,} pixels".format(*cube.shape), counted(len(cube.bands), "band")]
    facts += [] if run.auc is None else [f"AUC {run.auc:.4f}"]
    return review_page(
        content,
        name=Path(run.name).stem,
        title=run.name,
        facts=facts,
        findings=_findings_text(findings, len(kind_sizes), listed),
        kind_sizes=kind_sizes,
        caption=_caption(content["scenes"][0]),
        notes=findings.notes,
        settings=run.provenance,
        tags=[f"{name}: {text}" for name, text in screening_facts(run)],
        warnings=run.score_map.warnings,
    )


def review_page(
    content: Content,
    *,
    name: str,
    title: str,
    facts: Sequence[str],
    findings: str,
    kind_sizes: Mapping[int | None, int],
    caption: str,
    notes: Sequence[str],
    settings: Mapping[str, object],
    tags: Sequence[str] = (),
    warnings: Sequence[str] = (),
) -> str:
    """``name`` begins the names of the files that the page exports."""
    listed_kinds = {one["facts"]["kind"] for one in content["objects"]}
    data = {
        **content,
        "name": name,
        "kindSizes": {kind: size for kind, size in kind_sizes.items() if kind in listed_kinds},
        "learning": {**SETTINGS, "shares": SHARES},
        "marksFile": {"format": files.FORMAT, "version": files.VERSION, "hsad": __version__},
    }
    body = asset("detection.html").substitute(
        findings=escape(findings),
        screening=list_items(tags),
        warnings=list_items(warnings),
        note_count=counted(len(notes), "note") if notes else "",
        caption=escape(caption),
        notes=list_items(notes),
        settings=list_items([f"{key}: {value}" for key, value in settings.items()]),
        data=to_json(data, None).replace("<", "\\u003c"),
    )
    scripts = (f"review/{script}" for script in _SCRIPTS)
    return page(title, " · ".join(facts), body, "detection", scripts)


def _findings_text(findings: Findings, kinds: int, listed: int) -> str:
    text = f"{headline(findings)}."
    if kinds:
        text += f" {counted(kinds, 'kind')}."
    if listed < len(findings.groups):
        text += f" {listed:,} are listed: the strongest, and each kind in turn."
    return text


def _caption(scene: Scene) -> str:
    text, step = f"False colour from {scene['caption']}.", scene["step"]
    if step > 1:
        text += (
            f" A cell of the map is {step} × {step} pixels, and shows their highest score. "
            "Listed objects are at full resolution."
        )
    return text
