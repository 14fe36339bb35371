"""CPU time to lay areas on a simulated flightline: python -m evaluation.benchmarks.areas"""

import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyogrio.raw
import rasterio
import shapely

from hsad.image.cube import Cube
from hsad.image.georeference import Grid, Swath
from hsad.io.layers.masks import marked_pixels

ROWS, COLUMNS = 6000, 600
GRID = Grid("EPSG:32633", (2, 0, 400_000, 0, -2, 5_800_000))


def write_areas(folder: Path) -> dict[str, Path]:
    """Files in longitude and latitude, by their description."""
    rng = np.random.default_rng(0)
    places = GRID.locate(rng.uniform(0, ROWS, 10_000), rng.uniform(0, COLUMNS, 10_000))
    points = shapely.points(np.column_stack(places or ()))
    layers = {
        "One field": shapely.buffer(points[:1], 0.004),
        "10,000 buildings": shapely.buffer(points, 1e-4, quad_segs=2),
        "10,000 points": points,
    }
    files = {name: folder / f"{number}.gpkg" for number, name in enumerate(layers)}
    for name, shapes in layers.items():
        wkb = shapely.to_wkb(shapes)
        pyogrio.raw.write(files[name], wkb, [], [], crs="EPSG:4326", geometry_type="Unknown")
    district, grid = folder / "district.tif", rasterio.Affine(4e-5, 0, 13.3, 0, -4e-5, 52.5)
    options = {"tiled": True, "compress": "deflate"}
    size = 10_000
    with rasterio.open(
        district, "w", "GTiff", size, size, 1, "EPSG:4326", grid, "uint8", **options
    ) as file:
        file.write(np.resize(np.arange(997) < 300, (size, size)).astype(np.uint8), 1)
    return files | {"A mask of 10,000 x 10,000": district}


def main() -> None:
    on_grid = Cube(np.broadcast_to(np.uint8(1), (ROWS, COLUMNS, 3)), georeference=GRID)
    positions = np.dstack(GRID.lonlat(*np.indices((ROWS, COLUMNS))) or ())
    swath = replace(on_grid, georeference=Swath(positions))
    print(f"| On {ROWS:,} x {COLUMNS} pixels | UTM grid, s | Swath, s |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for name, file in write_areas(Path(folder)).items():
            seconds = []
            for cube in (on_grid, swath):
                started = time.process_time()
                marked_pixels(cube, None, file, "mask")
                seconds.append(time.process_time() - started)
            print(f"| {name} | {seconds[0]:.2f} | {seconds[1]:.2f} |", flush=True)


if __name__ == "__main__":
    main()
