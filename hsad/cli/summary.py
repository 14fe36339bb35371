"""What a detection prints."""

from collections.abc import Iterator, Sequence
from typing import Any

from ..findings.listing import Findings
from ..findings.objects import Row
from ..findings.record import RunRecord
from ..findings.summary import LISTED, Summary, counted, headline, screening_facts
from ..workflows.outputs import Outputs
from . import console

_INDENT = " " * 14
_NAMED = 5
_NOTHING_WRITTEN = "Nothing was written. Add -o report.html for a report, or -o map.tif for a map."


def print_summary(summary: Summary, findings: Findings, outputs: Outputs, as_json: bool) -> None:
    """Print what ran and what it found."""
    if as_json:
        for note in summary["notes"]:
            console.warn(f"Note: {note}")
        console.print_json(summary)
        return
    rows, columns, bands = summary["shape"]
    crop = f" (crop {summary['crop']})" if summary["crop"] else ""
    print(f"{summary['file']}: {rows} x {columns} pixels{crop}, {bands} bands")
    console.print_facts(_facts(findings.run, summary))
    console.print_facts([("Flagged", headline(findings))])
    if summary["objects"]:
        _print_strongest(summary, len(findings.run.score_map.targets))
    console.print_facts(("Note", note) for note in summary["notes"])
    console.print_facts(("Wrote", path) for path in summary["outputs"])
    console.print_facts(("Hint", hint) for hint in _hints(summary, findings, outputs))


def _facts(run: RunRecord, summary: Summary) -> list[tuple[str, str]]:
    settings = run.settings
    facts = [("Detector", run.title)]
    if run.score_map.targets:
        facts.append(("Target", _some_of(run.score_map.targets)))
    if "radius" in settings or "radius_rule" in settings:
        value = f"{settings['radius']:.4g}" if "radius" in settings else "for each ring"
        rule = f" ({settings['radius_rule']})" if "radius_rule" in settings else ""
        tau = f", tau {settings['tau']:.4g}" if "tau" in settings else ""
        facts.append(("Radius", value + rule + tau))
    if "scales" in settings:
        weighted = zip(settings["scales"], settings["scale_weights"], strict=True)
        scales = ", ".join(
            f"{cell} px ({f'{weight:.0%}' if weight >= 0.01 or cell == 1 else 'large objects'})"
            for cell, weight in weighted
        )
        facts.append(("Scales", f"{scales}; objects up to {settings['largest_sought']} px"))
    facts += screening_facts(run)
    bands = f"{summary['bands_used']} bands"
    if "model" in settings:
        facts.append(("Background", f"model {settings['model']}, {bands}"))
    elif summary["pixels_used"]:
        facts.append(("Background", f"{summary['pixels_used']:,} pixels, {bands}"))
    else:
        facts.append(("Compared", bands))
    facts.append(("Scored", f"{summary['pixels_scored']:,} pixels in {run.seconds:.2f} s"))
    if run.auc is not None:
        facts.append(("AUC", f"{run.auc:.4f}"))
    return facts


def _some_of(names: Sequence[str]) -> str:
    if len(names) <= _NAMED + 1:
        return ", ".join(names)
    return f"{', '.join(names[:_NAMED])} and {len(names) - _NAMED:,} more"


def _print_strongest(summary: Summary, targets: int) -> None:
    """Every object if they are few, and otherwise the strongest of each kind."""
    kinds, grouped = summary["kind_count"], summary["objects_grouped"]
    if summary["object_count"] <= LISTED:
        caption, lines = f"{kinds}", [object_cells(found) for found in summary["objects"]]
    else:
        among = ""
        if grouped < summary["object_count"]:
            among = f" among the {grouped:,} strongest objects"
        which = "each" if kinds <= LISTED else f"the first {LISTED}"
        caption = f"{kinds:,}{among}. The strongest object of {which}:"
        lines = [object_cells(kind["strongest"], kind["count"]) for kind in summary["kinds"]]
    if targets < 2:
        lines = [line | {"target": ""} for line in lines]
    console.print_facts([("Kinds", caption)])
    print_objects(lines, _INDENT)


def print_objects(lines: list[dict[str, str]], indent: str) -> None:
    """A table without the columns that are empty."""
    names = [name for name in lines[0] if any(line[name] for line in lines)]
    console.print_table([names, *([line[name] for name in names] for line in lines)], 0, indent)


def object_cells(found: Row, count: int | None = None) -> dict[str, str]:
    """An object's line of a table, by heading. ``count`` is the size of its kind."""

    def cell(key: str, form: str = "") -> str:
        return "" if found[key] is None else format(found[key], form)

    def listed(key: str, form: str) -> str:
        values: Any = found[key] or ()
        return " ".join(format(value, form) for value in values)

    wavelengths, angle = listed("key_wavelengths", ".0f"), cell("match_angle", ".1f")
    closest = cell("match") or "no match"
    return {
        "kind": cell("kind"),
        "objects": "" if count is None else f"{count:,}",
        "rank": cell("rank"),
        "row": cell("row"),
        "column": cell("column"),
        "area": cell("area"),
        "peak score": cell("peak_score", ".5g"),
        "priority": cell("priority", ".2f"),
        "mark": cell("mark"),
        "longitude": cell("longitude", ".6f"),
        "latitude": cell("latitude", ".6f"),
        "stands out (nm)": wavelengths,
        "key bands": "" if wavelengths else listed("key_bands", "d"),
        "target": cell("target"),
        "closest": f"{closest} ({angle} deg)" if angle else "",
    }


def _hints(summary: Summary, findings: Findings, outputs: Outputs) -> Iterator[str]:
    decision, model = findings.decision, findings.run.applied_model
    if not decision.given and summary["object_count"]:
        saved = model is not None and model.threshold is not None
        ways = "--threshold saved" if saved else "--top and --threshold"
        yield f"By default 1 % is flagged, even if nothing is there. See {ways}."
    if decision.top and summary["object_count"] < decision.top:
        yield f"No threshold separates more than {counted(summary['object_count'], 'object')}."
    if outputs.model and decision.given:
        yield f"Apply it with: --model {outputs.model} --threshold saved"
    if not summary["outputs"]:
        yield _NOTHING_WRITTEN
