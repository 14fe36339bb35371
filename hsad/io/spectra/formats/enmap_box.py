"""EnMAP-Box libraries: GeoJSON, GeoPackage or CSV, with a spectrum in a feature's attribute.

A profile is a JSON object with the values 'y', and perhaps 'x', 'xUnit', 'yUnit' and 'bbl'.
"""

import csv
import io
import json
import re
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import numpy as np

from ....errors import InputError
from ..axes import counts
from ..file import LibraryFile
from ..library import Axis, Library, Reference, without_fill

NAME = "EnMAP-Box"
_SQLITE = b"SQLite format 3\0"
_JSON = re.compile(r'\A\s*\{\s*"|"features"\s*:\s*\[')
_IN_CSV = re.compile(r'([,;\t\n])"\{\s*""(?:[xy]|[xy]Unit|bbl)""')


def matches(file: LibraryFile) -> bool:
    return file.start.startswith(_SQLITE) or bool(
        _JSON.search(file.head) or _IN_CSV.search(file.head)
    )


def read(file: LibraryFile) -> Library:
    spectra, axes = [], dict[tuple[bytes, str], Axis]()
    for number, attributes in enumerate(_features(file), 1):
        profiles = {key: found for key, value in attributes.items() if (found := _profile(value))}
        names = (value for key, value in attributes.items() if str(key).lower() == "name")
        name = str(next(names, None) or f"{file.path.stem} {number}")
        for key, profile in profiles.items():
            label = name if len(profiles) == 1 else f"{name} {key}"
            # An imported ASD file keeps its white reference in a field of its own.
            incidental = len(profiles) > 1 and key.lower() == "reference"
            spectra.append(_spectrum(label, profile, incidental, axes))
    if not spectra:
        raise InputError(
            "It has no spectral profiles in JSON, as the EnMAP-Box writes them. Export the "
            "library from there as GeoJSON or as an ENVI library."
        )
    return Library(spectra)


def _features(file: LibraryFile) -> Iterator[Mapping[str, Any]]:
    if file.start.startswith(_SQLITE):
        yield from _rows(file.path)
    elif _JSON.search(file.head):
        try:
            features = json.loads(file.text).get("features")
        except (ValueError, RecursionError) as error:
            raise InputError(f"It is not valid JSON ({error}). Export it again.") from None
        for feature in features if isinstance(features, list) else ():
            if isinstance(feature, dict) and isinstance(feature.get("properties"), dict):
                yield feature["properties"]
    else:
        separator = max(",;\t", key=file.head.partition("\n")[0].count)
        yield from csv.DictReader(io.StringIO(file.text), delimiter=separator)


def _rows(path: Path) -> Iterator[Mapping[str, Any]]:
    # Unless QGIS has it open, SQLite is kept from leaving files of its own beside it.
    mode = "mode=ro" if Path(f"{path}-wal").exists() else "immutable=1"
    with closing(sqlite3.connect(f"{path.absolute().as_uri()}?{mode}", uri=True)) as database:
        database.row_factory = sqlite3.Row
        tables = database.execute(
            "SELECT name FROM sqlite_master JOIN gpkg_contents ON name = table_name "
            "WHERE type = 'table' AND data_type IN ('features', 'attributes')"
        )
        for (table,) in tables.fetchall():
            quoted = table.replace('"', '""')
            yield from map(dict, database.execute(f'SELECT * FROM "{quoted}"'))


def _profile(value: Any) -> dict[str, Any] | None:
    if isinstance(value, str | bytes) and value.lstrip()[:1] in ("{", b"{"):
        with suppress(ValueError, RecursionError):
            value = json.loads(value)
    return value if isinstance(value, dict) and value.get("y") else None


def _spectrum(
    name: str, profile: dict[str, Any], incidental: bool, axes: dict[tuple[bytes, str], Axis]
) -> Reference:
    """``axes`` lets spectra share theirs, so that they are resampled together."""
    try:
        lists = [profile["y"], profile.get("x") or profile["y"], profile.get("bbl") or profile["y"]]
        values, positions, good = without_fill(np.array(lists, float).reshape(3, len(lists[0])))
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"In the profile {name!r}, 'x', 'y' and 'bbl' are not equally long lists of numbers. "
            "Correct it, or leave it out."
        ) from None
    if profile.get("bbl"):
        values[good == 0] = np.nan
    if profile.get("yUnit") == "%":
        values /= 100
    axis, unit = None, str(profile.get("xUnit") or "")
    if profile.get("x") and not counts(positions):
        axis = axes.setdefault((positions.tobytes(), unit), Axis(positions, unit or None))
    return Reference(name, values, axis, incidental)
