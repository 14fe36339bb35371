"""GeoTIFF, and whatever else rasterio opens, with any ENVI header that describes it."""

from dataclasses import replace
from pathlib import Path

from ...errors import InputError
from ...image.cube import Cube, describe_shape
from ..base.request import Request
from . import envi
from .envi_header import Header, is_header_file
from .envi_metadata import with_header
from .gdal import vrt
from .gdal.array import open_raster
from .gdal.cube import dataset_cube
from .gdal.failures import explained

_SERVICES = ("WMS", "WMTS", "WCS", "STACIT", "STACTA", "GTI")


def read(path: Path, request: Request) -> Cube:
    """Open a cube with GDAL, by its own file or by its ENVI header."""
    if is_header_file(path):
        cube = _read_image(envi.find_data(path), request)
        cube = with_header_beside(cube, path, required=True)
        return replace(cube, files=tuple(dict.fromkeys((path, *cube.files))))
    cube = _read_image(path, request)
    header = envi.header_of_image(path)
    return cube if header is None else with_header_beside(cube, header)


def _read_image(path: Path, request: Request) -> Cube:
    vrt.check_sources(path)
    with explained(path), open_raster(path.resolve()) as dataset:
        request.refuse_variable(dataset.driver)
        cube = dataset_cube(path, dataset)
        if dataset.driver == "GTiff" and (dataset.count == 1 or dataset.subdatasets):
            from .gdal import tiff_stack

            return tiff_stack.with_all_pages(cube, request)
        if dataset.driver in _SERVICES:
            return cube.noting(
                f"It is a {dataset.driver} file, whose pixels may be fetched online."
            )
    return cube.noting(*vrt.remote_notes(path))


def with_header_beside(cube: Cube, path: Path, required: bool = False) -> Cube:
    """Add what an ENVI header says of an image in another format, if it is that image's."""
    try:
        header = Header(path)
        if header.shape != cube.shape:
            raise header.error(
                f"the cube is {describe_shape(header.shape)}, but {cube.files[0].name} holds "
                f"{describe_shape(cube.shape)}"
            )
        return with_header(replace(cube, files=(*cube.files, path)), header)
    except InputError as error:
        if required:
            raise
        return cube.noting(f"Ignored the header beside it. {error}")
