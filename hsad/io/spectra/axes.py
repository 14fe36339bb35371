"""Telling wavelengths and band numbers from spectra, by their headings or by their look."""

import re

import numpy as np

from ..._types import Floats
from ..base import units

_WAVELENGTH = re.compile(
    r"(?:(?:band|centr(?:al|e)|center)\W*)?"
    r"(?:wave ?l\w*|wave ?n\w*|waves?|wvl?|wl|wlen|wav|lambda|λ|cent(?:er|re)s?"
    r"|wellenl\w*|longueurs? d.onde|longitud de onda|波长|波長)(?:\W+\d+)?"
)
_WIDTH = re.compile(r"fwhms?|band ?widths?|widths?")
_COUNT = re.compile(
    r"(?:bands?|channel|index|idx|no|nr|row|unnamed\W+\d+)(?: (?:no|num\w*|index))?|"
)
_GOOD = re.compile(r"bbl|good (?:bands?|wavelengths?)")
_UNIT = re.compile(
    r"(?<![a-z])(?:cm ?\^? ?[-−⁻] ?[1¹]|1 ?/ ?cm|[nuµμm]m|nanomet\w+|micro(?:n|met)\w*"
    r"|angstr\w+|å|m(?=[)\]]))(?![a-z])"
)


def unit_in(heading: str) -> str | None:
    """The unit that a heading such as 'Wavelength (µm)' or 'wl_nm' states."""
    plain = heading.casefold().replace("_", " ")
    if match := _UNIT.search(plain):
        return "cm-1" if "cm" in match[0] else match[0]
    return "cm-1" if re.search(r"wave ?num", plain) else None


def role(heading: str) -> str | None:
    """'wavelength', 'width', 'good' or 'count' for a column that is not a spectrum."""
    plain = heading[:200].casefold().replace("_", " ")
    bare = re.sub(r"\(.*?\)|\[.*?\]|\bin\b", " ", _UNIT.sub(" ", plain))
    bare = " ".join(bare.split()).strip(" /,.:#()[]")
    only_a_unit = not bare and _UNIT.search(plain)
    if only_a_unit or _WAVELENGTH.fullmatch(bare):
        return "wavelength"
    for name, pattern in (("width", _WIDTH), ("good", _GOOD), ("count", _COUNT)):
        if pattern.fullmatch(bare):
            return name
    return None


def is_unit(text: str) -> bool:
    """Whether a cell is nothing but the unit of a wavelength."""
    bare = text.strip("()[] ")
    return bool(units.metres_in(bare) or units.metres_per(bare))


def in_nanometres(positions: Floats, unit: str | None) -> Floats | None:
    """Wavelengths or wavenumbers, with NaN for any that is not positive, if the unit is known."""
    positions = np.where(positions > 1e-30, positions, np.nan)
    if per := units.metres_per(unit):
        return per * 1e9 / positions
    size = units.metres_in(unit)
    return positions * float(f"{size * 1e9:.12g}") if size else None


def usual_unit(positions: Floats) -> str:
    """The unit in which these would be optical wavelengths."""
    longest = np.nanmax(positions)
    return "m" if longest < 1e-3 else "µm" if longest < 30 else "nm"


def counts(values: Floats) -> bool:
    """Whether these are 0, 1, 2, ... or 1, 2, 3, ..."""
    return len(values) > 0 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def look_like_wavelengths(values: Floats) -> bool:
    """Whether these run one way through optical wavelengths, in nanometres, micrometres or metres.

    A few steps may go back, as they do where two spectrometers overlap.
    """
    values = values[~np.isnan(values)]
    if len(values) < 3 or not (values > 0).all() or counts(values):
        return False
    steps = np.diff(values)
    if max((steps > 0).mean(), (steps < 0).mean()) < 0.95:
        return False
    shortest, longest = values.min(), values.max()
    in_micrometres = 0.19 <= shortest <= 15 and 0.65 <= longest <= 250
    return bool(shortest >= 150 or in_micrometres or 1e-7 < shortest < longest < 1e-4)
