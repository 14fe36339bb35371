"""Band metadata, interpreted in one way for every format."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._types import Floats
from ...image.cube import Cube
from . import units

_IN_NAME = re.compile(r"(\d+\.?\d*)[\s_]*(nm|nano|um|µm|μm|micro|cm\^?-1|1/cm|wavenumber)", re.I)
_BARE = re.compile(r"(?:^|[\s(:])(\d+\.\d+)\)?$|^(?:[a-z][a-z\s_-]*)?(\d{3,5}(?:\.\d+)?)$", re.I)
_ASSUMED = "The wavelengths"
_GUESSES = {1e9: "metres", 1e3: "micrometres", 1.0: "nm"}


def per_band(cube: Cube, values: Any) -> Floats | None:
    """``values`` as one finite number for each band, if they are that."""
    if values is None:
        return None
    numbers = np.asarray(values, float).ravel()
    return numbers if numbers.size == cube.shape[2] and np.isfinite(numbers).all() else None


def with_wavelengths(
    cube: Cube,
    values: Any,
    unit: str | None = None,
    widths: Any = None,
    width_unit: str | None = None,
) -> Cube:
    """Attach wavelengths and widths in nanometres. Widths are in ``unit`` unless they have one."""
    if values is None or (unit or "").strip().lower() in ("index", "ghz", "mhz"):
        return cube
    numbers = per_band(cube, values)
    per = units.metres_per(unit)
    if numbers is None or (per and not numbers.all()):
        return cube.noting(
            f"Ignored the wavelengths: they are not {cube.shape[2]} numbers, one for each band."
        )
    # What was assumed of an earlier source of wavelengths no longer holds.
    cube = replace(cube, notes=tuple(n for n in cube.notes if not n.startswith(_ASSUMED)))
    if per:
        wavelengths = _nanometres(per) / numbers
        # A band's relative width is the same in wavenumber and in wavelength.
        stretch: Any = wavelengths / numbers
    else:
        stretch, notes = _length_factor(numbers, unit)
        wavelengths, cube = numbers * stretch, cube.noting(*notes)
    if width_unit != unit and (metres := units.metres_in(width_unit)):
        stretch = _nanometres(metres)
    widths = per_band(cube, np.repeat(widths, len(numbers)) if np.size(widths) == 1 else widths)
    usable = widths is not None and (widths >= 0).all() and widths.any()
    return replace(
        cube, wavelengths=wavelengths, widths=widths * stretch if usable else cube.widths
    )


def _nanometres(metres: float) -> float:
    return float(f"{metres * 1e9:.12g}")  # so that a micrometre is exactly 1000


def _length_factor(numbers: Floats, unit: str | None) -> tuple[float, list[str]]:
    """The nanometres in the wavelengths' unit, with a note if that is a guess."""
    metres, longest = units.metres_in(unit), numbers.max()
    stated = _nanometres(metres) if metres else None
    # Headers often name the wrong one of these two.
    mistaken = (stated == 1 and longest < 30) or (stated == 1e3 and longest >= 300)
    if stated and not mistaken:
        return stated, []
    guess = 1e9 if longest < 1e-3 else 1e3 if longest < 30 else 1.0
    doubt = f"the unlikely unit {unit!r}" if unit and unit.lower() != "unknown" else "no unit"
    return guess, [
        f"{_ASSUMED} have {doubt}; assumed {_GUESSES[guess]}. If not, set wavelength_units."
    ]


def with_named_wavelengths(
    cube: Cube, names: Sequence[str | None], unit: str | None = None, widths: Any = None
) -> Cube:
    """Take wavelengths from names such as 'band 1 (418.24 Nanometers)', '418.24' or 'Band_450'."""
    if len(names) != cube.shape[2]:
        return cube
    with_units = [match for name in names if (match := _IN_NAME.search(name or ""))]
    if len(with_units) == len(names):
        return with_wavelengths(cube, [match[1] for match in with_units], with_units[0][2], widths)
    bare = [float(match[1] or match[2]) for name in names if (match := _BARE.search(name or ""))]
    if len(bare) == len(names) and could_be_wavelengths(bare):
        return with_wavelengths(cube, bare, unit, widths)
    return cube


def could_be_wavelengths(numbers: Sequence[float]) -> bool:
    """Whether numbers in names are not merely a count of the bands."""
    if any(number % 1 for number in numbers):
        return True
    counting = len(numbers) > 1 and np.median(np.abs(np.diff(numbers))) <= 1
    return min(numbers) >= 300 and max(numbers) <= 20_000 and not counting


def with_good_bands(cube: Cube, good: Any) -> Cube:
    """Drop the bands that a list of ones and zeros marks as bad."""
    if good is None:
        return cube
    flags = per_band(cube, good)
    if flags is None:
        return cube.noting(f"Ignored the bad-band list: it is not {cube.shape[2]} numbers.")
    return cube.without(np.flatnonzero(flags == 0), "marked bad")


def with_scale(cube: Cube, gain: Any = None, offset: Any = None) -> Cube:
    """Attach a gain and an offset, each one number or one for each band."""
    numbers = []
    for given, neutral in ((gain, 1.0), (offset, 0.0)):
        values = np.asarray(neutral if given is None else given, float).ravel()
        full = per_band(cube, np.repeat(values, cube.shape[2]) if values.size == 1 else values)
        if full is None or (neutral and not full.any()) or np.abs(full).max() > 1e30:
            return cube.noting("Ignored the scale factors: they are not usable numbers.")
        numbers.append(None if (full == neutral).all() else full)
    cube = replace(cube, gain=numbers[0], offset=numbers[1])
    return cube if cube.gain is None else cube.without(np.flatnonzero(cube.gain == 0), "zero gain")


def noting_one_band(cube: Cube) -> Cube:
    if cube.shape[2] > 1:
        return cube
    way_out = " If each band has a file of its own, give their folder." if cube.files else ""
    return cube.noting(f"The cube has only one band, so scores show brightness alone.{way_out}")
