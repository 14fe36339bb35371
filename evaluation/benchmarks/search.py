"""Search against Spectral Python's, in the same run."""

import numpy as np
import spectral

import hsad
from evaluation.common import benchmark_arguments, in_turn, parser, print_table


def main() -> None:
    quick = benchmark_arguments(parser(__doc__)).quick
    repeats, rows = (1, 100) if quick else (5, 1000)
    scene = hsad.datasets.load("san-diego-2")
    image = scene.read()
    target = image[scene.labels].mean(axis=0)
    whole = np.tile(image.astype(np.int16), (rows // 100, 5, 1))
    whole += np.random.default_rng(0).integers(-8, 9, whole.shape, np.int16)

    table = []
    for cube in (whole, whole.astype(np.float32)):
        runs = (
            lambda cube=cube: spectral.ace(cube, target),
            lambda cube=cube: hsad.search(cube, target),
            lambda cube=cube: hsad.search(cube, target, screen=False),
        )
        theirs, *ours = in_turn(runs, repeats)
        for name, seconds in zip(("the defaults", "no screening"), ours, strict=True):
            table.append((f"{cube.dtype}, {name}", seconds, theirs, theirs / seconds))
    size = f"{rows * 500:,} pixels, {whole.shape[2]} bands"
    print_table([size, "hsad.search, s", "spectral.ace, s", "Speed-up"], table, ".2f")


if __name__ == "__main__":
    main()
