"""Telling the files that hold shapes from those that hold images, and opening them with GDAL."""

import os
import re
import shutil
import sqlite3
import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, Literal

from ..._types import PathLike
from ...errors import InputError
from ..base import signatures
from ..base.text import decode

Kind = Literal["gdal", "table", "envi text", "envi xml"]

_URL_MARKS = re.compile(r"[!;?\t\n]")  # pyogrio parses a path as a URL, and cuts it at these
_SHAPEFILE = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_FOR_GDAL = (".geojson", ".json", ".geojsonl", ".kml", ".kmz", ".gml", ".gpx", ".fgb", ".gdb")


def split_layer(source: PathLike) -> tuple[Path, str | None]:
    """'areas.gpkg:fields' picks a layer, whose name may itself hold colons."""
    text = os.fspath(source)
    if not os.path.exists(text):
        for at in reversed([k for k, letter in enumerate(text) if letter == ":"]):
            if os.path.isfile(text[:at]) or (
                text[:at].endswith(".gdb") and os.path.isdir(text[:at])
            ):
                return Path(text[:at]), text[at + 1 :]
    return Path(text), None


def kind_of(path: Path) -> Kind | None:
    """Which reader of shapes a file is for, or None if it is not for any."""
    suffix = path.suffix.lower()
    if suffix in _SHAPEFILE[:3] or (suffix in _FOR_GDAL and not signatures.is_zarr(path)):
        return "gdal"
    if not path.is_file():
        return None
    if suffix == ".gpkg":
        return None if _holds_only_tiles(path) else "gdal"
    if suffix == ".zip" and zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            return "gdal" if any(n.lower().endswith(".shp") for n in archive.namelist()) else None
    if suffix not in (".xml", ".csv", ".tsv", ".txt", ".roi", ".asc"):
        return None
    start = decode(signatures.start_of(path)).lstrip().lower()
    if "<regionsofinterest" in start:
        return "envi xml"
    if start.startswith(";") and "roi" in start:
        return "envi text"
    is_grid = start.startswith(("ncols", "nrows"))
    return "table" if suffix in (".csv", ".tsv", ".txt") and not is_grid else None


def files_of(path: Path) -> tuple[Path, ...]:
    """A file of shapes, and the others that are read with it."""
    if path.is_dir():
        return (path, *sorted(path.iterdir()))
    if path.suffix.lower() in _SHAPEFILE:
        suffixes = (spelt for suffix in _SHAPEFILE for spelt in (suffix, suffix.upper()))
        return (path, *filter(Path.exists, map(path.with_suffix, suffixes)))
    # While a GIS has a GeoPackage open, its latest edits are in the log beside it.
    log = Path(f"{path}-wal")
    return (path, log) if log.exists() and log.stat().st_size else (path,)


@contextmanager
def opened_by_gdal(path: Path) -> Iterator[Path]:
    """A name by which pyogrio finds the file. Its errors inside the block become ours."""
    from pyogrio.errors import DataLayerError, DataSourceError

    if path.suffix.lower() in _SHAPEFILE:
        present = {file.suffix.lower() for file in files_of(path)}
        if lacking := [path.with_suffix(s).name for s in _SHAPEFILE[:2] if s not in present]:
            raise InputError(f"A shapefile needs {lacking[0]} beside it. Copy all of its files.")
    try:
        # GDAL warns of what is repaired and reported later, such as a ring that is not closed.
        with warnings.catch_warnings(action="ignore"):
            if not _URL_MARKS.search(str(path.absolute())):
                yield path.absolute()
                return
            with tempfile.TemporaryDirectory(prefix="hsad-") as folder:
                copy: Any = shutil.copytree if path.is_dir() else shutil.copyfile
                for file in [path] if path.is_dir() else files_of(path):
                    copy(file, Path(folder, _URL_MARKS.sub("_", file.name)))
                yield Path(folder, _URL_MARKS.sub("_", path.name))
    except (DataSourceError, DataLayerError) as error:
        cause = (
            str(error)
            .replace(str(path.absolute()), path.name)
            .split("; It might help")[0]
            .strip(" .")[:200]
        )
        raise InputError(f"{path}: Cannot read its shapes ({cause}). Export it again.") from error


def connect_read_only(path: Path) -> closing[sqlite3.Connection]:
    """A GeoPackage as the SQLite database that it is."""
    connection = sqlite3.connect(path)
    connection.execute("PRAGMA query_only = ON")  # with mode=ro, SQLite leaves its log behind
    return closing(connection)


def _holds_only_tiles(path: Path) -> bool:
    with suppress(sqlite3.Error), connect_read_only(path) as database:
        kinds = {kind for (kind,) in database.execute("SELECT data_type FROM gpkg_contents")}
        return "features" not in kinds and bool(kinds & {"tiles", "2d-gridded-coverage"})
    return False
