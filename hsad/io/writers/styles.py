"""Styles in QML, which QGIS applies when it opens a map or a GeoPackage."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from ...image.colours import stretch
from .maps import OutputMap, envi_data_path
from .staging import Staging

_OURS = "<!-- Written by hsad, which replaces it along with the map. -->\n"
_INFERNO = ("#000004", "#320a5e", "#781c6d", "#bc3754", "#ed6925", "#fbb61a", "#fcffa4")
_MOST_SAMPLED = 250_000
# These stand out on the scores' colours.
_KINDS = ("#00e5ff", "#39ff14", "#ff5cf4", "#4d8dff", "#ffffff", "#00b38f", "#c6a3ff", "#b8ffd9")
_OTHER_KINDS = "#a6a6a6"
_LABELLED = 20
_NULL = "{2839923C-8B7D-419E-B84B-CA2FE9B80EC7}"  # how QGIS spells NULL in a list of choices


def write_map_styles(
    maps: Mapping[Path, OutputMap], inputs: Sequence[Path], staging: Staging
) -> None:
    """Write NAME.qml beside each map that a GIS opens.

    QGIS would apply it to any file called NAME, so none is written beside an input of that name.
    One that the user has saved is kept.
    """
    taken = {path.with_suffix(".qml") for path in inputs if path.name}
    for path, layer in maps.items():
        if path.suffix.lower() not in (".tif", ".tiff", ".hdr"):
            continue
        style = (envi_data_path(path) if path.suffix.lower() == ".hdr" else path).with_suffix(
            ".qml"
        )
        if style.resolve() not in taken and _is_replaceable(style):
            taken.add(style.resolve())
            staging.write(style, _OURS + _map_style(layer))


def _is_replaceable(style: Path) -> bool:
    try:
        return style.read_bytes().startswith(_OURS.encode())
    except OSError as error:
        return isinstance(error, FileNotFoundError)


def _map_style(layer: OutputMap) -> str:
    root = _document()
    renderer = _add(SubElement(root, "pipe"), "rasterrenderer", band=1, opacity=1, alphaBand=-1)
    if layer.is_mask:
        renderer.set("type", "paletted")
        palette = SubElement(renderer, "colorPalette")
        _add(palette, "paletteEntry", value=1, color=_KINDS[0], alpha=255, label="flagged")
        return tostring(root, "unicode")
    low, high = _limits(layer)
    renderer.attrib |= {
        "type": "singlebandpseudocolor",
        "classificationMin": repr(low),
        "classificationMax": repr(high),
    }
    shader = _add(
        SubElement(renderer, "rastershader"),
        "colorrampshader",
        colorRampType="INTERPOLATED",
        minimumValue=low,
        maximumValue=high,
    )
    for value, colour in zip(np.linspace(low, high, len(_INFERNO)), _INFERNO, strict=True):
        _add(shader, "item", value=value, color=colour, alpha=255, label=f"{value:.4g}")
    return tostring(root, "unicode")


def _limits(layer: OutputMap) -> tuple[float, float]:
    scores = layer.image.flat[:: layer.image.size // _MOST_SAMPLED | 1]
    scores = scores[np.isfinite(scores)]
    return stretch(scores) if scores.size else (0.0, 1.0)


def objects_style(kinds: Mapping[int, str], fixed: Iterable[str]) -> str:
    """Outlines coloured by kind, with a choice of marks. The ``fixed`` fields cannot be edited."""
    root = _document(labelsEnabled=1, simplifyDrawingHints=0)
    renderer = _add(root, "renderer-v2", type="categorizedSymbol", attr="kind")
    categories, symbols = SubElement(renderer, "categories"), SubElement(renderer, "symbols")
    shown = [(k, kinds[k], colour) for k, colour in zip(sorted(kinds), _KINDS, strict=False)]
    for number, (kind, label, colour) in enumerate([*shown, ("", "Other kinds", _OTHER_KINDS)]):
        _add(categories, "category", value=kind, label=label, symbol=number, render="true")
        _add_outline(_add(symbols, "symbol", name=number, type="fill", alpha=1), colour)

    labels = SubElement(_add(root, "labeling", type="simple"), "settings")
    rank = f'if("rank" <= {_LABELLED}, "rank", NULL)'
    font = {"fontSize": 10, "fontWeight": 75, "namedStyle": "Bold", "textColor": "white"}
    text = _add(labels, "text-style", fieldName=rank, isExpression=1, **font)
    _add(text, "text-buffer", bufferDraw=1, bufferSize=0.7, bufferColor="black")
    _add(labels, "placement", placement=8, dist=1)  # outside the polygon

    mark = _add(SubElement(root, "fieldConfiguration"), "field", name="mark")
    choices = [{"(none)": _NULL}, {"accepted": "accepted"}, {"rejected": "rejected"}]
    _add_option(SubElement(_add(mark, "editWidget", type="ValueMap"), "config"), {"map": choices})
    editable = SubElement(root, "editable")
    for name in fixed:
        _add(editable, "field", name=name, editable=0)
    return tostring(root, "unicode")


def _add_outline(symbol: Element, colour: str) -> None:
    """An accepted object has a thick outline, and a rejected one a dotted outline."""
    layer = _add(symbol, "layer", **{"class": "SimpleFill"}, enabled=1)
    _add_option(layer, {"style": "no", "outline_color": colour, "outline_width": "0.5"})
    by_mark = {
        "outlineWidth": """if("mark" = 'accepted', 1.2, 0.5)""",
        "outlineStyle": """if("mark" = 'rejected', 'dot', 'solid')""",
    }
    properties = {k: {"active": "true", "type": "3", "expression": e} for k, e in by_mark.items()}
    _add_option(SubElement(layer, "data_defined_properties"), {"properties": properties})


def _document(**attributes: object) -> Element:
    return Element("qgis", {"version": "3.22.0"} | {k: str(v) for k, v in attributes.items()})


def _add(parent: Element, tag: str, **attributes: object) -> Element:
    return SubElement(parent, tag, {name: str(value) for name, value in attributes.items()})


def _add_option(parent: Element, value: Any, **name: str) -> None:
    """Text, a list or a dictionary, as QGIS stores them."""
    if isinstance(value, str):
        _add(parent, "Option", type="QString", value=value, **name)
    elif isinstance(value, list):
        option = _add(parent, "Option", type="List", **name)
        for item in value:
            _add_option(option, item)
    else:
        option = _add(parent, "Option", type="Map", **name)
        for key, item in value.items():
            _add_option(option, item, name=key)
