"""Scores and cubes as small images."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._types import Floats, Ints, Numbers, Region
from ..engines.threads import Engine
from ..image import arrays
from ..image.colours import stretch
from ..image.cube import Cube, equals

COLOUR_MAP = "inferno"
_SHADES = 64
_UNSCORED = (32, 38, 46)  # the map's backdrop, for pictures without transparency


def stretched(scores: Floats) -> Floats:
    """Scores from 0 to 1 between those limits."""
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


def png(image: Numbers, text: dict[str, str] | None = None) -> bytes:
    from PIL import Image, PngImagePlugin

    notes, buffer = PngImagePlugin.PngInfo(), io.BytesIO()
    for key, value in (text or {}).items():
        notes.add_text(key, value)
    Image.fromarray(image).save(buffer, "PNG", pnginfo=notes)
    return buffer.getvalue()


def palette_png(shares: Floats) -> bytes:
    """Values from 0 to 1 in a few of the scores' colours, which takes a fraction of the room."""
    from matplotlib import colormaps
    from PIL import Image

    shades = np.nan_to_num(np.round(shares * (_SHADES - 1)), nan=_SHADES).astype(np.uint8)
    palette = colormaps[COLOUR_MAP](np.linspace(0, 1, _SHADES), bytes=True)[:, :3]
    image, buffer = Image.fromarray(shades), io.BytesIO()
    image.putpalette(palette.tobytes() + bytes(_UNSCORED))
    image.save(buffer, "PNG", transparency=_SHADES)
    return buffer.getvalue()


def jpeg(colours: Numbers) -> bytes:
    from PIL import Image

    opaque = np.where(colours[..., 3:] > 0, colours[..., :3], np.array(_UNSCORED, np.uint8))
    buffer = io.BytesIO()
    Image.fromarray(opaque).save(buffer, "JPEG", quality=80, subsampling=0)
    return buffer.getvalue()


def data_url(content: bytes) -> str:
    """Of a PNG or a JPEG."""
    kind = "png" if content.startswith(b"\x89PNG") else "jpeg"
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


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
        shown, caption = _display_bands(cube)
        image = np.full((*(-(-size // step) for size in cube.shape[:2]), 3), np.nan, np.float32)
        chips = [np.full((*arrays.extent(window), 3), np.nan, np.float32) for window in windows]
        regions = [part for part in _parts(cube, step, windows) if cube.usable[part].any()]
        tasks = ((cube.tile(region), cube.bands[shown]) for region in regions)
        results = (engine or Engine()).map("Drawing", _display_values, tasks, len(regions))
        for region, values in zip(regions, results, strict=True):
            down, across = (-part.start % step for part in region)
            top, left = (-(-part.start // step) for part in region)
            picked = values[down::step, across::step]
            image[top : top + picked.shape[0], left : left + picked.shape[1]] = picked
            for window, chip in zip(windows, chips, strict=True):
                if shared := _overlap(window, region):
                    chip[arrays.relative(shared, window)] = values[arrays.relative(shared, region)]
        limits = _limits(image)
        return Overview(_painted(image, limits), [_painted(c, limits) for c in chips], caption)


def _parts(cube: Cube, step: int, windows: Sequence[Region]) -> list[Region]:
    """What to read: all the tiles, or just the rows that are shown if that is far less."""
    rows, columns = cube.region
    lines = [(slice(row, row + 1), columns) for row in range(0, rows.stop, step)]
    height = max(arrays.grain(cube.source)[0], 3)  # screening reads a line's neighbours too
    cost = sum(height + down.stop - down.start for down, _ in (*lines, *windows))
    return [*lines, *windows] if cost < rows.stop / 2 else cube.tiles()


def _display_values(tile: Cube, bands: Ints) -> Floats:
    """Three bands of a tile, with NaN where there is nothing to show."""
    stored = tile.stored()[..., bands]
    values = tile.scaled(stored, bands)
    valid = tile.usable & np.isfinite(values).all(axis=2)
    if tile.valid is None:  # outside a crop nothing was surveyed, so fill is judged here
        valid &= ~equals(stored, tile.nodata).any(axis=2) if tile.nodata else True
        valid &= (stored != stored[..., :1]).any(axis=2) | (len(set(bands)) < 3)
    return np.where(valid[..., None], np.clip(values, -3e38, 3e38), np.nan).astype(np.float32)


def _overlap(first: Region, second: Region) -> Region | None:
    rows, columns = (
        slice(max(a.start, b.start), min(a.stop, b.stop))
        for a, b in zip(first, second, strict=True)
    )
    return (rows, columns) if rows.start < rows.stop and columns.start < columns.stop else None


def _display_bands(cube: Cube) -> tuple[list[int], str]:
    """Positions among the bands in use, for red, green and blue: near infrared, red and green."""
    bands, wavelengths = cube.bands, cube.wavelengths
    shown = [int(share * (len(bands) - 1)) for share in (0.25, 0.14, 0.06)]
    if len(set(shown)) < 3:
        shown = [int(share * (len(bands) - 1)) for share in (1, 0.5, 0)]
    if wavelengths is None:
        return shown, "bands " + ", ".join(str(bands[k]) for k in shown)
    nearest = [int(np.abs(wavelengths[bands] - wanted).argmin()) for wanted in (850, 650, 550)]
    shown = nearest if len(set(nearest)) == 3 else shown
    return shown, ", ".join(f"{wavelengths[bands[k]]:.0f}" for k in shown) + " nm"


def _limits(image: Floats) -> Floats:
    """The values of each band that show as black and as full colour, shape (2, 3)."""
    values = image[~np.isnan(image[..., 0])]
    sample = values[:: max(len(values) // 200_000, 1)] if len(values) else np.zeros((1, 3))
    return np.quantile(sample.astype(float), (0.01, 0.99), axis=0)


def _painted(image: Floats, limits: Floats) -> Numbers:
    valid = ~np.isnan(image[..., 0])
    colours = np.zeros((*valid.shape, 4), np.uint8)
    for band, (low, high) in enumerate(limits.T):
        shares = np.clip((image[valid, band] - low) / (high - low or 1), 0, 1)
        colours[valid, band] = 255 * shares**0.8
    colours[valid, 3] = 255
    return colours
