"""What a detection prints."""

from typing import Any

from ..findings.record import RunRecord
from ..findings.summary import Summary, summarise
from ..workflows.outputs import Outputs
from . import console


def print_summary(run: RunRecord, outputs: Outputs, as_json: bool) -> None:
    """Print what ran and what it found."""
    summary = summarise(run, outputs.rate)
    summary["outputs"] = [str(path) for path in outputs.targets]
    if as_json:
        for note in summary["notes"]:
            console.warn(f"Note: {note}")
        console.print_json(summary)
        return
    rows, columns, bands = summary["shape"]
    crop = f" (crop {summary['crop']})" if summary["crop"] else ""
    print(f"{summary['file']}: {rows} x {columns} pixels{crop}, {bands} bands")
    console.print_facts(_facts(run, summary))
    if summary.get("objects"):
        keys = ["rank", "row", "column", "area", "peak_score"]
        if summary["objects"][0]["longitude"] is not None:
            keys += ["longitude", "latitude"]
        cells = [[_cell(key, found[key]) for key in keys] for found in summary["objects"][:5]]
        console.print_table([[key.replace("_", " ") for key in keys], *cells], 0, " " * 14)
    console.print_facts(("Note", note) for note in summary["notes"])
    console.print_facts(("Wrote", path) for path in summary["outputs"])


def _cell(key: str, value: Any) -> str:
    return "" if value is None else format(value, {"peak_score": ".5g"}.get(key, ".9g"))


def _facts(run: RunRecord, summary: Summary) -> list[tuple[str, str]]:
    settings = run.settings
    facts = [("Detector", run.title)]
    if "radius" in settings or "radius_rule" in settings:
        value = f"{settings['radius']:.4g}" if "radius" in settings else "for each ring"
        rule = f" ({settings['radius_rule']})" if "radius_rule" in settings else ""
        tau = f", tau {settings['tau']:.4g}" if "tau" in settings else ""
        facts.append(("Radius", value + rule + tau))
    source = (
        f"model {settings['model']}"
        if "model" in settings
        else f"{summary['pixels_used']:,} pixels"
    )
    facts.append(("Background", f"{source}, {summary['bands_used']} bands"))
    facts.append(("Scored", f"{summary['pixels_scored']:,} pixels in {run.seconds:.2f} s"))
    if run.auc is not None:
        facts.append(("AUC", f"{run.auc:.4f}"))
    if "threshold" in summary:
        found = f"{summary['pixels_flagged']:,} pixels in {summary['object_count']:,} object(s)"
        level = (
            f"above {summary['threshold']:.5g} (false-alarm rate {summary['false_alarm_rate']:g})"
        )
        facts.append(("Flagged", f"{found} {level}"))
    return facts
