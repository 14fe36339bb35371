"""Points and polygons in WGS 84, as GeoJSON and KML."""

import html
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import Element, SubElement, tostring

from ..._types import Floats
from .tables import cell_text, to_json

_NOT_XML = re.compile("[^\t\n\r -\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_YELLOW = "ff00e6ff"  # KML's order is alpha, blue, green, red


@dataclass(frozen=True)
class Feature:
    number: int
    name: str
    folder: str
    longitude: float | None
    latitude: float | None
    polygons: Sequence[Sequence[Floats]]
    """Each is an outer ring and its holes. Without any, the feature is a point."""
    properties: Mapping[str, object]

    @property
    def point(self) -> list[float] | None:
        if self.longitude is None or self.latitude is None:
            return None
        return [round(self.longitude, 9), round(self.latitude, 9)]

    @property
    def geometry(self) -> dict[str, object] | None:
        """As GeoJSON has it."""
        polygons = [[ring.tolist() for ring in polygon] for polygon in self.polygons]
        if len(polygons) > 1:
            return {"type": "MultiPolygon", "coordinates": polygons}
        if polygons:
            return {"type": "Polygon", "coordinates": polygons[0]}
        return None if self.point is None else {"type": "Point", "coordinates": self.point}


def to_geojson(features: Iterable[Feature]) -> str:
    items = [
        {"type": "Feature", "id": f.number, "geometry": f.geometry, "properties": f.properties}
        for f in features
    ]
    return to_json({"type": "FeatureCollection", "features": items}, None)


def to_kml(features: Iterable[Feature], name: str, description: str) -> str:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    _add(document, "name", name)
    _add(document, "description", html.escape(description))
    style = SubElement(document, "Style", id="object")
    _add(SubElement(style, "LabelStyle"), "scale", "0.7")
    line = SubElement(style, "LineStyle")
    _add(line, "color", _YELLOW)
    _add(line, "width", "2")
    _add(SubElement(style, "PolyStyle"), "fill", "0")
    # Balloons are HTML. Left to itself, Google Earth would show the data in them unescaped.
    _add(SubElement(style, "BalloonStyle"), "text", "$[description]")
    folders: dict[str, Element] = {}
    for feature in features:
        if feature.folder not in folders:
            folders[feature.folder] = SubElement(document, "Folder")
            _add(folders[feature.folder], "name", feature.folder)
        _add_placemark(folders[feature.folder], feature)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, "unicode")}\n'


def _add_placemark(folder: Element, feature: Feature) -> None:
    mark = SubElement(folder, "Placemark")
    texts = {key: text for key, value in feature.properties.items() if (text := cell_text(value))}
    _add(mark, "name", feature.name)
    _add(mark, "description", "<br>".join(html.escape(f"{k}: {t}") for k, t in texts.items()))
    _add(mark, "styleUrl", "#object")
    data = SubElement(mark, "ExtendedData")
    for key, text in texts.items():
        _add(SubElement(data, "Data", name=key), "value", text)
    parent = SubElement(mark, "MultiGeometry") if feature.polygons else mark
    if feature.point:  # beside an outline too, which is too small to see from afar
        _add(SubElement(parent, "Point"), "coordinates", _coordinates([feature.point]))
    for rings in feature.polygons:
        polygon = SubElement(parent, "Polygon")
        for index, ring in enumerate(rings):
            boundary = SubElement(polygon, "innerBoundaryIs" if index else "outerBoundaryIs")
            _add(SubElement(boundary, "LinearRing"), "coordinates", _coordinates(ring.tolist()))


def _add(parent: Element, tag: str, text: str) -> None:
    SubElement(parent, tag).text = _NOT_XML.sub("?", text)


def _coordinates(points: Iterable[Sequence[float]]) -> str:
    return " ".join(f"{longitude:.9f},{latitude:.9f}" for longitude, latitude in points)
