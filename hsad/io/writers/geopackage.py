"""Objects as a GeoPackage with a stored style, and the marks that a GIS has added to one."""

import sqlite3
import tempfile
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..._version import __version__
from ...errors import InputError, OutputError
from ...notes import option
from ..layers.vector_files import connect_read_only
from .staging import Staging, writing
from .tables import cell_text
from .vectors import Feature

VERSION = 1
_LAYER, _STYLES = "objects", "layer_styles"
_NEEDED = {"row", "column", "mark"}
_SQLITE = b"SQLite format 3\0"

Rows = list[dict[str, Any]]


def write_geopackage(
    features: Sequence[Feature],
    fields: Mapping[str, type],
    crs: str | None,
    style: str,
    path: Path,
    staging: Staging,
) -> None:
    """The features' polygons are in ``crs``. Each field is an int, a float or else text."""
    import pyogrio.raw
    import shapely

    check_replaceable(path, [feature.properties for feature in features])
    shapes = [
        shapely.MultiPolygon([(rings[0], rings[1:]) for rings in feature.polygons]) or None
        for feature in features
    ]
    cells = {name: [feature.properties.get(name) for feature in features] for name in fields}
    stored_style = {
        "f_table_catalog": "",
        "f_table_schema": "",
        "f_table_name": _LAYER,
        "f_geometry_column": "geom",
        "styleName": "hsad",
        "styleQML": style,
        "styleSLD": "",
        "useAsDefault": True,
        "description": "Objects by kind, with their marks",
        "owner": "",
        "ui": "",
        "update_time": np.datetime64("now", "ms"),
    }
    with (
        writing(path),
        tempfile.TemporaryDirectory(prefix="hsad-") as folder,
        warnings.catch_warnings(action="ignore"),  # of a missing CRS
    ):
        draft = Path(folder, "objects.gpkg")
        try:
            pyogrio.raw.write(
                draft,
                shapely.to_wkb(np.array(shapes, object)),
                [_column(cells[name], kind) for name, kind in fields.items()],
                list(fields),
                [np.array([cell is None for cell in cells[name]], bool) for name in fields],
                layer=_LAYER,
                geometry_type="MultiPolygon",
                crs=crs,
                layer_metadata={"hsad_version": __version__, "hsad_format_version": str(VERSION)},
                dataset_options={"VERSION": "1.2"},  # older GDAL warns of any later one
            )
            values = [np.array([value]) for value in stored_style.values()]
            values = [one.astype(object) if one.dtype.kind == "U" else one for one in values]
            pyogrio.raw.write(draft, None, values, list(stored_style), layer=_STYLES, FID="id")
        except RuntimeError as error:  # the root of pyogrio's errors
            raise OSError(str(error)) from error
        staging.write(path, draft.read_bytes())


def _column(cells: list[Any], kind: type) -> Any:
    if kind in (int, float):
        return np.array([cell or 0 for cell in cells], np.int64 if kind is int else float)
    texts = (cell_text(cell).encode(errors="replace").decode() for cell in cells)
    return np.array(list(texts), object)


def is_geopackage(path: Path) -> bool:
    with open(path, "rb") as file:
        return file.read(len(_SQLITE)) == _SQLITE


def object_rows(path: Path) -> Rows:
    """The fields of each object, also if a GIS has saved the layer under another name."""
    layers = _layers(path)
    if not any(rows is not None for rows in layers.values()):
        raise InputError(
            "None of its layers has the fields 'row', 'column' and 'mark'. Give a GeoPackage of "
            "objects that hsad wrote."
        )
    return [row for rows in layers.values() for row in rows or ()]


def check_replaceable(path: Path, new: Iterable[Mapping[str, Any]] | None) -> None:
    """Refuse to replace a GeoPackage that holds a user's work, or that a GIS has open.

    ``new`` are the objects that will be in it, or None while they may yet take over its marks.
    """
    with writing(path):
        if not (path.is_file() and is_geopackage(path)):
            return
    try:
        layers = _layers(path)
    except sqlite3.Error as error:
        raise OutputError(
            f"Cannot tell whether {path} holds marks ({error}). Delete it, or choose another name."
        ) from error
    if others := [name for name, rows in layers.items() if name != _LAYER or rows is None]:
        raise OutputError(
            f"{path} holds the layer {others[0]!r}, which would be lost. Choose another name."
        )
    if new is not None and (lost := _marks(layers.get(_LAYER) or ()) - _marks(new)):
        raise OutputError(
            f"{path} holds {len(lost):,} mark(s) or note(s), which would be lost. Choose another "
            f"name, with {option('marks', str(path))} to carry them over; or delete the file."
        )
    # SQLite would apply the old file's log to the new file.
    if Path(f"{path.resolve()}-wal").exists():
        raise OutputError(f"{path} is open in another program. Close it, or choose another name.")


def _marks(rows: Iterable[Mapping[str, Any]]) -> set[tuple[object, ...]]:
    entries = ((row["row"], row["column"], row["mark"], row.get("note")) for row in rows)
    return {(r, c, mark or "", note or "") for r, c, mark, note in entries if mark or note}


def _layers(path: Path) -> dict[str, Rows | None]:
    """Each layer's rows, or None if they are not objects."""
    layers: dict[str, Rows | None] = {}
    with connect_read_only(path) as database:
        for (name,) in database.execute("SELECT table_name FROM gpkg_contents").fetchall():
            if name != _STYLES:
                rows = database.execute('SELECT * FROM "{}"'.format(name.replace('"', '""')))
                fields = [column[0].lower() for column in rows.description]
                named = (dict(zip(fields, row, strict=True)) for row in rows)
                layers[name] = list(named) if _NEEDED.issubset(fields) else None
                rows.close()
    return layers
