"""Time and peak memory of the command on generated files of 0.4 and 4 GB, in each layout.

Needs Linux or macOS, 5 GB of temporary space and as much memory. Files are simulated, and are read
from the page cache. The peer is RX on the same pixels in memory.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import h5py
import numpy as np

import hsad
from evaluation.common import benchmark_arguments, best_time, parser, print_table
from hsad._types import Numbers
from hsad.io.formats.raster import open_raster

COLUMNS, NARROW, BANDS, STRIP = 1000, 320, 200, 150
Strips = Iterator[tuple[slice, Numbers]]


def strips(rows: int) -> Strips:
    scene = hsad.datasets.simulate().stored()
    strip = np.tile(scene[..., np.linspace(0, scene.shape[2] - 1, BANDS).astype(int)], (1, 5, 1))
    rng = np.random.default_rng(0)
    strip += rng.integers(-20, 21, strip.shape, np.int16)
    for top in range(0, rows, STRIP):
        # Ground that came back at a steady shift would look like slanting stripes.
        shifted = np.roll(strip, rng.integers(COLUMNS), axis=1)
        yield slice(top, min(top + STRIP, rows)), shifted[: rows - top]


def whole_image(rows: int) -> Numbers:
    image = np.empty((rows, COLUMNS, BANDS), np.int16)
    for where, strip in strips(rows):
        image[where] = strip
    return image


def write_envi(interleave: str, folder: Path, rows: int) -> Path:
    axes = {"bsq": (2, 0, 1), "bil": (0, 2, 1), "bip": (0, 1, 2)}[interleave]
    shape = tuple((rows, COLUMNS, BANDS)[axis] for axis in axes)
    cube = np.memmap(folder / "a.img", np.int16, "w+", shape=shape).transpose(np.argsort(axes))
    for where, strip in strips(rows):
        cube[where] = strip
    size = f"samples = {COLUMNS}\nlines = {rows}\nbands = {BANDS}"
    (folder / "a.hdr").write_text(f"ENVI\n{size}\ndata type = 2\ninterleave = {interleave}\n")
    return folder / "a.img"


def write_narrow(folder: Path, rows: int) -> Path:
    """As many pixels from a small camera with stripes, which is the most work for screening."""
    shape = rows * COLUMNS // NARROW, NARROW, BANDS
    cube = np.lib.format.open_memmap(folder / "a.npy", "w+", np.int16, shape)
    gains = np.random.default_rng(1).normal(1, 0.04, shape[1:])
    for where, strip in strips(len(cube)):
        cube[where] = strip[:, :NARROW] * gains
    return folder / "a.npy"


def write_npy(folder: Path, rows: int) -> Path:
    cube = np.lib.format.open_memmap(folder / "a.npy", "w+", np.int16, (rows, COLUMNS, BANDS))
    for where, strip in strips(rows):
        cube[where] = strip
    return folder / "a.npy"


def write_geotiff(layout: dict[str, object], folder: Path, rows: int) -> Path:
    size = {"height": rows, "width": COLUMNS, "count": BANDS, "dtype": "int16"}
    with open_raster(folder / "a.tif", "w", driver="GTiff", **size, **layout) as dataset:
        for where, strip in strips(rows):
            window = (where.start, where.stop), (0, COLUMNS)
            dataset.write(strip.transpose(2, 0, 1), window=window)
    return folder / "a.tif"


def write_hdf5(matlab: bool, folder: Path, rows: int) -> Path:
    with h5py.File(folder / "a.h5", "w") as file:
        if matlab:
            cube = file.create_dataset("data", (BANDS, COLUMNS, rows), "i2", chunks=(1, 8, rows))
            cube.attrs["MATLAB_class"] = np.bytes_("int16")
            image = whole_image(rows)
            for left in range(0, COLUMNS, 8):
                cube[:, left : left + 8] = image[:, left : left + 8].T
        else:
            cube = file.create_dataset("data", (rows, COLUMNS, BANDS), "i2", chunks=(75, 50, 25))
            for where, strip in strips(rows):
                cube[where] = strip
    return folder / "a.h5"


WRITERS: dict[str, Callable[[Path, int], Path]] = {
    **{f"ENVI {name.upper()}": partial(write_envi, name) for name in ("bil", "bsq", "bip")},
    "NumPy": write_npy,
    "GeoTIFF, pixel strips": partial(write_geotiff, {"interleave": "pixel"}),
    "GeoTIFF, band tiles": partial(write_geotiff, {"interleave": "band", "tiled": True}),
    "HDF5, chunked": partial(write_hdf5, False),
    "MATLAB v7.3": partial(write_hdf5, True),
    "NumPy, narrow and striped": write_narrow,
}
# A child's peak memory starts from its parent's, so a small process stands between.
_LAUNCHER = """import os, subprocess, sys
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
print(usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
sys.exit(bool(status))"""


def run(path: Path, *options: str) -> tuple[float, float]:
    """Seconds and peak resident megabytes of `hsad detect`, writing a GeoTIFF."""
    command = [sys.executable, "-m", "hsad", "detect", str(path), "-o", f"{path}.tif", *options]
    started = time.perf_counter()
    peak = subprocess.check_output([sys.executable, "-c", _LAUNCHER, *command])
    return time.perf_counter() - started, int(peak) / 1e6


def in_memory(rows: int, repeats: int) -> float:
    """Seconds to score the same pixels from an array, with nothing read or written."""
    image = whole_image(rows)
    hsad.detect(image[:250], estimator="kl-scope")  # loads the kernels
    return best_time(lambda: hsad.detect(image, estimator="kl-scope"), repeats)


def measure(name: str, rows: int, repeats: int) -> tuple[object, ...]:
    """One row of the table."""
    peer = in_memory(rows, 1)
    with tempfile.TemporaryDirectory() as folder:
        path = WRITERS[name](Path(folder), rows)
        os.sync()
        rx, rx_megabytes = min(run(path, "--estimator", "kl-scope") for _ in range(repeats))
        auto, auto_megabytes = run(path)
    gigabytes = rows * COLUMNS * BANDS * 2 / 1e9
    return name, gigabytes, peer, rx, rx / peer, auto, auto / rx, rx_megabytes, auto_megabytes


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--layout", action="append", choices=WRITERS, help="default: all")
    arguments.add_argument("--repeats", type=int, default=1, help="runs of RX, of which the best")
    chosen = benchmark_arguments(arguments)
    cases = [("ENVI BIL", 1000), *((name, 10_000) for name in chosen.layout or WRITERS)]
    header = ["Layout", "GB", "In memory, s", "RX, s", "RX / in memory", "auto, s", "auto / RX"]
    rows = (
        measure(*case, chosen.repeats) for case in ([("ENVI BIL", 75)] if chosen.quick else cases)
    )
    print_table([*header, "RX, MB", "auto, MB"], rows, ".2f")


if __name__ == "__main__":
    main()
