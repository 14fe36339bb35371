"""The layers of a report's map: pictures in tiles, and the flagged pixels at each threshold."""

import base64
import zlib
from collections.abc import Callable
from typing import TypedDict

import numpy as np

from .._types import Floats, Numbers
from ..findings.listing import Findings
from ..findings.thresholds import levels_at_rates
from ..image.colours import data_url, png
from . import pictures

_PICTURE_CELLS = 5_000_000
_SMALL_CELLS = 40_000
_LOSSLESS_CELLS = 1_000_000
_OUTLINE_CELLS = 50_000_000
_TILE = 2048  # browsers refuse, or are slow with, very long images
_RATES = (0.05, 0.02, 0.01, 0.005, 0.002, 0.001, 0.0005, 0.0002, 0.0001)


class Tile(TypedDict):
    top: int
    left: int
    url: str


class Stop(TypedDict):
    """A position of the threshold's slider."""

    threshold: float
    pixels: int
    rule: str


class Flags(TypedDict):
    stops: list[Stop]
    """By rising threshold."""
    start: int
    """The stop that the objects were found at."""
    step: int
    levels: str
    """A byte to a cell, deflated, in base 64: the number of stops at which it is flagged."""


def picture_step(shape: tuple[int, ...], small: bool) -> int:
    """How many pixels each way share a cell of the pictures."""
    return _step(shape, _SMALL_CELLS if small else _PICTURE_CELLS)


def colour_tiles(colours: Numbers, small: bool) -> list[Tile]:
    lossless = not small and colours.shape[0] * colours.shape[1] <= _LOSSLESS_CELLS
    return _tiles(colours, png if lossless else pictures.jpeg)


def score_tiles(scores: Floats, step: int) -> list[Tile]:
    return _tiles(pictures.stretched(pictures.pooled(scores, step)), pictures.palette_png)


def flags(findings: Findings) -> Flags:
    scores, background = findings.run.scores, findings.run.background_scores()
    rates = [rate for rate in _RATES if rate * background.size >= 1]
    levels_and_rates = zip(levels_at_rates(background, rates), rates, strict=True)
    rules = {level: f"false-alarm rate {rate:g}" for level, rate in levels_and_rates}
    rules[findings.level] = findings.decision.describe()
    thresholds, step = sorted(rules), _step(scores.shape, _OUTLINE_CELLS)
    levels, stops = np.zeros(scores.shape, np.uint8), []
    for level in thresholds:
        flagged = findings.mask if level == findings.level else scores > level
        levels += flagged
        stops.append(Stop(threshold=level, pixels=int(flagged.sum()), rule=rules[level]))
    packed = base64.b64encode(zlib.compress(pictures.pooled(levels, step).tobytes())).decode()
    return Flags(stops=stops, start=thresholds.index(findings.level), step=step, levels=packed)


def _step(shape: tuple[int, ...], cells: int) -> int:
    return int(np.ceil(np.sqrt(shape[0] * shape[1] / cells)))


def _tiles(image: Numbers, encode: Callable[[Numbers], bytes]) -> list[Tile]:
    tiles = []
    for top in range(0, image.shape[0], _TILE):
        for left in range(0, image.shape[1], _TILE):
            content = encode(image[top : top + _TILE, left : left + _TILE])
            tiles.append(Tile(top=top, left=left, url=data_url(content)))
    return tiles
