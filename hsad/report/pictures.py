"""Scores and cubes as small images."""

import io
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._types import Floats, Numbers, Region
from ..engines.threads import Engine
from ..image import arrays
from ..image.colours import display_bands, display_values, limits, painted, place, stretch
from ..image.cube import Cube

COLOUR_MAP = "inferno"
_SHADES = 64
_BACKDROP = (32, 38, 46)  # of the map, for pictures without transparency


def stretched(scores: Floats) -> Floats:
    """Scores from 0 to 1, between the limits of their colours."""
    low, high = stretch(scores)
    return np.clip(((scores - low) / (high - low)), 0, 1)


def coloured(scores: Floats) -> Numbers:
    """RGBA bytes, transparent where unscored."""
    from matplotlib import colormaps

    levels = np.nan_to_num(stretched(scores) * 255, copy=False).astype(np.uint8)
    colours = colormaps[COLOUR_MAP](np.arange(256), bytes=True)[levels]
    colours[np.isnan(scores)] = 0
    return colours


def step_for(shape: tuple[int, ...], most: int) -> int:
    """The factor that brings both sides to at most ``most``."""
    return -(-max(shape[:2]) // most)


def pooled(image: Numbers, step: int) -> Numbers:
    """The largest value in each step × step block, so that no single-pixel detection is lost."""
    for axis in (0, 1) if step > 1 else ():
        image = np.fmax.reduceat(image, np.arange(0, image.shape[axis], step), axis=axis)
    return image


def palette_png(shares: Floats) -> bytes:
    """Values from 0 to 1 in a few of the scores' colours, which takes a fraction of the room."""
    from matplotlib import colormaps
    from PIL import Image

    shades = np.nan_to_num(np.round(shares * (_SHADES - 1)), nan=_SHADES).astype(np.uint8)
    palette = colormaps[COLOUR_MAP](np.linspace(0, 1, _SHADES), bytes=True)[:, :3]
    image, buffer = Image.fromarray(shades), io.BytesIO()
    image.putpalette(palette.tobytes() + bytes(_BACKDROP))
    image.save(buffer, "PNG", transparency=_SHADES)
    return buffer.getvalue()


def jpeg(colours: Numbers) -> bytes:
    from PIL import Image

    opaque = np.where(colours[..., 3:] > 0, colours[..., :3], np.array(_BACKDROP, np.uint8))
    buffer = io.BytesIO()
    Image.fromarray(opaque).save(buffer, "JPEG", quality=80, subsampling=0)
    return buffer.getvalue()


@dataclass(frozen=True)
class Overview:
    """A cube in three of its bands, as RGBA bytes."""

    colours: Numbers
    """Every ``step``-th row and column."""
    chips: list[Numbers]
    """Windows at full resolution, in the same colours."""
    caption: str

    @staticmethod
    def of(
        cube: Cube, step: int, windows: Sequence[Region] = (), engine: Engine | None = None
    ) -> "Overview":
        """From at most one pass over the cube."""
        bands, caption = display_bands(cube)
        image = np.full((*(-(-size // step) for size in cube.shape[:2]), 3), np.nan, np.float32)
        chips = [np.full((*arrays.extent(window), 3), np.nan, np.float32) for window in windows]
        regions = [part for part in _parts(cube, step, windows) if cube.usable[part].any()]
        tasks = ((cube.tile(region), bands) for region in regions)
        results = (engine or Engine()).map("Drawing", display_values, tasks, len(regions))
        for region, values in zip(regions, results, strict=True):
            place(values, region, step, image)
            for window, chip in zip(windows, chips, strict=True):
                if shared := arrays.overlap(window, region):
                    chip[arrays.relative(shared, window)] = values[arrays.relative(shared, region)]
        ends = limits(image)
        return Overview(painted(image, ends), [painted(chip, ends) for chip in chips], caption)


def _parts(cube: Cube, step: int, windows: Sequence[Region]) -> list[Region]:
    """What to read: all the tiles, or just the rows that are shown if that is far less."""
    rows, columns = cube.region
    lines = [(slice(row, row + 1), columns) for row in range(0, rows.stop, step)]
    height = max(arrays.grain(cube.source)[0], 3)  # screening reads a line's neighbours too
    cost = sum(height + down.stop - down.start for down, _ in (*lines, *windows))
    return [*lines, *windows] if cost < rows.stop / 2 else cube.tiles()
