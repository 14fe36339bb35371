"""`auto` beside our own global RX: with and without screening, and as a command on a small scene.

The large cubes are mosaics of a real scene, with a little fresh noise. One has simulated stripes.
"""

import subprocess
import sys
from functools import partial

import numpy as np

import hsad
from evaluation.common import benchmark_arguments, in_turn, parser, print_table
from hsad._types import Numbers


def mosaic(name: str, pixels: int, dtype: type, stripes: float = 0) -> Numbers:
    """Each copy is rolled, or screening would take a repeated column of ground for a stripe."""
    scene, rng = hsad.datasets.load(name).stored().astype(np.int16), np.random.default_rng(0)
    shifts = rng.integers(len(scene), size=(max(pixels // (10 * scene[..., 0].size), 1), 10, 2))
    rows = [np.hstack([np.roll(scene, shift, (0, 1)) for shift in row]) for row in shifts]
    image = np.vstack(rows)
    image += rng.integers(-3, 4, image.shape, np.int16)
    if stripes:
        image = image * (1 + stripes * rng.standard_normal(image.shape[1:], np.float32))
    return image.astype(dtype, order="C")


def main() -> None:
    quick = benchmark_arguments(parser(__doc__)).quick
    cubes: list[tuple[str, int, type, float]] = [("abu-airport-1", 10**5, np.int16, 0)]
    if not quick:
        cubes = [("abu-airport-1", 2 * 10**6, kind, 0) for kind in (np.int16, np.float32)]
        cubes += [("san-diego-2", pixels, np.int16, 0) for pixels in (2 * 10**6, 5 * 10**5, 10**5)]
        cubes += [("san-diego-2", 2 * 10**6, np.int16, 0.02)]
    rows = []
    for name, pixels, dtype, stripes in cubes:
        detect = partial(hsad.detect, mosaic(name, pixels, dtype, stripes))
        runs = [partial(detect, estimator="kl-scope"), partial(detect, screen=False), detect]
        rx, plain, auto = in_turn(runs, 4)
        cube = f"{name}, {pixels:,} pixels, {np.dtype(dtype)}{', striped' if stripes else ''}"
        rows.append([cube, rx, auto, auto / rx, f"{auto / plain - 1:.0%}"])
    print_table(["Cube", "RX, s", "auto, s", "auto / RX", "Screening adds"], rows, ".2f")

    command = [sys.executable, "-m", "hsad", "detect", "abu-airport-1"]
    lines = ([*command, "--estimator", "kl-scope"], command)
    rx, auto = in_turn([partial(subprocess.check_output, line) for line in lines], 4)
    header = ["Command", "RX, s", "auto, s", "auto / RX"]
    print_table(header, [["100 × 100", rx, auto, auto / rx]], ".2f")


if __name__ == "__main__":
    main()
