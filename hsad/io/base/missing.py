"""Missing data that one fill value cannot describe: several values, a range, or one to a band."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._types import Bools, Numbers
from ...image import arrays
from ...image.arrays import Key, Source
from ...image.cube import Cube, equals


@dataclass(frozen=True)
class Missing:
    """Stored numbers that are no data: these ``fills``, and all outside ``low`` to ``high``."""

    fills: tuple[float, ...] = ()
    low: float = -np.inf
    high: float = np.inf

    @staticmethod
    def of(fill: float | None) -> "Missing":
        return Missing(() if fill is None or np.isnan(fill) else (fill,))

    def at(self, stored: Numbers) -> Bools:
        with np.errstate(over="ignore", invalid="ignore"):
            missing = (stored < self.low) | (stored > self.high)
        for fill in self.fills:
            missing |= equals(stored, fill)
        return missing

    def in_mask(self, stored: Numbers) -> Bools:
        """`at`, for a mask. One of 0 and 255 that declares 255 as fill would have nothing left."""
        missing = self.at(stored) & (stored != 0)
        only_marks = np.isin(stored[missing], (1, 255)).all() and not stored[~missing].any()
        return np.zeros_like(missing) if only_marks else missing


def blank(image: Numbers, missing: Bools) -> Numbers:
    """An image with NaN where it is missing, in its own type if nothing is."""
    if not missing.any():
        return image
    return np.where(missing, np.nan, image.astype(np.result_type(image.dtype, np.float32)))


class Blanked:
    """A (rows, columns, bands) source as floats, with NaN where each band's rule says."""

    def __init__(self, source: Source, rules: Sequence[Missing]) -> None:
        self.source, self.rules = source, rules
        self.shape, self.grain = source.shape, arrays.grain(source)
        self.dtype = np.result_type(source.dtype, np.float32)

    def __getitem__(self, key: Key) -> Numbers:
        stored, rules = self.source[key], self.rules[key[2]]
        values = stored.astype(self.dtype)
        if len(set(rules)) == 1:
            values[rules[0].at(stored)] = np.nan
        else:
            for band, rule in enumerate(rules):
                values[..., band][rule.at(stored[..., band])] = np.nan
        return values


def with_missing(cube: Cube, rules: Sequence[Missing]) -> Cube:
    """Apply one rule, or one for each band. A lone fill value leaves the stored type as it is."""
    shared = [fill for fill in rules[0].fills if all(fill in rule.fills for rule in rules)]
    nodata = shared[0] if shared else None
    if all(rule == Missing.of(nodata) for rule in rules):
        return replace(cube, nodata=nodata)
    each = list(rules) * (cube.shape[2] // len(rules))
    return replace(cube, source=Blanked(cube.source, each), nodata=nodata)


def undeclared(cube: Cube) -> tuple[Source, list[Missing]]:
    """The source as it is stored, and each band's rule: the inverse of `with_missing`."""
    if isinstance(cube.source, Blanked):
        return cube.source.source, list(cube.source.rules)
    return cube.source, [Missing.of(cube.nodata)] * cube.shape[2]
