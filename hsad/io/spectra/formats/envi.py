"""ENVI spectral libraries: an image of one band, with a line to a spectrum.

Resonon's .spec is an ENVI image of one pixel instead.
"""

import re
from pathlib import Path

import numpy as np

from ...._types import Floats
from ....errors import InputError, MissingFileError
from ....image.cube import equals
from ....notes import option
from ...base.request import Request
from ...formats import envi
from ...formats.envi_header import Header, header_text
from ..axes import counts
from ..library import Axis, Library, Reference, numbered, without_fill

NAME = "ENVI"
_DATA_SUFFIXES = (".sli", ".SLI", ".spl", ".slb", ".lib", ".spec")


def matches(path: Path) -> bool:
    """Whether this is a header, or data that one describes. A CSV may share a header's stem."""
    if path.suffix.lower() == ".spec":  # plain tables are called that too
        return envi.find_header(path) is not None
    if path.suffix.lower() in (".hdr", *_DATA_SUFFIXES):
        return True
    return path.suffix.lower() in envi.DATA_SUFFIXES and envi.find_header(path) is not None


def is_library(path: Path) -> bool:
    """Whether a file that `matches` holds spectra, and not a cube."""
    header = path if path.suffix.lower() == ".hdr" else envi.find_header(path)
    if header is None or path.suffix.lower() in _DATA_SUFFIXES:
        return True
    kind = re.search(r"file[ _]+type\s*=.*spectral library", header_text(header), re.I)
    return bool(kind) or header.stem.lower().endswith(".spec")


def partners(path: Path) -> tuple[Path, ...]:
    """The file that was named, and the header or the data that goes with it."""
    if path.suffix.lower() == ".hdr":
        return tuple(dict.fromkeys((*envi.partners(path), _data_beside(path))))
    header = envi.find_header(path)
    return (path, header) if header else (path,)


def read(path: Path) -> Library:
    named_header = path.suffix.lower() == ".hdr"
    header_path = path if named_header else envi.find_header(path)
    if header_path is None:
        raise MissingFileError(f"{path} has no header. Put {path.stem}.hdr beside it.")
    header = Header(header_path)
    if header.integer("bands", 1) > 1 and header.shape[:2] != (1, 1):
        raise InputError(
            "It is an image, not a spectral library. To search for one of its pixels, use "
            f"{option('like')}."
        )
    if not header.integer("lines", 0):
        return Library([])
    image = envi.read(_data_beside(path) if named_header else path, Request())
    stored = image.stored().reshape(image.shape[0], -1)
    count, samples = stored.shape
    values = without_fill(stored) / (header.number("reflectance scale factor") or 1)
    if image.nodata is not None:
        values[equals(stored, image.nodata)] = np.nan
    if (good := _per_sample(header, "bbl", samples)) is not None:
        values[:, good == 0] = np.nan

    names, notes = header.items("spectra names"), []
    if len(names) != count:
        if names:
            notes.append(f"Its {len(names)} names do not fit its {count} spectra; numbered them.")
        names = numbered(path.stem.removesuffix(".spec"), count)
    axis = _axis(header, samples)
    spectra = [Reference(name, row, axis) for name, row in zip(names, values, strict=True)]
    return Library(spectra, notes=tuple(notes))


def _data_beside(header: Path) -> Path:
    """The library's data, or the header itself if the data is named as an image's would be."""
    candidates = (header.with_suffix(suffix) for suffix in _DATA_SUFFIXES)
    return next(filter(Path.is_file, candidates), header)


def _axis(header: Header, samples: int) -> Axis | None:
    positions = _per_sample(header, "wavelength", samples)
    if positions is None or counts(positions):
        return None
    widths = _per_sample(header, "fwhm", samples)
    return Axis(without_fill(positions), header.text("wavelength units"), widths)


def _per_sample(header: Header, key: str, samples: int) -> Floats | None:
    numbers = header.numbers(key)
    if numbers is not None and len(numbers) != samples:
        raise header.error(f"'{key}' has {len(numbers)} numbers, but a spectrum has {samples}")
    return None if numbers is None else np.array(numbers)
