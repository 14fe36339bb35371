"""A detection in brief: the JSON values of --json and of a receipt, and the same in words."""

from typing import NotRequired, TypedDict

import numpy as np

from ..detectors.score_map import Settings
from ..image.cube import describe_region
from .kinds import Kind, collect_kinds
from .listing import Findings
from .objects import Row, object_row
from .record import RunRecord

LISTED = 10


class KindSummary(TypedDict):
    kind: int
    count: int
    area: int
    peak_score: float
    strongest: Row


class Summary(TypedDict):
    file: str | None
    shape: list[int]
    crop: str | None
    detector: str | None
    estimator: str | None
    radius: float | str | None
    tau: float | None
    nominal: str | None
    window: list[int] | None
    settings: Settings
    bands_used: int
    bands_dropped: dict[str, list[int]]
    pixels_used: int
    pixels_scored: int
    auc: float | None
    seconds: float
    notes: list[str]
    values_repaired: int
    repairs: dict[str, int]
    false_alarm_rate: float | None
    threshold: float
    pixels_flagged: int
    object_count: int
    objects: list[Row]
    objects_grouped: int
    """How many of the strongest objects the kinds cover, which in a large file may not be all."""
    kind_count: int
    kinds: list[KindSummary]
    outputs: NotRequired[list[str]]
    status: NotRequired[str]
    """In a campaign: done or skipped."""


def summarise(findings: Findings) -> Summary:
    run, objects = findings.run, findings.objects_within_read_budget()
    kinds = collect_kinds(objects)
    cube, settings, used = run.cube, run.settings, run.score_map.pixels_used
    return Summary(
        file=cube.name,
        shape=list(cube.shape),
        crop=describe_region(run.crop) if run.crop else None,
        detector=settings.get("detector"),
        estimator=settings.get("estimator"),
        radius=settings.get("radius"),
        tau=settings.get("tau"),
        nominal=settings.get("nominal"),
        window=settings.get("window"),
        settings=settings.copy(),
        bands_used=len(cube.bands),
        bands_dropped=cube.dropped_by_reason,
        pixels_used=int(run.fit_on.sum()) if used is None else used,
        pixels_scored=int(np.count_nonzero(~np.isnan(run.scores))),
        auc=run.auc,
        seconds=run.seconds,
        notes=findings.notes,
        values_repaired=sum(run.repairs.values()),
        repairs=dict(run.repairs),
        false_alarm_rate=findings.decision.rate,
        threshold=findings.level,
        pixels_flagged=len(findings.groups.rows),
        object_count=len(findings.groups),
        objects=[object_row(found) for found in objects[:LISTED]],
        objects_grouped=len(objects),
        kind_count=len(kinds),
        kinds=[_kind_summary(kind) for kind in kinds[:LISTED]],
    )


def _kind_summary(kind: Kind) -> KindSummary:
    return KindSummary(
        kind=kind.kind,
        count=kind.count,
        area=kind.area,
        peak_score=kind.peak_score,
        strongest=object_row(kind.strongest),
    )


def headline(findings: Findings) -> str:
    """What was flagged, as a sentence without its full stop."""
    groups = findings.groups
    above = f"above {findings.level:.5g} ({findings.decision.describe()})"
    highest = np.nan if len(groups) else np.nanmax(findings.run.scores)
    if findings.decision.limits_area and not highest <= findings.level:
        above = f"of {findings.decision.describe_areas()} {above}"
        if not len(groups):
            return f"Nothing found: there is no object {above}"
    if not len(groups):
        return f"Nothing found: no pixel is {above}. The highest score is {highest:.5g}"
    return f"{counted(len(groups.rows), 'pixel')} in {counted(len(groups), 'object')} {above}"


def screening_facts(run: RunRecord) -> list[tuple[str, str]]:
    """What was dropped and what was repaired, each as a name and a text."""
    dropped = {reason: len(bands) for reason, bands in run.cube.dropped_by_reason.items()}
    facts = []
    for name, unit, counts in (("Dropped", "band", dropped), ("Repaired", "value", run.repairs)):
        if total := sum(counts.values()):
            causes = ", ".join(f"{cause}: {count:,}" for cause, count in counts.items() if count)
            causes = causes.replace("_", " ")
            facts.append((name, f"{counted(total, unit)} ({causes})"))
    return facts


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
