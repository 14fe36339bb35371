"""hsad detect."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import OptionError
from . import console
from . import options as shared
from .options import flag, option

if TYPE_CHECKING:
    from ..workflows.detect import DetectionPlan
    from ..workflows.detection import RunRecord
    from ..workflows.outputs import Outputs

_Text = str | None
_Whole = int | None
_Real = float | None
_DETECTORS = (
    "auto, rx, crd, subspace-rx, cluster-rx, utd or rxd-utd. "
    "Default: rx with --estimator or --window, otherwise auto."
)
_ESTIMATORS = (
    "sample, lw-linear, lw-nonlinear, qis, oas, w-drcoe, wise, kl-scope, w-scope, ss-scope, "
    "frobenius-scope or weighted-frobenius-scope."
)
_OUTPUTS = (
    "Scores as .png, .npy, .mat, .tif or .hdr; objects as .csv or .geojson; a report as .html. "
    "May be repeated."
)


def detect(
    cubes: Annotated[
        list[str], typer.Argument(metavar="CUBE...", help="Files, or names from the catalogue.")
    ],
    detector: Annotated[_Text, option("NAME", _DETECTORS)] = None,
    estimator: Annotated[_Text, option("NAME", _ESTIMATORS)] = None,
    radius: Annotated[_Text, option("RULE", "asymptotic, cv or a number.")] = None,
    tau: Annotated[_Real, option("NUMBER", "SCOPE shrinks toward 1/sqrt(tau).")] = None,
    nominal: Annotated[_Text, option("NAME", "What SCOPE shrinks: sample or lw-linear.")] = None,
    window: Annotated[_Text, option("INNER,OUTER", "Odd widths of a sliding ring.")] = None,
    local_mean: Annotated[bool, flag("--local-mean", "Take only the mean from the ring.")] = False,
    components: Annotated[_Whole, option("K", "Work on K principal components.")] = None,
    noise_whitened: Annotated[bool, flag("--noise-whitened", "Make them MNF components.")] = False,
    max_size: Annotated[_Whole, option("PIXELS", "auto: the widest object. Default: 15.")] = None,
    subspace: Annotated[_Whole, option("K", "subspace-rx: axes removed. Default: 3.")] = None,
    clusters: Annotated[_Whole, option("K", "cluster-rx: clusters. Default: 5.")] = None,
    regularization: Annotated[_Real, option("NUMBER", "crd: lambda. Default: 1e-6.")] = None,
    seed: Annotated[_Whole, option("N", "Seeds the folds of --radius cv. Default: 0.")] = None,
    background: Annotated[_Text, option("MASK", "Fit only where this mask is nonzero.")] = None,
    trim: Annotated[_Real, option("FRACTION", "Refit without the highest scores.")] = None,
    model: Annotated[_Text, option("FILE", "Score against a saved background.")] = None,
    crop: shared.Crop = None,
    bands: shared.Bands = None,
    variable: shared.Variable = None,
    shape: shared.Shape = None,
    nodata: shared.Nodata = None,
    truth: shared.Truth = None,
    false_alarm_rate: Annotated[
        _Real, option("RATE", "Flag at most this share of pixels. Default, where needed: 0.01.")
    ] = None,
    output: Annotated[list[str] | None, option("FILE", _OUTPUTS, "-o", "--output")] = None,
    figure: Annotated[_Text, option("FILE", "A figure as .png, .pdf or .svg.")] = None,
    mask_output: Annotated[_Text, option("FILE", "The flagged pixels as a map.")] = None,
    save_model: Annotated[_Text, option("FILE", "Save global RX's background.")] = None,
    output_dir: Annotated[
        _Text,
        option(
            "DIR",
            "Write each cube's files here, and skip finished ones. Output names then follow the "
            "cube's: -o .tif (the default) gives CUBE.tif, -o objects.csv CUBE-objects.csv.",
        ),
    ] = None,
    jobs: shared.Jobs = None,
    scheduler: shared.Scheduler = None,
    as_json: shared.Json = False,
) -> None:
    """Score each pixel of a cube by how anomalous it is."""
    options = dict(locals())
    from ..engines.threads import open_engine
    from ..workflows.detect import DetectionPlan
    from ..workflows.outputs import NO_MODEL, Outputs

    if save_model:
        options["detector"] = detector or "rx"
        if options["detector"].lower() != "rx" or window or components:
            raise OptionError(NO_MODEL)
    job, names = DetectionPlan.of(options), list(output or ())
    folders = [name for name in names if _names_folder(name, len(cubes) > 1)]
    if folders and output_dir is None:
        output_dir = folders[0]
        names.remove(output_dir)
    if output_dir is not None:
        if save_model:
            raise OptionError("--save-model takes one cube. Leave out --output-dir.")
        patterns = [_pattern(name) for name in names or [".tif"]]
        figure, mask_output = (name and _pattern(name) for name in (figure, mask_output))
        outputs = Outputs.of(patterns, figure, mask_output, rate=false_alarm_rate)
        _run_campaign(cubes, job, outputs, Path(output_dir), options)
        return
    if len(cubes) > 1:
        raise OptionError(f"There are {len(cubes)} cubes. Give --output-dir DIR for their maps.")

    outputs = Outputs.of(names, figure, mask_output, save_model, false_alarm_rate)
    opened = job.reading.open(cubes[0])
    outputs.check(opened.cube, [*opened.cube.files, *job.files])
    with console.progress_bars() as progress, open_engine(jobs, scheduler, progress) as engine:
        run = job.run(opened, engine)
    outputs.write(run)
    report(run, outputs, as_json)


def report(run: "RunRecord", outputs: "Outputs", as_json: bool) -> None:
    """Print what ran and what it found."""
    from ..workflows.detection import Detection

    summary = Detection(run).summary(outputs.rate)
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
        keys += ["longitude", "latitude"] * (summary["objects"][0]["longitude"] is not None)
        cells = [[_cell(key, found[key]) for key in keys] for found in summary["objects"][:5]]
        console.print_table([[key.replace("_", " ") for key in keys], *cells], 0, " " * 14)
    console.print_facts(("Note", note) for note in summary["notes"])
    console.print_facts(("Wrote", path) for path in summary["outputs"])


def _cell(key: str, value: Any) -> str:
    return "" if value is None else format(value, {"peak_score": ".5g"}.get(key, ".9g"))


def _facts(run: "RunRecord", summary: dict[str, Any]) -> list[tuple[str, str]]:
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


def _names_folder(name: str, many_cubes: bool) -> bool:
    """Whether an -o stands for --output-dir."""
    plain = "." not in Path(name).name
    return name.endswith(("/", os.sep)) or (plain and (many_cubes or os.path.isdir(name)))


def _pattern(name: str) -> str:
    """'.tif' and 'tif' become '*.tif', and 'objects.csv' becomes '*-objects.csv'."""
    if Path(name).name != name:
        raise OptionError(f"With --output-dir, outputs are names like .tif, not paths; got {name}.")
    if "." not in name.lstrip("."):
        return f"*.{name.lstrip('.')}"
    return f"*-{name}"


def _run_campaign(
    cubes: list[str],
    job: "DetectionPlan",
    outputs: "Outputs",
    folder: Path,
    options: dict[str, Any],
) -> None:
    from ..engines.threads import open_engine
    from ..io.folders import cubes_in
    from ..workflows.campaign import Campaign

    if any(Path(cube).resolve() == folder.resolve() for cube in cubes):
        raise OptionError(f"{folder} would hold both the cubes and their maps. Use another folder.")
    files = [
        str(f) for cube in cubes for f in (cubes_in(Path(cube)) if os.path.isdir(cube) else [cube])
    ]
    results, failures = [], []
    with (
        console.progress_bars() as progress,
        open_engine(options["jobs"], options["scheduler"], progress) as engine,
    ):
        for result in Campaign(job, outputs, folder).run(files, engine):
            if result["status"] == "failed":
                failures.append(result)
                console.warn(f"failed   {result['error']}")
                continue
            results.append(result)
            if not options["as_json"]:
                auc = "" if result["auc"] is None else f", AUC {result['auc']:.4f}"
                print(
                    f"{result['status']:<9}{result['file']} ({result['detector']}{auc})", flush=True
                )
    if options["as_json"]:
        console.print_json({"results": results, "failures": failures})
    else:
        print(f"{len(results)} of {len(files)} cube(s) are in {folder}.")
    raise typer.Exit(1 if failures else 0)
