"""A GDAL dataset as a cube, with its bands' tags and its masks."""

from pathlib import Path
from typing import Any

import numpy as np
from rasterio.enums import ColorInterp, MaskFlags

from ...._types import Bools, Numbers
from ....errors import InputError
from ....image.cube import Cube, check_size, describe_shape
from ...base import metadata
from ...base.missing import Missing, with_missing
from .array import RasterArray
from .place import with_place


def dataset_cube(path: Path, dataset: Any) -> Cube:
    if not dataset.count:
        names = ", ".join(dataset.subdatasets) or "none"
        raise InputError(f"It has no bands, only subdatasets ({names}). Use gdal_translate.")
    check_size((*dataset.shape, dataset.count))
    if any("complex" in dtype for dtype in dataset.dtypes):
        raise InputError("It holds complex numbers. Save their magnitudes as float32.")
    _check_claim(path, dataset)
    bands, valid, notes = _bands_and_mask(path, dataset)
    cube = Cube(
        RasterArray(path, dataset, bands),
        format="GeoTIFF" if dataset.driver == "GTiff" else dataset.driver,
        files=(path, *(Path(name) for name in dataset.files[1:] if Path(name).is_file())),
        valid=valid,
        notes=notes,
    )

    def chosen(values: Any) -> list[Any]:
        return [values[band - 1] for band in bands]

    cube = with_missing(cube, [Missing.of(fill) for fill in chosen(dataset.nodatavals)])
    cube = metadata.with_scale(cube, chosen(dataset.scales), chosen(dataset.offsets))
    return with_place(_with_band_tags(cube, dataset, bands), dataset)


def _check_claim(path: Path, dataset: Any) -> None:
    """Refuse a TIFF that claims far more than its bytes can hold, before anything is allocated."""
    size, shape = path.stat().st_size, (*dataset.shape, dataset.count)
    claimed = shape[0] * shape[1] * shape[2] * np.dtype(dataset.dtypes[0]).itemsize
    ratio = 50_000 if dataset.compression else 100  # sparse files leave out empty blocks
    if dataset.driver in ("GTiff", "PNG") and claimed > max(size * ratio, 2**26):
        raise InputError(
            f"It claims {describe_shape(shape)} values ({claimed:,} bytes) but has only "
            f"{size:,} bytes, so it is damaged or truncated. Copy it again."
        )


def _bands_and_mask(path: Path, dataset: Any) -> tuple[list[int], Bools | None, tuple[str, ...]]:
    """The bands that hold data, and the valid pixels by an internal mask or an alpha band."""
    bands, flags = list(dataset.indexes), dataset.mask_flag_enums[0]
    internal = MaskFlags.per_dataset in flags and MaskFlags.alpha not in flags
    valid = dataset.read_masks(1) > 0 if internal else None
    if ColorInterp.alpha not in dataset.colorinterp or dataset.count == 1:
        return bands, valid, ()
    band = dataset.colorinterp.index(ColorInterp.alpha) + 1
    alpha = _read_band(path, dataset, band)
    # Writers call the last of any four bands alpha, so there only an all-or-nothing band is one.
    all_or_nothing = bool(((alpha == 0) | (alpha == alpha.max())).all() and alpha.any())
    if not (all_or_nothing or 4 < band == dataset.count):
        return bands, valid, (f"Band {band - 1} is tagged as alpha, but was read as data.",)
    bands.remove(band)
    shown = alpha > 0 if valid is None else valid & (alpha > 0)
    return bands, shown, ("Its alpha band marks the valid pixels, and is not counted as a band.",)


def _read_band(path: Path, dataset: Any, band: int) -> Numbers:
    """In tiles, since GDAL caches every other band of the pixels as well."""
    source = RasterArray(path, dataset, [band])
    image = np.empty(dataset.shape, source.dtype)
    for region in Cube(RasterArray(path, dataset, dataset.indexes)).tiles():
        image[region] = source[*region, slice(0, 1)][..., 0]
    return image


def _with_band_tags(cube: Cube, dataset: Any, bands: list[int]) -> Cube:
    tags = [
        {k.lower(): v for k, v in (dataset.tags(band) | dataset.tags(band, ns="IMAGERY")).items()}
        for band in bands
    ]

    def numbers(key: str) -> list[float] | None:
        try:
            return [float(tag[key]) for tag in tags]
        except (KeyError, ValueError):
            return None

    shared = {key.lower(): value for key, value in dataset.tags().items()} | tags[0]
    unit = shared.get("wavelength_units") or shared.get("wavelength_unit")
    names = [dataset.descriptions[band - 1] for band in bands]
    cube = metadata.with_named_wavelengths(cube, names, unit, numbers("fwhm"))
    cube = metadata.with_wavelengths(
        cube, numbers("central_wavelength_um"), "um", numbers("fwhm_um")
    )
    cube = metadata.with_wavelengths(cube, numbers("wavelength"), unit, numbers("fwhm"))
    return metadata.with_good_bands(cube, numbers("bbl"))
