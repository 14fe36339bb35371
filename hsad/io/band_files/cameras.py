"""What Sentinel-2's file names and the XMP of multi-lens cameras say of a band."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ..base.guard import reading

# Nominal centres and widths in nanometres. The satellites differ from these by a few.
_SENTINEL_2: dict[float, tuple[float, float]] = {
    1: (443, 21),
    2: (492, 66),
    3: (560, 36),
    4: (665, 31),
    5: (704, 15),
    6: (740, 15),
    7: (783, 20),
    8: (833, 106),
    8.5: (865, 21),
    9: (945, 20),
    10: (1374, 31),
    11: (1614, 91),
    12: (2202, 175),
}
_B8A = re.compile(r"(?<![a-z0-9])B0?8A(?![a-z0-9])", re.I)
_SENTINEL_NAME = re.compile(r"T\d\d[A-Z]{3}_\d{8}T\d{6}|Sentinel-?2|(?<![A-Z0-9])S2[ABC]_", re.I)
_BAND = re.compile(r"(?<![a-z0-9])B(\d\d?(?:\.5)?)(?![a-z0-9])", re.I)
# Parrot's and DJI's cameras end a file's name with its colour.
_COLOURS = ("B|BLUE?", "G|GRE|GREEN", "R|RED", "RE|REG|RED_?EDGE", "NIR")


@dataclass(frozen=True)
class Lens:
    """One of a camera's lenses, by the Pix4D tags that MicaSense, Parrot and DJI write."""

    name: str
    wavelength: float
    width: float

    @property
    def is_extra(self) -> bool:
        """Whether it is a thermal or a panchromatic sensor, which has pixels of its own."""
        return bool(re.match("lwir|pan", self.name, re.I))


def numbered_stem(file: Path) -> str:
    """A file's stem, with a number that puts it in order in place of a band's letters."""
    stem = _B8A.sub("B8.5", file.stem)
    for number, colour in reversed(list(enumerate(_COLOURS))):
        stem = re.sub(f"_(?:{colour})$", f"_{number}", stem, flags=re.I)
    return stem


def sentinel_bands(files: Sequence[Path]) -> list[tuple[float, float]] | None:
    """Each file's centre and width, if these are named as Sentinel-2's bands are."""
    if not any(_B8A.search(file.stem) or _SENTINEL_NAME.search(file.stem) for file in files):
        return None
    found = (_BAND.findall(numbered_stem(file)) for file in files)
    numbers = [float(each[-1]) if each else 0 for each in found]
    return [_SENTINEL_2[k] for k in numbers] if _SENTINEL_2.keys() >= set(numbers) else None


def lens_of(file: Path) -> Lens | None:
    xmp = _xmp(file) if file.suffix.lower() in (".tif", ".tiff") else ""

    def tag(name: str, form: str = r"\d+\.?\d*") -> str:
        """As an attribute, as an element, or as a list of one."""
        match = re.search(rf""":{name}(?:=["']|>(?:\s*<rdf:\w+>)*)\s*({form})""", xmp)
        return match[1] if match else ""

    wavelength, width = (float(tag(name) or 0) for name in ("CentralWavelength", "WavelengthFWHM"))
    return Lens(tag("BandName", r"\w+"), wavelength, width) if wavelength else None


def _xmp(file: Path) -> str:
    from ..formats.gdal.array import open_raster

    with reading(file), open_raster(file.resolve()) as dataset:
        return " ".join(" ".join(pair) for pair in dataset.tags(ns="xml:XMP").items())
