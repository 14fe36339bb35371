"""A cube in false colour: three of its bands, stretched to bytes. Also the stretch of scores."""

import base64
import io
from typing import TYPE_CHECKING

import numpy as np

from .._types import Floats, Ints, Numbers, Region
from .arrays import equals

if TYPE_CHECKING:
    from .cube import Cube

UNSCORED = "#b8bec6"


def stretch(scores: Floats) -> tuple[float, float]:
    """Limits for the colours of scores, from percentiles, lest hot pixels black out the rest."""
    values = scores[np.isfinite(scores)]
    shares = (0.01, 0.5, 0.9, 0.998)
    low, median, upper, high = np.quantile(values, shares, method="lower", overwrite_input=True)
    if upper > median:
        high = min(high, median + 12 * (upper - median))
    high = high if high > low else values.max()
    return float(low), float(high if high > low else low + max(abs(low), 1))


def display_bands(cube: "Cube") -> tuple[Ints, str]:
    """The bands for red, green and blue, and a caption. They are near infrared, red and green."""
    bands, wavelengths = cube.bands, cube.wavelengths
    shown = [int(share * (len(bands) - 1)) for share in (0.25, 0.14, 0.06)]
    if len(set(shown)) < 3:
        shown = [int(share * (len(bands) - 1)) for share in (1, 0.5, 0)]
    if wavelengths is None:
        return bands[shown], "bands " + ", ".join(map(str, bands[shown]))
    nearest = [int(np.abs(wavelengths[bands] - wanted).argmin()) for wanted in (850, 650, 550)]
    chosen = bands[nearest if len(set(nearest)) == 3 else shown]
    return chosen, ", ".join(f"{wavelengths[band]:.0f}" for band in chosen) + " nm"


def display_values(tile: "Cube", bands: Ints) -> Floats:
    """Three bands of a tile, with NaN where there is nothing to show."""
    stored = tile.stored()[..., bands]
    values = tile.scaled(stored, bands)
    valid = tile.usable & np.isfinite(values).all(axis=2)
    if tile.valid is None:  # nothing was surveyed, so fill is judged here
        valid &= ~equals(stored, tile.nodata).any(axis=2) if tile.nodata else True
        valid &= (stored != stored[..., :1]).any(axis=2) | (len(set(bands)) < 3)
    return np.where(valid[..., None], np.clip(values, -3e38, 3e38), np.nan).astype(np.float32)


def place(values: Floats, region: Region, step: int, image: Floats) -> None:
    """Put a tile's values into an image of every ``step``-th row and column."""
    down, across = (-part.start % step for part in region)
    top, left = (-(-part.start // step) for part in region)
    picked = values[down::step, across::step]
    image[top : top + picked.shape[0], left : left + picked.shape[1]] = picked


def limits(image: Floats) -> Floats:
    """The values of each band that show as black and as full colour, shape (2, 3)."""
    values = image[~np.isnan(image[..., 0])]
    sample = values[:: max(len(values) // 200_000, 1)] if len(values) else np.zeros((1, 3))
    return np.quantile(sample.astype(float), (0.01, 0.99), axis=0)


def painted(image: Floats, limits: Floats) -> Numbers:
    """RGBA bytes, transparent where there is no value."""
    valid = ~np.isnan(image[..., 0])
    colours = np.zeros((*valid.shape, 4), np.uint8)
    for band, (low, high) in enumerate(limits.T):
        shares = np.clip((image[valid, band] - low) / (high - low or 1), 0, 1)
        colours[valid, band] = 255 * shares**0.8
    colours[valid, 3] = 255
    return colours


def png(image: Numbers, text: dict[str, str] | None = None) -> bytes:
    from PIL import Image, PngImagePlugin

    notes, buffer = PngImagePlugin.PngInfo(), io.BytesIO()
    for key, value in (text or {}).items():
        notes.add_text(key, value)
    Image.fromarray(image).save(buffer, "PNG", pnginfo=notes)
    return buffer.getvalue()


def data_url(content: bytes) -> str:
    """Of a PNG or a JPEG."""
    kind = "png" if content.startswith(b"\x89PNG") else "jpeg"
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"
