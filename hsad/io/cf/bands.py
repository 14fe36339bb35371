"""Wavelengths, widths and good bands, from the variables and attributes around a cube."""

import re
from math import prod

import numpy as np

from ..._types import Floats
from ...image.cube import Cube
from ..base import metadata, units
from .axes import declared_role
from .dataset import Dataset, Variable, leaf
from .values import decoded

_WAVELENGTHS = re.compile(r"wave|^(wl|wvl|wlens?|lambda|(band_?)?cent(er|re)s?)$")
_WIDTHS = re.compile(r"fwhm|band_?(width|pass)")
UNIT_NAMES = ("wavelength_units", "wavelengths_units", "wavelength_unit")


def names_wavelengths(name: str) -> bool:
    last = leaf(name)
    return bool(_WAVELENGTHS.search(last)) and not re.search("good|bad|unit|fwhm|width", last)


def with_bands(cube: Cube, dataset: Dataset, variable: Variable, dimension: str | None) -> Cube:
    """Describe the bands from the vectors along their ``dimension``, or of their length."""
    image = set(variable.dimensions) - {dimension}
    vectors = [
        other
        for other in dataset.near(variable)
        if other.source.dtype.kind in "biuf"
        and prod(other.shape) == max(other.shape) == cube.shape[2]
        and not image & set(other.dimensions)
    ]
    vectors.sort(key=lambda vector: dimension not in vector.dimensions)
    unit = variable.attributes.text(*UNIT_NAMES) or dataset.attributes.text(*UNIT_NAMES)
    cube = with_band_attributes(cube, variable, unit)
    if cube.wavelengths is None and (centres := _centres(vectors, dimension)):
        widths = next((vector for vector in vectors if _WIDTHS.search(vector.leaf)), None)
        cube = _with_centres(cube, centres, widths, unit)
    if cube.wavelengths is None:
        names = np.ravel(variable.attributes.get("long_name", []))  # as rioxarray lists them
        cube = metadata.with_named_wavelengths(cube, [str(name) for name in names], unit)
    good = next((v for v in vectors if v.leaf in ("good_wavelengths", "bbl")), None)
    return metadata.with_good_bands(cube, np.nan_to_num(decoded(good)) if good else None)


def with_band_attributes(cube: Cube, variable: Variable, unit: str | None) -> Cube:
    """Describe the bands from the cube's own attributes. ``unit`` holds where they name none."""
    numbers = variable.attributes.numbers
    wavelengths = numbers("wavelengths", "wavelength")
    # rioxarray leaves the first band's tags here.
    if wavelengths is not None and wavelengths.size == 1 < cube.shape[2]:
        return cube
    unit = variable.attributes.text(*UNIT_NAMES) or unit
    cube = metadata.with_wavelengths(cube, wavelengths, unit, numbers("fwhm"))
    return metadata.with_good_bands(cube, numbers("good_wavelengths", "bbl"))


def own_wavelength(variable: Variable) -> tuple[float, str | None, Floats | None] | None:
    """The wavelength, unit and width of a variable that is one band."""
    prefixes = ("", "radiation_", "center_", "centre_", "central_")
    centre = variable.attributes.numbers(*(f"{prefix}wavelength" for prefix in prefixes))
    if centre is None or centre.size != 1:
        return None
    unit = variable.attributes.text(*UNIT_NAMES, "radiation_wavelength_unit")
    return float(centre[0]), unit, variable.attributes.numbers("fwhm", "bandwidth")


def _centres(vectors: list[Variable], dimension: str | None) -> Variable | None:
    for vector in vectors:
        declared = declared_role(vector) == "band" and not _WIDTHS.search(vector.leaf)
        if names_wavelengths(vector.name) or declared:
            return vector
    own = next((vector for vector in vectors if vector.leaf == leaf(dimension or "")), None)
    if own is None or not dimension:
        return None
    if units.metres_in(own.attributes.text("units")):
        return own if re.search("band|chan|spectr", own.leaf) else None
    counted = np.nan_to_num(decoded(own)).ravel().tolist()
    return own if "band" in own.leaf and metadata.could_be_wavelengths(counted) else None


def _with_centres(cube: Cube, centres: Variable, widths: Variable | None, unit: str | None) -> Cube:
    unit = centres.attributes.text("units", "unit", "Units") or unit
    if not unit and re.search("wave_?num", centres.leaf):
        unit = "cm-1"
        cube = cube.noting(
            f"'{centres.name}' has no unit; assumed cm-1. If that is wrong, give it a 'units' "
            "attribute, or store wavelengths in nm."
        )
    values = decoded(centres)
    if np.array_equal(values.ravel() - values.flat[0], np.arange(values.size)) and values.min() < 2:
        return cube  # band numbers under the name of wavelengths
    if widths is None:
        return metadata.with_wavelengths(cube, values, unit)
    width_unit = widths.attributes.text("units")
    return metadata.with_wavelengths(cube, values, unit, decoded(widths), width_unit)
