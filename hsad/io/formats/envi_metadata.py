"""What an ENVI header says of the bands and of the ground."""

from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...image import geodesy
from ...image.cube import Cube
from ...image.sensor_models import ControlPoints, RationalPolynomials
from ..base import metadata
from ..base.placing import placed
from .envi_header import Header

_RPC_AXES = ("line", "samp", "lat", "long", "height")
_RPC_POLYNOMIALS = ("line_num", "line_den", "samp_num", "samp_den")


def with_header(cube: Cube, header: Header) -> Cube:
    """Add the header's facts. An image that has its own fill, scale or place keeps those."""
    unit = header.text("wavelength units")
    wavelengths, widths = _optional(header, "wavelength"), _optional(header, "fwhm")
    if wavelengths is None:
        cube = metadata.with_named_wavelengths(cube, header.items("band names"), unit, widths)
    cube = metadata.with_wavelengths(cube, wavelengths, unit, widths)
    cube = metadata.with_good_bands(cube, header.numbers("bbl"))
    if cube.nodata is None:
        cube = replace(cube, nodata=header.number("data ignore value"))
    if cube.gain is None and cube.offset is None:
        gain, offset = header.numbers("data gain values"), header.numbers("data offset values")
        divisor = header.number("reflectance scale factor") or 1.0
        scale = np.divide(gain or 1, divisor), np.divide(offset or 0, divisor)
        cube = metadata.with_scale(cube, *scale)
    return cube if cube.georeference else _with_place(cube, header)


def _optional(header: Header, key: str) -> list[float] | None:
    try:
        return header.numbers(key)
    except InputError:
        return []  # they are not needed for scoring, so a note will do


def _with_place(cube: Cube, header: Header) -> Cube:
    if header.text("map info"):
        from . import map_info

        values = {key: header.text(key) for key in map_info.KEYS}
        grid = map_info.to_grid(values)
        return placed(cube.noting(*map_info.doubts(values, grid)), grid)
    if (points := _optional(header, "geo points")) is not None:
        if not points or len(points) % 4:
            return cube.noting("Ignored 'geo points': they are not groups of four numbers.")
        column, row, latitude, longitude = np.reshape(points, (-1, 4)).T
        table = np.column_stack([row - 1, column - 1, longitude, latitude])
        return placed(cube, ControlPoints(geodesy.WGS84, table))
    if (terms := _optional(header, "rpc info")) is not None:
        if len(terms) < 90:
            return cube.noting("Ignored 'rpc info': it has fewer than 90 numbers.")
        return placed(cube, _rational_polynomials(terms))
    return cube


def _rational_polynomials(numbers: list[float]) -> RationalPolynomials:
    """Offsets, scales and four polynomials, then where a subset began in the full image."""
    from rasterio.rpc import RPC

    names = [f"{axis}_{kind}" for kind in ("off", "scale") for axis in _RPC_AXES]
    terms = dict(zip(names, numbers[:10], strict=True))
    if len(numbers) >= 92:
        terms["line_off"] -= numbers[90]
        terms["samp_off"] -= numbers[91]
    table = np.reshape(numbers[10:90], (4, 20)).tolist()
    polynomials = {f"{name}_coeff": row for name, row in zip(_RPC_POLYNOMIALS, table, strict=True)}
    return RationalPolynomials(RPC(**terms, **polynomials))
