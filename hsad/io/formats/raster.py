"""GeoTIFF, and whatever else rasterio opens."""

import threading
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import rasterio
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import NotGeoreferencedWarning, RasterioIOError

from ..._types import Numbers
from ...errors import InputError
from ...image.arrays import Key, extent
from ...image.cube import Cube, describe_shape
from ...image.georeference import Grid
from ..base import metadata
from ..base.guard import reading
from ..base.request import Request

_CACHE_BYTES = 32 * 2**20  # GDAL's default is a twentieth of the machine, and tiles are read once
_opening = threading.Lock()  # warning filters are the whole process's


def open_raster(path: Any, mode: str = "r", **options: Any) -> Any:
    with _opening, warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        return rasterio.open(path, mode, **options)


def dataset_grid(dataset: Any) -> Grid | None:
    if dataset.transform.is_identity and not dataset.crs:
        return None
    return Grid(dataset.crs.to_wkt() if dataset.crs else None, tuple(dataset.transform)[:6])


def _is_whole_and_plain(path: Path, dataset: Any) -> bool:
    """Whether GDAL may read a TIFF around its block cache, which is quicker but misses a cut."""
    if dataset.driver != "GTiff" or dataset.compression:
        return False
    (height, width), ends = dataset.block_shapes[0], []
    last = f"{(dataset.width - 1) // width}_{(dataset.height - 1) // height}"
    for item in ("OFFSET", "SIZE"):
        ends.append(dataset.get_tag_item(f"BLOCK_{item}_{last}", "TIFF", bidx=dataset.count))
    return all(ends) and sum(map(int, ends)) <= path.stat().st_size


class RasterArray:
    """A dataset as (rows, columns, bands). Each read opens it, so threads share nothing."""

    def __init__(self, path: Path, dataset: Any) -> None:
        self._path = path.resolve()
        self.shape = (dataset.height, dataset.width, dataset.count)
        self.dtype = np.result_type(*dataset.dtypes)
        self._direct = _is_whole_and_plain(path, dataset)
        self._by_pixel = dataset.profile.get("interleave") == "pixel"
        self.grain = (*dataset.block_shapes[0], dataset.count if self._by_pixel else 1)

    def __getitem__(self, key: Key) -> Numbers:
        rows, columns, bands = key
        window = (rows.start, rows.stop), (columns.start, columns.stop)
        shape = extent(key)
        # A buffer in the file's own order spares GDAL a transposition.
        if self._by_pixel:
            out = np.empty(shape, self.dtype).transpose(2, 0, 1)
        else:
            out = np.empty((shape[2], *shape[:2]), self.dtype)
        settings = rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES, GTIFF_DIRECT_IO=self._direct)
        with reading(self._path), settings, open_raster(self._path) as dataset:
            dataset.read(list(range(bands.start + 1, bands.stop + 1)), out=out, window=window)
        return out.transpose(1, 2, 0)


def read(path: Path, request: Request) -> Cube:
    """Open a cube with GDAL."""
    try:
        dataset = open_raster(path.resolve())
    except RasterioIOError as error:
        if "not recognized" not in str(error):
            raise
        raise InputError(
            "This is not a MATLAB (v5 or v7.3), HDF5, NumPy or GDAL raster file. If it is raw "
            f"ENVI data, put its header {path.stem}.hdr beside it."
        ) from error
    with dataset:
        request.refuse_variable(dataset.driver)
        if not dataset.count:
            names = ", ".join(dataset.subdatasets) or "none"
            raise InputError(f"It has no bands, only subdatasets ({names}). Use gdal_translate.")
        cube = Cube(
            RasterArray(path, dataset),
            format="GeoTIFF" if dataset.driver == "GTiff" else dataset.driver,
            files=(path, *(Path(name) for name in dataset.files[1:] if Path(name).is_file())),
            nodata=dataset.nodata,
            georeference=dataset_grid(dataset),
        )
        _check_size(cube, dataset)
        cube = metadata.with_scale(cube, dataset.scales, dataset.offsets)
        cube = _with_band_tags(cube, dataset)
        if MaskFlags.per_dataset in dataset.mask_flag_enums[0]:
            cube = replace(cube, valid=dataset.read_masks(1) > 0)
        alpha = [k for k, kind in enumerate(dataset.colorinterp) if kind == ColorInterp.alpha]
        # GDAL calls the last of any four bytes alpha, so only an all-or-nothing band is one.
        if alpha and not np.isin(dataset.read(alpha[0] + 1), (0, 255, 65535)).all():
            return replace(cube, valid=None)
        return _with_enmap_metadata(cube.without(alpha, "alpha"), path)


def _check_size(cube: Cube, dataset: Any) -> None:
    """Refuse a TIFF that claims far more than its bytes can hold, before anything is allocated."""
    size = cube.files[0].stat().st_size
    ratio = 50_000 if dataset.compression else 100  # sparse files leave out empty blocks
    if dataset.driver == "GTiff" and cube.stored_bytes > max(size * ratio, 2**26):
        raise InputError(
            f"It claims {describe_shape(cube.shape)} values ({cube.stored_bytes:,} bytes) but has "
            f"only {size:,} bytes, so it is damaged or truncated. Copy it again."
        )


def _with_band_tags(cube: Cube, dataset: Any) -> Cube:
    tags = [
        {k.lower(): v for k, v in (dataset.tags(band) | dataset.tags(band, ns="IMAGERY")).items()}
        for band in dataset.indexes
    ]

    def numbers(key: str) -> list[float] | None:
        try:
            return [float(tag[key]) for tag in tags]
        except (KeyError, ValueError):
            return None

    unit = tags[0].get("wavelength_units") or dataset.tags().get("wavelength_units")
    cube = metadata.with_named_wavelengths(cube, dataset.descriptions, unit)
    cube = metadata.with_wavelengths(
        cube, numbers("central_wavelength_um"), "um", numbers("fwhm_um")
    )
    cube = metadata.with_wavelengths(cube, numbers("wavelength"), unit, numbers("fwhm"))
    return metadata.with_good_bands(cube, numbers("bbl"))


def _with_enmap_metadata(cube: Cube, path: Path) -> Cube:
    """EnMAP keeps wavelengths and gains in *-METADATA.XML beside *-SPECTRAL_IMAGE.TIF."""
    product, found, _ = path.name.upper().partition("SPECTRAL_IMAGE")
    if not found:
        return cube
    cube = replace(cube, format="EnMAP GeoTIFF")
    if cube.nodata is None and cube.source.dtype == np.int16:
        cube = replace(cube, nodata=-32768.0)
    names = (f"{product}METADATA.XML",)
    sidecar = next((file for file in path.parent.iterdir() if file.name.upper() in names), None)
    if sidecar is None:
        return cube.noting(f"Found no {names[0]} beside the image for its wavelengths.")
    with reading(sidecar):
        bands = ElementTree.parse(sidecar).findall(".//{*}bandID[{*}wavelengthCenterOfBand]")
        cube = replace(cube, files=(*cube.files, sidecar))
        wavelengths, gain, offset = (
            [float(band.findtext("{*}" + tag, default)) for band in bands]
            for tag, default in (
                ("wavelengthCenterOfBand", ""),
                ("GainOfBand", "1"),
                ("OffsetOfBand", "0"),
            )
        )
    if cube.gain is None and len(bands) == cube.shape[2]:
        cube = metadata.with_scale(cube, gain, offset)
    return metadata.with_wavelengths(cube, wavelengths, "nm")
