"""ENVI's regions of interest, as text or XML. GDAL reads neither."""

import re
from typing import Any
from xml.etree import ElementTree

import numpy as np
import shapely

from ..._types import Floats
from ...errors import InputError
from ...image.geodesy import parse_crs
from .shapes import IN_PIXELS, Shapes

Regions = list[tuple[str, Shapes]]

_AGAIN = "Export the regions from ENVI again"


def read_text(text: str) -> Regions:
    """A row to a pixel, whose X is its column and Y its row, both from 1."""
    names, counts, pixels = list[str](), list[int](), list[list[float]]()
    size, columns = None, None
    for number, line in enumerate(text.splitlines(), 1):
        words = re.split(r"[\s,]+", line.strip("; \t"))
        if not line.lstrip().startswith(";"):
            if line.strip():
                pixels.append(_pixel(words, columns, number))
        elif match := re.search(r"ROI name:(.*)", line):
            names.append(match[1].strip())
        elif match := re.search(r"ROI npts:\s*(\d+)", line):
            counts.append(int(match[1]))
        elif match := re.search(r"File Dimension:\s*(\d+)\s*x\s*(\d+)", line):
            size = int(match[2]), int(match[1])
        else:
            columns = _pixel_columns(line) or columns
    if sum(counts) != len(pixels) or len(counts) != len(names):
        raise InputError(
            f"Its header counts {sum(counts):,} pixel(s), but it lists {len(pixels):,}. {_AGAIN}."
        )
    points = np.split(shapely.points(np.reshape(pixels, (-1, 2)) - 0.5), np.cumsum(counts)[:-1])
    return [
        (name, Shapes(own, IN_PIXELS, image_shape=size))
        for name, own in zip(names, points, strict=False)
    ]


def _pixel_columns(line: str) -> tuple[int, int] | None:
    headings = re.findall(r"(?:map |file )?\w+", line.lower())
    for x, y in (("x", "y"), ("file x", "file y")):
        if x in headings and y in headings:
            return headings.index(x), headings.index(y)
    return None


def _pixel(words: list[str], columns: tuple[int, int] | None, number: int) -> list[float]:
    if columns is None:
        raise InputError(f"It has no columns X and Y. {_AGAIN}, with their locations.")
    try:
        return [float(words[at]) for at in columns]
    except (IndexError, ValueError):
        raise InputError(f"Line {number} has no pixel's X and Y. {_AGAIN}.") from None


def read_xml(text: str) -> Regions:
    """Shapes in map coordinates, or in pixels where the CRS is 'none'; and lists of pixels."""
    regions = []
    for region in ElementTree.fromstring(text.strip()).iter("Region"):
        name = region.get("name", "")
        for part in region:
            if part.tag == "GeometryDef":
                regions.append((name, _geometry(part)))
            elif part.tag == "PixelDef":
                note = "Its lists of pixels were read as a column and then a row, both from 0."
                regions.append(
                    (name, Shapes(shapely.points(_pairs(part) + 0.5), IN_PIXELS, (note,)))
                )
            elif part.tag.endswith("Def"):
                raise InputError(
                    f"The region {name!r} is a rule ({part.tag}), not a shape. {_AGAIN}, as a "
                    "shapefile or a classification image."
                )
    return regions


def _geometry(definition: ElementTree.Element) -> Shapes:
    crs = (definition.findtext("CoordSysStr") or "none").strip()
    if crs.lower() == "none":
        crs = IN_PIXELS
    elif parse_crs(crs) is None:
        raise InputError(f"Its CoordSysStr is not a known CRS. {_AGAIN}, as a shapefile.")
    found: list[Any] = []
    for shape in definition:
        if "polygon" in shape.tag.lower():
            found += map(_polygon, shape.iter("Polygon"))
        elif "line" in shape.tag.lower():
            found += (shapely.LineString(_pairs(line)) for line in shape.iter("Coordinates"))
        else:
            found += list(shapely.points(_pairs(shape)))
    return Shapes(np.array(found, object), crs)


def _polygon(element: ElementTree.Element) -> Any:
    """Its first ring is the outer one. One of fewer than three corners is no polygon."""
    rings = [_pairs(ring) for ring in element.iter("Coordinates")]
    if not rings or len(rings[0]) < 3:
        return None
    return shapely.Polygon(rings[0], [ring for ring in rings[1:] if len(ring) >= 3])


def _pairs(element: ElementTree.Element) -> Floats:
    words = " ".join(part.text or "" for part in element.iter("Coordinates")).split()
    return np.array(words, float).reshape(-1, 2)
