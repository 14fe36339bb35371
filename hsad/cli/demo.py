"""hsad demo."""

from pathlib import Path
from typing import Annotated

from .detect import detect
from .options import option


def demo(
    folder: Annotated[
        Path, option("DIR", "Where to write. Default: hsad-demo.", "-o", "--output")
    ] = Path("hsad-demo"),
) -> None:
    """Simulate a scene, and find its targets. Needs no download."""
    from scipy.io import savemat

    from ..datasets import simulate
    from ..io.writers.staging import Staging, check_targets, make_folder

    cube, scene = simulate(), folder / "simulated.mat"
    make_folder(folder)
    check_targets([scene], [])
    with Staging() as staging, staging.open(scene) as file:
        savemat(file, {"data": cube.stored(), "map": cube.labels, "wavelengths": cube.wavelengths})
    figure, report = str(folder / "figure.png"), str(folder / "report.html")
    print("Simulated a scene with planted targets. Now running:\n")
    print(f"  hsad detect {scene} --figure {figure} -o {report}\n")
    detect([str(scene)], figure=figure, output=[report])
