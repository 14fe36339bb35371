"""What stored numbers mean: signedness, missing data and packing."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._types import Floats, Numbers
from ...image import arrays
from ...image.arrays import Key, Source
from ...image.cube import Cube
from ..base import metadata
from ..base.missing import Missing, with_missing
from .dataset import Variable

FILL_NAMES = ("_FillValue", "Data_Ignore_Value", "data_ignore_value", "missing_value", "nodata")
RANGE_NAMES = ("valid_range", "valid_min", "valid_max")
NETCDF_DEFAULT_FILL = {
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "u8": 18446744073709551614,
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
}
"""Bytes have none: every one of their values may be data."""


class _Reinterpreted:
    """The same bits under another type of the same size."""

    def __init__(self, source: Source, dtype: np.dtype[Any]) -> None:
        self._source, self.dtype = source, dtype
        self.shape, self.grain = source.shape, arrays.grain(source)

    def __getitem__(self, key: Key) -> Numbers:
        return self._source[key].astype(self.dtype)


def with_values(cube: Cube, variable: Variable) -> Cube:
    """A cube over this variable, with its signedness, missing data and packing applied."""
    if (dtype := _meant_type(variable)) != variable.source.dtype:
        cube = replace(cube, source=_Reinterpreted(cube.source, dtype))
    numbers = variable.attributes.numbers
    cube = metadata.with_scale(cube, numbers("scale_factor"), numbers("add_offset"))
    implied = _implied_fill(variable) if dtype.kind in "iu" else None
    return with_missing(replace(cube, implied_fill=implied), [missing_rule(variable)])


def stored_values(variable: Variable) -> Numbers:
    return arrays.read_all(variable.source).astype(_meant_type(variable), copy=False)


def decoded(variable: Variable) -> Floats:
    """A whole variable as float64, unpacked, and NaN where it is missing."""
    stored, (gain, offset) = stored_values(variable), packing(variable)
    with np.errstate(invalid="ignore", over="ignore"):
        values = stored.astype(float) * gain + offset
    return np.where(missing_rule(variable).at(stored), np.nan, values)


def packing(variable: Variable) -> tuple[float, float]:
    gain, offset = (variable.attributes.numbers(name) for name in ("scale_factor", "add_offset"))
    return 1.0 if gain is None else float(gain[0]), 0.0 if offset is None else float(offset[0])


def missing_rule(variable: Variable) -> Missing:
    """Every way in which a variable declares missing data, in its stored numbers."""
    declared = [variable.attributes.numbers(name) for name in FILL_NAMES]
    fills = [float(fill) for numbers in declared if numbers is not None for fill in numbers]
    if (implied := _implied_fill(variable)) is not None:
        fills.append(implied)
    distinct = dict.fromkeys(_as_meant(fill, variable) for fill in fills if not np.isnan(fill))
    return Missing(tuple(distinct), *valid_range(variable))


def _implied_fill(variable: Variable) -> float | None:
    """The container's default fill, where the variable declares no `_FillValue` in its place."""
    # Under the other signedness, the default fill lies in the middle of the data.
    plain = _meant_type(variable) == variable.source.dtype
    if variable.unwritten and plain and variable.attributes.numbers("_FillValue") is None:
        return float(variable.unwritten)
    return None


def valid_range(variable: Variable) -> tuple[float, float]:
    """The least and the greatest stored number that is data."""
    both, least, most = (variable.attributes.numbers(name) for name in RANGE_NAMES)
    if both is not None and len(both) == 2:
        least, most = both[:1], both[1:]
    low = -np.inf if least is None else _as_meant(float(least[0]), variable)
    high = np.inf if most is None else _as_meant(float(most[0]), variable)
    dtype = _meant_type(variable)
    if dtype.kind in "iu":
        low, high = _packed_range(low, high, variable)
        low = -np.inf if low <= np.iinfo(dtype).min else low
        high = np.inf if high >= np.iinfo(dtype).max else high
    return (low, high) if low < high else (-np.inf, np.inf)


def _packed_range(low: float, high: float, variable: Variable) -> tuple[float, float]:
    """Against the rule, some writers give packed integers a range in floats, in unpacked units."""
    given = [variable.attributes[name] for name in RANGE_NAMES if name in variable.attributes]
    gain, offset = packing(variable)
    if not gain or not all(np.asarray(limit).dtype.kind == "f" for limit in given):
        return low, high
    packed = np.sort(np.round((np.array([low, high]) - offset) / gain))
    span = 2.0 ** (8 * variable.source.dtype.itemsize)
    if (np.abs(packed[np.isfinite(packed)]) > 100 * span).any():
        return low, high  # they were packed numbers after all
    return float(packed[0]), float(packed[1])


def _meant_type(variable: Variable) -> np.dtype[Any]:
    dtype = variable.source.dtype
    kind = {"true": "u", "false": "i"}.get((variable.attributes.text("_Unsigned") or "").lower())
    return np.dtype(f"{kind}{dtype.itemsize}") if kind and dtype.kind in "iu" else dtype


def _as_meant(number: float, variable: Variable) -> float:
    """An attribute's number under the signedness that `_Unsigned` asks for."""
    dtype = _meant_type(variable)
    if dtype == variable.source.dtype:
        return number
    span = 2.0 ** (8 * dtype.itemsize)
    if dtype.kind == "u":
        return number + span if number < 0 else number
    return number - span if number >= span / 2 else number
