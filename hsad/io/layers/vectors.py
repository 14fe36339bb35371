"""Reading shapes from a GIS's files, a table of points or ENVI's regions."""

from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ...errors import InputError
from ..base.guard import check_file
from ..base.text import decode
from . import envi_regions, point_tables
from .shapes import Shapes
from .vector_files import Kind, opened_by_gdal

_LAYERS_ARE_FOLDERS = (".kml", ".kmz", ".gpx")


def read_shapes(path: Path, kind: Kind, name: str | None) -> list[Shapes]:
    """All the shapes in a file, or those of the layer or region of this name."""
    if not path.is_dir():
        check_file(path)
    if kind == "gdal":
        return _read_layers(path, name)
    text = decode(path.read_bytes())
    if kind == "table":
        if name:
            raise InputError(f"A table of points has no layers. Leave out ':{name}'.")
        return [point_tables.read(text)]
    regions = (envi_regions.read_xml if kind == "envi xml" else envi_regions.read_text)(text)
    chosen = _chosen([title for title, _ in regions], name, "region")
    return [shapes for title, shapes in regions if title in chosen]


def _read_layers(path: Path, name: str | None) -> list[Shapes]:
    import pyogrio.raw

    with opened_by_gdal(path) as source:
        layers = [layer for layer, geometry in pyogrio.list_layers(source) if geometry]
        chosen = _chosen(layers, name, "layer")
        if len(chosen) > 1 and path.suffix.lower() not in _LAYERS_ARE_FOLDERS:
            raise InputError(
                f"{path} has several layers: {_listed(layers)}. Choose one, as in "
                f"{path.name}:{layers[0]}."
            )
        found = []
        for layer in chosen:
            facts, _, geometries, _ = pyogrio.raw.read(source, layer, columns=[], force_2d=True)
            found.append(Shapes(_from_wkb(geometries), _defined(facts["crs"])))
    return found


def _from_wkb(geometries: Any) -> Any:
    with np.errstate(invalid="ignore"):
        return shapely.from_wkb(geometries, on_invalid="fix")


def _defined(crs: str | None) -> str | None:
    """A GeoPackage must name a CRS, and has placeholders for none."""
    return None if crs and '["undefined' in crs[:30].lower() else crs


def _chosen(names: list[str], name: str | None, what: str) -> list[str]:
    if name is not None and name not in names:
        raise InputError(f"There is no {what} {name!r}. Choose from: {_listed(names)}.")
    return names if name is None else [name]


def _listed(names: list[str]) -> str:
    return ", ".join(map(repr, dict.fromkeys(names))) or "none"
