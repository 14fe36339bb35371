"""A detection as JSON values: what --json prints, and what a receipt keeps."""

from dataclasses import asdict
from typing import NotRequired, TypedDict

import numpy as np

from ..image.cube import describe_region
from ..passes.score_map import Settings
from .record import RunRecord

_LISTED_OBJECTS = 10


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
    false_alarm_rate: NotRequired[float]
    threshold: NotRequired[float]
    pixels_flagged: NotRequired[int]
    object_count: NotRequired[int]
    objects: NotRequired[list[dict[str, float | None]]]
    outputs: NotRequired[list[str]]
    status: NotRequired[str]
    """In a campaign: done or skipped."""


def summarise(run: RunRecord, false_alarm_rate: float | None) -> Summary:
    """With a rate, the summary has the strongest objects too."""
    cube, settings, used = run.cube, run.settings, run.score_map.pixels_used
    summary = Summary(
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
        notes=run.notes,
        values_repaired=sum(run.repairs.values()),
        repairs=dict(run.repairs),
    )
    if false_alarm_rate is not None:
        level = run.threshold(false_alarm_rate)
        objects = run.objects(level)
        summary["false_alarm_rate"] = false_alarm_rate
        summary["threshold"] = level
        summary["pixels_flagged"] = sum(found.area for found in objects)
        summary["object_count"] = len(objects)
        summary["objects"] = [asdict(found) for found in objects[:_LISTED_OBJECTS]]
    return summary
