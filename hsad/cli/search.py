"""hsad search."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import click

from .._options import Option, declare, options_of
from ..detectors.search.detector import Search, saved_background
from ..detectors.search.targets import Targets
from ..errors import OptionError
from .delivery import DELIVERY, deliver
from .options import SCENE
from .parsing import Repeated, command, parameter, parameters, take


@dataclass(frozen=True)
class TargetOptions:
    target: Sequence[str] = declare(
        Repeated(
            "FILE[:NAME]",
            "A library's spectra, or the one with NAME in its name: ENVI .sli, CSV, text, .mat or "
            ".npy. May be repeated.",
        ),
        (),
    )
    like: Sequence[str] = declare(
        Repeated(
            "ROW,COLUMN|FILE",
            "A pixel of each cube, as objects are listed, or points from a GIS. May be repeated.",
        ),
        (),
    )


_OPTIONS = {
    name: declared
    for name, declared in options_of(Search).items()
    if name not in ("components", "noise_whitened")
}
_MORE_HELP = {
    "estimator": " Default: w-scope.",
    "radius": " Default: search.",
    "trim": " Use it when the material covers much of the scene.",
}


@command(
    click.Argument(["cubes"], nargs=-1, required=True, metavar="CUBE..."),
    *SCENE,
    *parameters(TargetOptions, "Target"),
    *(
        parameter(name, it.option, it.group or "Target", it.option.help + _MORE_HELP.get(name, ""))
        for name, it in _OPTIONS.items()
    ),
    parameter("model", Option("FILE", "A background that global RX saved."), "Background"),
    *(option for option in DELIVERY if option.name != "save_model"),
    examples=[
        "hsad search scene.mat --like 32,50 -o report.html",
        "hsad search line.hdr --target library.sli:alunite -o scores.tif",
        "hsad search flightlines/ --target spectra.csv --output-dir maps -o objects.geojson",
    ],
)
def search(cubes: Sequence[str], **given: Any) -> None:
    """With several targets a pixel takes its best score, and each object names its target."""
    if str(given["threshold"]).strip().lower() == "saved":
        raise OptionError("A model's threshold is for anomaly scores. Give --threshold a number.")
    asked = take(TargetOptions, given)
    options = {name: given[name] for name in _OPTIONS if given[name] is not None}
    targets = Targets.of(asked.target, asked.like)
    detector = Search(targets=targets, model=saved_background(given["model"]), **options)
    deliver(detector, cubes, given)
