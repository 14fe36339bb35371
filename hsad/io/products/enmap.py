"""EnMAP. Level 1B has an image for each of its two detectors, and one XML for both."""

from pathlib import Path

from ...image.cube import Cube
from . import dlr


def describe(cube: Cube, image: Path) -> Cube:
    """Add the wavelengths and gains of the image's own bands."""
    cube, sidecar = dlr.with_usual_fill(cube), dlr.metadata_file(image)
    if sidecar is None:
        name = f"{dlr.product_name(image)}METADATA.XML"
        return cube.noting(f"Found no {name} beside the image for its wavelengths and gains.")
    if cube.georeference is None and b"boundingPolygon" in sidecar.read_bytes():
        cube = cube.noting(
            f"The corners and RPCs in {sidecar.name} are not used, so the image is not placed. "
            "Levels 1C and 2A are on a map grid."
        )
    count = cube.shape[2]
    parts = {"VNIR": slice(count), "SWIR": slice(-count, None), None: slice(None)}
    return dlr.BandTable.read(sidecar).describe(cube, parts[dlr.detector(image)])
