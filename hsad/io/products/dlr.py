"""What DLR's EnMAP and DESIS deliveries share: their file names, and the bands in their XML."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from ..._types import Floats
from ...image.cube import Cube
from ..base import metadata
from ..base.guard import reading

_IMAGE = re.compile(r"(.*)SPECTRAL_IMAGE(_VNIR|_SWIR)?.*", re.I)
_METADATA = re.compile(r"(.*)METADATA\.XML", re.I)
_LAYER = re.compile(r"(ENMAP|DESIS).*-QL_.*", re.I)
_IMAGE_SUFFIXES = (".tif", ".tiff", ".jp2", ".bsq", ".bil", ".bip")


def product_name(path: Path) -> str | None:
    """What the names of an image and of its XML begin with."""
    match = _IMAGE.fullmatch(path.name) or _METADATA.fullmatch(path.name)
    return match[1].upper() if match else None


def is_metadata(path: Path) -> bool:
    return _METADATA.fullmatch(path.name) is not None


def is_part(path: Path) -> bool:
    """Whether this is a product's image, its header, or the XML beside an image."""
    return bool(images(path)) if is_metadata(path) else product_name(path) is not None


def is_layer(path: Path) -> bool:
    """Whether this is a quicklook or a quality layer, which is no cube."""
    return _LAYER.fullmatch(path.name) is not None


def detector(image: Path) -> str | None:
    """'VNIR' or 'SWIR', for an image that holds only those bands."""
    match = _IMAGE.fullmatch(image.name)
    return match[2][1:].upper() if match and match[2] else None


def images(part: Path) -> list[Path]:
    """The product's images, VNIR before SWIR."""
    found = [file for file in _parts(part) if file.suffix.lower() in _IMAGE_SUFFIXES]
    return sorted(found, key=lambda file: detector(file) == "SWIR")


def metadata_file(part: Path) -> Path | None:
    return next(filter(is_metadata, _parts(part)), None)


def _parts(part: Path) -> list[Path]:
    name = product_name(part)
    return [file for file in sorted(part.parent.iterdir()) if product_name(file) == name]


@dataclass(frozen=True)
class BandTable:
    """The XML's bands, as rows of centre, width, gain and offset."""

    path: Path
    rows: Floats

    @staticmethod
    def read(path: Path) -> "BandTable":
        with reading(path):
            bands = ElementTree.parse(path).iterfind(".//*[{*}wavelengthCenterOfBand]")
            return BandTable(path, np.array([_row(band) for band in bands]).reshape(-1, 4))

    def describe(self, cube: Cube, part: slice = slice(None)) -> Cube:
        """Give a cube these bands' wavelengths, and their scale unless it has its own."""
        cube, rows = replace(cube, files=(*cube.files, self.path)), self.rows[part]
        if len(rows) != cube.shape[2]:
            return cube.noting(
                f"Ignored the wavelengths and gains in {self.path.name}: it lists {len(self.rows)} "
                f"bands, and the image has {cube.shape[2]}."
            )
        centres, widths, gains, offsets = rows.T
        if cube.gain is None and cube.offset is None:
            cube = metadata.with_scale(cube, gains, offsets)
        return metadata.with_wavelengths(cube, centres, "nm", widths)


def _row(band: ElementTree.Element) -> list[float]:
    fields = {child.tag.rpartition("}")[2].lower(): child.text or "" for child in band}
    width = fields.get("fwhmofband") or fields.get("wavelengthwidthofband") or "nan"
    scale = fields.get("gainofband", "1"), fields.get("offsetofband", "0")
    return [float(text) for text in (fields["wavelengthcenterofband"], width, *scale)]


def with_usual_fill(cube: Cube) -> Cube:
    if cube.nodata is None and cube.source.dtype == np.int16:
        return replace(cube, nodata=-32768.0)
    return cube
