"""Band metadata, interpreted in one way for every format."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._types import Floats
from ...image.cube import Cube

_NANOMETRES_IN = {"nm": 1, "nano": 1, "um": 1e3, "µm": 1e3, "μm": 1e3, "micro": 1e3, "mm": 1e6}
_NANOMETRES_IN |= {"milli": 1e6, "cent": 1e7, "met": 1e9, "angs": 0.1}
_IN_NAME = re.compile(r"(\d+\.?\d*)\s*(nm|nano|um|µm|μm|micro)", re.I)


def per_band(cube: Cube, values: Any) -> Floats | None:
    """``values`` as one finite number for each band, if they are that."""
    if values is None:
        return None
    numbers = np.asarray(values, float).ravel()
    return numbers if numbers.size == cube.shape[2] and np.isfinite(numbers).all() else None


def with_wavelengths(cube: Cube, values: Any, unit: str | None = None) -> Cube:
    """Attach wavelengths in nanometres. Without a known unit, those below 30 are micrometres."""
    unit = (unit or "").strip().lower()
    if values is None or unit in ("index", "ghz", "mhz"):
        return cube
    numbers = per_band(cube, values)
    if numbers is None:
        return cube.noting(
            f"Ignored the wavelengths: they are not {cube.shape[2]} numbers, one for each band."
        )
    if unit.startswith(("wavenumber", "cm-1")):
        return replace(cube, wavelengths=1e7 / numbers) if numbers.all() else cube
    factor = next((size for name, size in _NANOMETRES_IN.items() if unit.startswith(name)), None)
    if factor in (None, 1, 1e3):  # headers often name the wrong one of these two
        factor = 1e3 if numbers.max() < 30 or (factor == 1e3 and numbers.max() < 300) else 1
    return replace(cube, wavelengths=numbers * factor)


def with_named_wavelengths(cube: Cube, names: Sequence[str | None], unit: str | None) -> Cube:
    """Take wavelengths from band names such as 'band 1 (418.24 Nanometers)' or '418.24'."""
    if len(names) != cube.shape[2]:
        return cube
    with_units = [match for name in names if (match := _IN_NAME.search(name or ""))]
    if len(with_units) == len(names):
        return with_wavelengths(cube, [match[1] for match in with_units], with_units[0][2])
    bare = [re.findall(r"(?:^|[\s(:])(\d+\.\d+|^\d{3,5})\)?$", name or "") for name in names]
    return with_wavelengths(cube, bare, unit) if all(bare) else cube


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
