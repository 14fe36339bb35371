"""hsad demo."""

from pathlib import Path

import click

from ..datasets import simulate, simulate_belt
from ..image.cube import Cube
from ..io.writers.staging import Staging, check_targets, make_folder
from ..notes import shell_word
from .detect import detect
from .parsing import command


@command(
    click.Option(
        ["-o", "--output", "folder"],
        type=Path,
        default="hsad-demo",
        metavar="DIR",
        help="Where to write. Default: hsad-demo.",
    ),
    click.Option(["--belt"], is_flag=True, help="Write scans of a belt, to try hsad learn on."),
)
def demo(folder: Path, belt: bool) -> None:
    if belt:
        _write_belts(folder)
        return
    scene = folder / "simulated.mat"
    _write(folder, {scene: simulate()})
    figure, report = str(folder / "figure.png"), str(folder / "report.html")
    print("Simulated a scene with planted targets. Now running:\n")
    print(f"  hsad detect {scene} --figure {figure} -o {report}\n")
    arguments = ["--figure", figure, "-o", report, "--", str(scene)]
    detect.invoke(detect.make_context("detect", arguments))


def _write_belts(folder: Path) -> None:
    first, second, good, bad = (folder / f"{n}.mat" for n in ("clean-1", "clean-2", "good", "bad"))
    scans = {path: simulate_belt(seed) for seed, path in enumerate((first, second, good), 1)}
    _write(folder, scans | {bad: simulate_belt(4, foreign=2)})
    model = shell_word(str(folder / "model.npz"))
    print(f"Simulated four scans of nuts on a belt. {bad} has two pieces of plastic. Now run:\n")
    print(f"  hsad learn {shell_word(str(first))} {shell_word(str(second))} -o {model}")
    for sample in (good, bad):
        print(f"  hsad detect {shell_word(str(sample))} --model {model} --fail-if-found")


def _write(folder: Path, cubes: dict[Path, Cube]) -> None:
    from scipy.io import savemat

    make_folder(folder)
    check_targets(list(cubes))
    with Staging() as staging:
        for path, cube in cubes.items():
            labels = {"map": cube.labels} if cube.labels is not None and cube.labels.any() else {}
            bands = {"wavelengths": cube.wavelengths, "wavelength_units": "nm"}
            with staging.open(path) as file:
                savemat(file, {"data": cube.stored(), **labels, **bands})
