"""hsad detect."""

from collections.abc import Sequence
from typing import Any

import click

from .._options import Option
from ..detectors.registry import choose_method
from ..workflows.outputs import no_model
from . import console
from .delivery import DELIVERY, deliver
from .detector_options import DetectorCommand, detector_options, detector_parameters
from .options import SCENE
from .parsing import command, parameter

_SAVES_RX = (
    "Note: --save-model alone uses global RX, not auto, which is the default otherwise. "
    "Add --detector auto to score by auto and save its model."
)


@command(
    click.Argument(["cubes"], nargs=-1, required=True, metavar="CUBE..."),
    *SCENE,
    *detector_parameters(),
    parameter(
        "model", Option("FILE", "Score against a model from learn or --save-model."), "Background"
    ),
    *DELIVERY,
    examples=[
        "hsad detect scene.mat -o report.html",
        "hsad detect line.hdr --estimator kl-scope --window 5,21 -o scores.tif",
        "hsad detect flightlines/ --output-dir maps -o .tif -o objects.geojson",
    ],
    kind=DetectorCommand,
)
def detect(cubes: Sequence[str], detector: str | None, **given: Any) -> None:
    """A CUBE is a file, a folder of bands, or a name from the catalogue."""
    if given["save_model"] and not given["model"]:
        if not (detector or given["estimator"] or given["window"]):
            console.warn(_SAVES_RX)
        detector = detector or "rx"
        if detector.lower() not in ("rx", "auto") or given["window"] or given["components"]:
            raise no_model()
    method = choose_method(given["model"], detector, **detector_options(given))
    deliver(method, cubes, given)
