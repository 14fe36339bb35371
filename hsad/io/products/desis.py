"""DESIS: a GeoTIFF whose bands are described by an ENVI header, an XML, or both."""

from pathlib import Path

from ...image.cube import Cube
from . import dlr


def describe(cube: Cube, image: Path) -> Cube:
    """Add what the header, which has been read already, did not say."""
    cube, sidecar = dlr.with_usual_fill(cube), dlr.metadata_file(image)
    if sidecar is not None:
        return dlr.BandTable.read(sidecar).describe(cube)
    if cube.wavelengths is None:
        return cube.noting("Found no .hdr or METADATA.xml beside the image for its wavelengths.")
    return cube
