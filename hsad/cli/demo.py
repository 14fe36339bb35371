"""hsad demo."""

from pathlib import Path

import click

from ..datasets import simulate
from ..io.writers.staging import Staging, check_targets, make_folder
from .detect import detect
from .parsing import command


@command(
    click.Option(
        ["-o", "--output", "folder"],
        type=Path,
        default="hsad-demo",
        metavar="DIR",
        help="Where to write. Default: hsad-demo.",
    )
)
def demo(folder: Path) -> None:
    from scipy.io import savemat

    cube, scene = simulate(), folder / "simulated.mat"
    make_folder(folder)
    check_targets([scene])
    bands = {"wavelengths": cube.wavelengths, "wavelength_units": "nm"}
    with Staging() as staging, staging.open(scene) as file:
        savemat(file, {"data": cube.stored(), "map": cube.labels, **bands})
    figure, report = str(folder / "figure.png"), str(folder / "report.html")
    print("Simulated a scene with planted targets. Now running:\n")
    print(f"  hsad detect {scene} --figure {figure} -o {report}\n")
    arguments = ["--figure", figure, "-o", report, "--", str(scene)]
    detect.invoke(detect.make_context("detect", arguments))
