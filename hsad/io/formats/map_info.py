"""ENVI's `map info`, to and from a grid. GDAL knows its datums and projections, so it does both."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...image import geodesy
from ...image.georeference import Grid
from .envi_header import Header
from .gdal.array import open_raster
from .gdal.place import dataset_grid

KEYS = ("map info", "projection info", "coordinate system string")
_ONE_PIXEL = "ENVI\nsamples = 1\nlines = 1\nbands = 1\ndata type = 1\ninterleave = bsq\n"


def to_grid(values: dict[str, str | None]) -> Grid:
    """The grid that a header's `KEYS` describe."""
    items = [item.strip() for item in (values["map info"] or "").split(",")]
    try:
        numbers = np.array(items[1:7], float)
        tie_column, tie_row, x, y, _, _ = numbers
        if not (np.isfinite(numbers).all() and numbers[4:].all()):
            raise ValueError
    except ValueError:
        raise InputError(
            "'map info' needs a projection and six numbers (a pixel, its coordinates and the pixel "
            f"size); got {', '.join(items)[:80]!r}. Correct or remove that line."
        ) from None
    rest = [re.sub(r"(?i)^(units|rotation)[\s=]+", lambda m: f"{m[1].lower()}=", i) for i in items]
    if items[0].upper() == "UTM" and len(rest) > 8:
        rest[8] = _hemisphere(rest[8], y)
    # NEON ends with a bare number, which GDAL takes for a sign of another layout.
    rest = [item for k, item in enumerate(rest) if k < 10 or "=" in item or items[0] != "UTM"]
    # 'Feet' stands for both kinds, and GDAL would replace the CRS's survey foot with the other.
    if 0.3048 <= (geodesy.metres_in_unit(values.get("coordinate system string")) or 0) < 0.3049:
        rest = [item for item in rest if item.lower() != "units=feet"]
    lines = {**values, "map info": ", ".join([rest[0], "1", "1", *rest[3:]])}
    text = "".join(f"{key} = {{{' '.join(v.split())}}}\n" for key, v in lines.items() if v)
    with _scratch() as data:
        data.write_bytes(b"\0\0")
        data.with_suffix(".hdr").write_text(_ONE_PIXEL + text, encoding="utf-8")
        with open_raster(data, driver="ENVI") as dataset:
            grid = dataset_grid(dataset) or Grid(None, tuple(dataset.transform)[:6])
    # GDAL does not rotate the tie pixel's offset, so it was given the corner and is moved here.
    a, b, _, d, e, _ = grid.transform
    x, y = grid.corner(1 - float(tie_row), 1 - float(tie_column))
    return Grid(grid.crs, (a, b, x, d, e, y))


def doubts(values: dict[str, str | None], grid: Grid) -> list[str]:
    """A note if the grid's datum is only GDAL's default."""
    words = " ".join(value for value in values.values() if value).lower()
    if "NAD27" not in (grid.crs or "") or re.search(r"1927|nad[ _-]?27|clarke", words):
        return []
    return [
        "'map info' names no datum that is known; assumed NAD27, as GDAL does. Positions may be "
        "200 m off. If it is WGS 84, put 'WGS-84' in that line, before the units."
    ]


def from_grid(grid: Grid) -> dict[str, str]:
    """The header values for a grid, checked by reading them back."""
    from rasterio.transform import Affine

    size = {"width": 2, "height": 2, "count": 1, "dtype": "uint8"}
    with _scratch() as data:
        place = {"crs": grid.crs, "transform": Affine(*grid.transform)}
        open_raster(data, "w", driver="ENVI", **size, **place).close()
        header = Header(data.with_suffix(".hdr"))
    values = {key: value for key in KEYS if (value := header.text(key))}
    if "map info" in values:
        wanted, got = np.array(grid.transform), np.array(to_grid({**values}).transform)
        if not np.allclose(got, wanted, rtol=1e-9, atol=1e-9 * np.abs(wanted[[0, 1, 3, 4]]).max()):
            raise InputError("An ENVI header cannot hold this sheared grid. Write a .tif instead.")
    return values


def _hemisphere(word: str, northing: float) -> str:
    """Resonon writes the latitude band's letter. 'S' is a band in the north, at 32° to 40°."""
    letter = word.upper()
    if len(letter) != 1:
        return word
    return "South" if letter < "N" or (letter == "S" and not 3.5e6 < northing < 4.5e6) else "North"


@contextmanager
def _scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="hsad-") as folder:
        yield Path(folder) / "grid.img"
