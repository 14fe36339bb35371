"""hsad detect."""

from collections.abc import Sequence
from typing import Any

import click

from .._options import Option
from ..detectors.registry import OPTIONS
from ..errors import OptionError
from ..scene.request import ReadOptions
from ..scene.corrections import Corrections
from ..workflows.outputs import NO_MODEL
from ..workflows.plan import DetectionPlan, choose_method
from .delivery import DELIVERY, deliver
from .detector_options import detector_parameters
from .options import BACKGROUND, CORRECTIONS, READING
from .parsing import command, parameter, take


@command(
    click.Argument(["cubes"], nargs=-1, required=True, metavar="CUBE..."),
    *READING,
    *detector_parameters(),
    *CORRECTIONS,
    BACKGROUND,
    parameter(
        "model", Option("FILE", "Score against a model saved by --save-model."), "Background"
    ),
    *DELIVERY,
    examples=[
        "hsad detect scene.mat -o report.html",
        "hsad detect line.hdr --estimator kl-scope --window 5,21 -o scores.tif",
        "hsad detect flightlines/ --output-dir maps -o .tif -o objects.geojson",
    ],
)
def detect(cubes: Sequence[str], detector: str | None, **given: Any) -> None:
    """A CUBE is a file, a folder of bands, or a name from the catalogue."""
    if given["save_model"] and not given["model"]:
        detector = detector or "rx"
        if detector.lower() not in ("rx", "auto") or given["window"] or given["components"]:
            raise OptionError(NO_MODEL)
    method = choose_method(given["model"], detector, **{name: given[name] for name in OPTIONS})
    plan = DetectionPlan(
        take(ReadOptions, given), method, given["background"], take(Corrections, given)
    )
    deliver(plan, cubes, given)
