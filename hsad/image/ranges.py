"""The small languages of options: crops, pairs of sizes and band lists."""

import re
from collections.abc import Iterable, Sequence
from operator import index
from typing import Any

import numpy as np

from .._types import Floats, Ints, Region
from ..errors import InputError, OptionError
from ..notes import option

Crop = str | Sequence[slice | Sequence[int]]
Bands = str | slice | Iterable[int]

_RANGE = r"\s*(\d*)\s*:\s*(\d*)\s*"
_NUMBER = r"\s*(\d+\.?\d*|\.\d+)\s*"
_WAVELENGTHS = re.compile(rf"{_NUMBER}(?:nm|um|µm)?(?:\s*[-:–]{_NUMBER})?(nm|um|µm)\s*", re.I)


def parse_crop(crop: Crop) -> Region:
    """'R0:R1,C0:C1', two slices, or two (start, stop) pairs. An end may be left open."""
    try:
        if isinstance(crop, str):
            match = re.fullmatch(f"{_RANGE},{_RANGE}", crop)
            ends = match.groups() if match else ()
            r0, r1, c0, c1 = (int(end) if end else None for end in ends)
            return slice(r0, r1), slice(c0, c1)
        rows, columns = (p if isinstance(p, slice) else slice(*map(index, p)) for p in crop)
        return rows, columns
    except (TypeError, ValueError):
        raise OptionError(
            f"A crop is R0:R1,C0:C1, zero-based and half-open, such as 25:41,43:59; got {crop!r}."
        ) from None


def parse_pair(value: Any, rule: str) -> tuple[int, int]:
    """Two positive whole numbers, as text or a sequence. ``rule`` begins the error."""
    try:
        parts = map(int, re.split("[,x]", value)) if isinstance(value, str) else map(index, value)
        first, second = parts
    except (TypeError, ValueError):
        first = second = 0
    if min(first, second) < 1:
        raise OptionError(f"{rule}, two positive whole numbers; got {value!r}.")
    return first, second


def parse_bands(bands: Bands, count: int, wavelengths: Floats | None) -> Ints:
    """The indices that a band list such as '0:100,120' or '400-1340nm,1450-1790nm' names."""
    if isinstance(bands, slice):
        return np.arange(count)[bands]
    if isinstance(bands, str):
        return np.concatenate([_band_term(term, count, wavelengths) for term in bands.split(",")])
    chosen = np.array(list(bands))
    if chosen.dtype == bool and chosen.shape == (count,):
        return np.flatnonzero(chosen)
    if chosen.dtype.kind not in "iu" or chosen.ndim != 1:
        raise OptionError(f"Bands are text such as '0:100,120', or whole numbers; got {bands!r}.")
    _check_inside(int(chosen.min()), int(chosen.max()) + 1, count, describe_ranges(chosen))
    return chosen


def _band_term(term: str, count: int, wavelengths: Floats | None) -> Ints:
    if match := re.fullmatch(rf"{_RANGE}(?::\s*([1-9]\d*)\s*)?", term):
        start, stop = int(match[1] or 0), int(match[2] or count)
        _check_inside(start, stop, count, term)
        return np.arange(start, stop, int(match[3] or 1))
    if term.strip().isdecimal():
        _check_inside(int(term), int(term) + 1, count, term)
        return np.array([int(term)])
    match = _WAVELENGTHS.fullmatch(term)
    if not match:
        raise OptionError(
            f"Cannot read the bands {term!r}. Give zero-based, half-open indices such as "
            "0:100,120, or wavelengths such as 400-1340nm,1450-1790nm."
        )
    if wavelengths is None:
        raise InputError(
            f"The cube has no wavelengths for {term!r}. Give indices, such as 0:100, or add "
            f"{option('wavelengths')}."
        )
    unit = 1 if match[3].lower() == "nm" else 1000
    low, high = float(match[1]) * unit, float(match[2] or match[1]) * unit
    if not match[2] and wavelengths.min() <= low <= wavelengths.max():
        return np.array([np.abs(wavelengths - low).argmin()])
    slack = 1e-3  # float32 and unit conversions move a wavelength by less than this
    chosen = np.flatnonzero((wavelengths >= low - slack) & (wavelengths <= high + slack))
    if not chosen.size:
        raise InputError(
            f"No band lies in {term.strip()}. Choose wavelengths within "
            f"{wavelengths.min():g}-{wavelengths.max():g}nm, the shorter one first."
        )
    return chosen


def _check_inside(start: int, stop: int, count: int, term: str) -> None:
    if not 0 <= start < stop <= count:
        raise InputError(
            f"The bands {term.strip()} are not among the cube's {count}. Choose within 0:{count}, "
            "with each start below its stop."
        )


def describe_ranges(indices: Iterable[int]) -> str:
    """Indices as --bands takes them: '0:3,7'."""
    ordered = np.unique(list(indices))
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    return ",".join(f"{run[0]}:{run[-1] + 1}" if len(run) > 1 else f"{run[0]}" for run in runs)
