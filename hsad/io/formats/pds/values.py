"""What a PDS label says of stored numbers: which are no data, and how the rest are scaled."""

import re
from typing import Any

import numpy as np

from ....image.cube import Cube
from ...base import metadata
from ...base.missing import Missing, undeclared, with_missing
from ...cf.dataset import as_numbers
from .label import Keywords

_SPECIAL = re.compile(
    r"(CORE_)?(MISSING|INVALID|NULL|UNKNOWN|NOT_APPLICABLE|INFINITY)(_CONSTANT)?"
    r"|(CORE_)?(LOW|HIGH)_(REPR|INSTR?)_SAT(URATION)?"
)
_SPECIAL_IN_PDS4 = re.compile(
    r"<(?:missing|invalid|error|unknown|not_applicable)_constant>([^<]*)<"
)
_BASED = re.compile(r"(2|8|16)#([0-9A-F]+)#", re.I)
_ISIS_NULL = {"int16": -32768.0, "float32": -3.4028226550889045e38}


def with_values(cube: Cube, keywords: Keywords) -> Cube:
    """Apply the special constants and the scale of a PDS3 array."""
    cube = with_missing(cube, [_missing(keywords, cube.source.dtype)])
    gain = keywords.numbers("SCALING_FACTOR") or keywords.numbers("CORE_MULTIPLIER")
    offset = keywords.numbers("OFFSET") or keywords.numbers("CORE_BASE")
    # THEMIS and NIMS scale each band by itself, and leave the core's scale neutral.
    gain = keywords.numbers("BAND_BIN_MULTIPLIER") or gain
    offset = keywords.numbers("BAND_BIN_BASE") or offset
    return metadata.with_scale(cube, gain, offset)


def with_pds4_constants(cube: Cube, label: str) -> Cube:
    """GDAL takes only the first of the constants of a PDS4 label."""
    numbers = as_numbers(_SPECIAL_IN_PDS4.findall(label))
    if numbers is None or label.count("<Special_Constants>") != 1:
        return cube
    rule = undeclared(cube)[1][0]
    return with_missing(cube, [Missing(tuple(dict.fromkeys((*rule.fills, *numbers.tolist()))))])


def _missing(keywords: Keywords, dtype: np.dtype[Any]) -> Missing:
    fills = []
    for key in filter(_SPECIAL.fullmatch, keywords):
        # A saturated value that is clipped at the top of the range still shows a bright pixel.
        fills += [n for n in _constants(keywords, key, dtype) if "HIGH" not in key or n <= 0]
    if not fills and dtype.name in _ISIS_NULL:
        fills = [_ISIS_NULL[dtype.name]]
    low = max(_constants(keywords, "CORE_VALID_MINIMUM", dtype), default=-np.inf)
    return Missing(tuple(dict.fromkeys(fills)), low)


def _constants(keywords: Keywords, key: str, dtype: np.dtype[Any]) -> list[float]:
    """A based number, such as 16#FF7FFFFB#, gives a value's bits."""
    found = []
    for item in keywords.items_of(key)[:16]:
        if based := _BASED.fullmatch(item):
            bits = int(based[2], int(based[1]))
            if bits.bit_length() <= 8 * dtype.itemsize:
                found.append(np.array(bits, f"u{dtype.itemsize}").view(dtype).item())
        elif (number := as_numbers(item)) is not None:
            found.append(number.item(0))
    return [float(number) for number in found if not np.isnan(number)]
