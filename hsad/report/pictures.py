"""Scores and cubes as small images."""

import base64
import io
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._types import Floats, Numbers
from ..image.cube import Cube, equals

COLOUR_MAP = "inferno"


def stretch(scores: Floats) -> tuple[float, float]:
    """Limits for the colours, from percentiles, so that hot pixels cannot black out the rest."""
    values = scores[np.isfinite(scores)]
    shares = (0.01, 0.5, 0.9, 0.998)
    low, median, upper, high = np.quantile(values, shares, method="lower", overwrite_input=True)
    if upper > median:
        high = min(high, median + 12 * (upper - median))
    high = high if high > low else values.max()
    return float(low), float(high if high > low else low + max(abs(low), 1))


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
    for axis in (0, 1):
        image = np.fmax.reduceat(image, np.arange(0, image.shape[axis], step), axis=axis)
    return image


def png(image: Numbers, text: dict[str, str] | None = None) -> bytes:
    from PIL import Image, PngImagePlugin

    notes, buffer = PngImagePlugin.PngInfo(), io.BytesIO()
    for key, value in (text or {}).items():
        notes.add_text(key, value)
    Image.fromarray(image).save(buffer, "PNG", pnginfo=notes)
    return buffer.getvalue()


def data_url(content: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(content).decode()


@dataclass(frozen=True)
class Overview:
    """A cube at reduced size in three of its bands, and the spread of its spectra."""

    colours: Numbers
    """RGBA bytes."""
    caption: str
    spectra: Floats
    """The 5th, 50th and 95th percentile of each band in use, over a sample of the pixels."""

    @staticmethod
    def of(cube: Cube, step: int) -> "Overview":
        """From one pass over every ``step``-th row and column."""
        shown, caption = _display_bands(cube)
        image = np.full((*(-(-size // step) for size in cube.shape[:2]), 3), np.nan, np.float32)
        thinning, samples = max(1, image.size // 3 // 4000), []
        for region in cube.tiles():
            skipped = [-part.start % step for part in region]
            picked: Any = tuple(slice(skip, None, step) for skip in skipped)
            tile = cube.tile(region)
            stored = tile.stored()[picked]
            values = cube.scaled(stored[..., cube.bands], cube.bands)
            valid = tile.usable[picked] & np.isfinite(values[..., shown]).all(axis=2)
            if cube.valid is None:  # outside a crop nothing was surveyed, so fill is judged here
                raw = stored[..., cube.bands[shown]]
                valid &= ~equals(raw, cube.nodata).any(axis=2) if cube.nodata else True
                valid &= (raw != raw[..., :1]).any(axis=2) | (len(set(shown)) < 3)
            top, left = (-(-part.start // step) for part in region)
            target = image[top : top + valid.shape[0], left : left + valid.shape[1]]
            target[valid] = np.clip(values[..., shown][valid], -3e38, 3e38)
            samples.append(values[valid][::thinning].copy())
        sample = np.concatenate(samples)
        sample = sample[np.isfinite(sample).all(axis=1)]
        spectra = np.quantile(
            sample if len(sample) else np.zeros((1, sample.shape[1])), (0.05, 0.5, 0.95), axis=0
        )
        return Overview(_balanced(image), caption, spectra)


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


def _balanced(image: Floats) -> Numbers:
    valid = ~np.isnan(image[..., 0])
    colours = np.zeros((*valid.shape, 4), np.uint8)
    if valid.any():
        values = image[valid].astype(float)
        low, high = np.quantile(values, (0.01, 0.99), axis=0)
        scaled = np.clip((values - low) / np.where(high > low, high - low, 1), 0, 1)
        colours[valid] = np.column_stack([255 * scaled**0.8, np.full(len(values), 255)])
    return colours
