"""hsad learn."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from .._options import Switch
from ..errors import OptionError
from ..findings.summary import counted
from ..io.manifest import Manifest
from ..io.writers.staging import check_suffix, check_targets
from ..notes import shell_word
from ..scene.request import SceneRequest
from ..workflows.learn import learn_from, listed
from . import console
from .options import ENGINE, JSON, EngineOptions
from .parsing import Files, command, parameter, parameters, take

_SCREEN = Switch("Drop noisy bands, and repair defects. Default: off.", negatable=True)


@command(
    click.Argument(["references"], nargs=-1, required=True, metavar="CLEAN..."),
    *parameters(SceneRequest, "Input", without=["truth"]),
    parameter("screen", _SCREEN, "Screening"),
    parameter("output", Files("MODEL.npz", "Where to write the model. Required."), "Output"),
    JSON,
    *ENGINE,
    examples=[
        "hsad learn clean-1.hdr clean-2.hdr -o model.npz",
        "hsad learn clean/ --dark dark.hdr --white white.hdr --exclude edges.png -o model.npz",
        "hsad detect sample.hdr --model model.npz --fail-if-found",
    ],
)
def learn(references: Sequence[str], output: Sequence[str], **given: Any) -> None:
    """Each CLEAN is a scan without foreign matter, or a folder of them."""
    if len(output) != 1:
        raise OptionError("Name one file for the model, as in: -o model.npz")
    path, request = Path(output[0]), take(SceneRequest, given)
    check_suffix(path, [".npz"], "Models")
    sources = listed(references)
    check_targets([path], Manifest.joined(map(request.manifest, sources)))
    with take(EngineOptions, given).open() as engine:
        model, summary = learn_from(sources, request, bool(given["screen"]), engine)
    model.save(path)
    if given["as_json"]:
        for note in model.notes:
            console.warn(f"Note: {note}")
        console.print_json({**summary, "outputs": [str(path)]})
        return
    size = f"{summary['pixels']:,} pixels, {counted(summary['bands_used'], 'band')}"
    print(f"{counted(len(sources), 'reference')}: {size}")
    console.print_facts(
        [
            ("Model", counted(summary["components"], "component")),
            ("Threshold", f"{model.threshold:.5g}, set on parts that the fit had not seen"),
            *(("Note", note) for note in model.notes),
            ("Wrote", path),
            ("Hint", f"hsad detect SAMPLE --model {shell_word(str(path))} --fail-if-found"),
        ]
    )
