"""Whether a folder is one cube or many, and making file names from users' text."""

import os
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from ..image.cube import Cube
from ..notes import either, option
from . import archives, band_files, recordings
from .base.guard import reading
from .base.request import Request
from .base.signatures import is_zarr
from .formats import envi
from .products import dlr
from .table import read_file

_CUBES = (".mat", ".hdr", ".tif", ".tiff", ".h5", ".hdf5", ".he5", ".nc", ".npy", ".npz")
_MASK_NAME = re.compile(r"(.+)[-_.](gt|truth|labels?|mask|map)", re.I)
_MOST_COLOURS = 4


def cubes_in(folder: Path) -> dict[Path, Path | None]:
    """The cubes in a folder by suffix, each with its labels if they lie beside it as NAME_gt.*.

    A Zarr store, a recording, or a folder with a file to a band, is its own only cube.
    """
    with reading(folder):
        if is_zarr(folder) or _band_series(folder):
            return {folder: None}
        entries = _entries(folder)
        cubes = _whole_cubes(entries)
        if _recorded_scan(folder, cubes):
            return {folder: None}
        inner = (
            entry for entry in entries if entry.is_dir() and os.access(entry, os.R_OK | os.X_OK)
        )
        return cubes | dict.fromkeys(filter(recordings.recorded_scan, inner))


def read_folder(folder: Path, request: Request) -> Cube:
    """The one cube that a folder is or holds."""
    if is_zarr(folder):
        return read_file(folder, request)
    series = _band_series(folder)
    if len(series) > 1:
        listed = "; ".join(f"{run[0].name} to {run[-1].name}" for run in series[:5])
        raise InputError(
            f"It holds {len(series)} series of bands: {listed}. Give each a folder of its own."
        )
    if series:
        request.refuse_variable("a file to a band")
        return band_files.join(folder, series[0]).noting(*_left_out(folder, series[0]))
    cubes = list(_whole_cubes(_entries(folder)))
    if scan := _recorded_scan(folder, cubes):
        cube, headers = read_file(scan, request), recordings.references_beside(scan).values()
        references = [file for header in headers for file in (header, envi.find_data(header))]
        return replace(cube, files=(*cube.files, *references))
    if len(cubes) > 1:
        cubes = [cube for cube in cubes if not _is_mask_or_preview(cube)] or cubes
    if not cubes:
        raise InputError(f"{folder} is a folder with no cube directly in it. Name the cube's file.")
    if len(cubes) > 1 or archives.is_archive(cubes[0]):
        others = either(python="", command=", or give --output-dir DIR to work through them all")
        raise InputError(
            f"{folder} is a folder of {len(cubes)} cube(s), such as {cubes[0].name}. "
            f"Name one{others}."
        )
    return read_file(cubes[0], request)


def _recorded_scan(folder: Path, cubes: Iterable[Path]) -> Path | None:
    """The scan of a recording that has no other cube in it."""
    scan = recordings.recorded_scan(folder)
    return scan if scan and set(cubes) <= {scan} else None


def _is_mask_or_preview(file: Path) -> bool:
    bands = band_files.band_count(file)
    return bands <= _MOST_COLOURS if bands else _MASK_NAME.fullmatch(f"a_{file.stem}") is not None


def read_unpacked(top: Path, request: Request) -> Cube:
    """The one cube anywhere in an unpacked archive. The variable may name its file."""
    cubes = [cube for cube in _cubes_below(top) if not archives.is_archive(cube)]
    names = {cube: cube.relative_to(top).as_posix() for cube in cubes}
    if named := [cube for cube in cubes if request.variable in (names[cube], cube.name)]:
        cubes, request = named, Request(None, request.shape)
    if len(cubes) > 1:
        spectral = [c for c in cubes if c.is_dir() or band_files.band_count(c) > _MOST_COLOURS]
        cubes = spectral or cubes
    if not cubes:
        raise InputError(
            "There is no cube in this archive, and archives inside it are not opened. Unpack it, "
            "and give the cube's file."
        )
    if len(cubes) > 1:
        listed = ", ".join(names[cube] for cube in cubes[:12]) + (", ..." if cubes[12:] else "")
        raise InputError(
            f"It holds {len(cubes)} cubes: {listed}. Choose one with {option('variable')}, or "
            "unpack it."
        )
    cube = read_folder(cubes[0], request) if cubes[0].is_dir() else read_file(cubes[0], request)
    return cube.noting(f"Read {names[cubes[0]]} in the archive.") if len(names) > 1 else cube


def _cubes_below(folder: Path) -> list[Path]:
    cubes = list(cubes_in(folder))
    if cubes == [folder]:
        return cubes
    inner = [entry for entry in _entries(folder) if entry.is_dir() and entry not in cubes]
    return cubes + [cube for entry in inner for cube in _cubes_below(entry)]


def _entries(folder: Path) -> list[Path]:
    return sorted(entry for entry in folder.iterdir() if not entry.name.startswith("."))


def _whole_cubes(entries: list[Path]) -> dict[Path, Path | None]:
    files = [entry for entry in entries if entry.is_file() and not dlr.is_layer(entry)]
    cubes = [_main_file(file) for file in files if file.suffix.lower() in _CUBES]
    cubes += [entry for entry in entries if entry.is_dir() and is_zarr(entry)]
    # A label or a zip often lies beside the same cube in another form.
    stems = {cube.stem.lower() for cube in cubes}
    cubes += [f for f in files if f.stem.lower() not in stems and _wraps_a_cube(f)]
    found: dict[Path, Path | None] = dict.fromkeys(sorted(recordings.without_references(cubes)))
    by_stem = {path.stem: path for path in found}
    for path in files:
        match = _MASK_NAME.fullmatch(path.stem)
        if match and match[1] in by_stem and path.suffix.lower() in (*_CUBES, ".png", ".bmp"):
            found.pop(path, None)
            found[by_stem[match[1]]] = path
    return found


def _main_file(file: Path) -> Path:
    """The file that stands for a cube in several: a TIFF for its header, an XML for two images."""
    if dlr.detector(file) and len(dlr.images(file)) == 2:
        return dlr.metadata_file(file) or file
    if file.suffix.lower() == ".hdr" and envi.layout(file) == "image":
        image = envi.partners(file)[1]
        return image if image.suffix.lower() in _CUBES else file
    return file


def _wraps_a_cube(file: Path) -> bool:
    if file.suffix.lower() == ".zip":
        return any(
            name.lower().endswith((*_CUBES, ".zarray", "zarr.json"))
            for name in archives.names_in(file)
        )
    return file.suffix.lower() == ".lbl" and band_files.band_count(file) > 1


def _band_series(folder: Path) -> list[list[Path]]:
    """The runs of band files, unless whole cubes lie among them, whose masks or maps they are."""
    entries = _entries(folder)
    cubes = _whole_cubes(entries)
    labels = set(cubes.values())
    files = [_main_file(e) for e in entries if e.is_file() and e not in labels]
    series = band_files.series_among(list(dict.fromkeys(files)))
    if not series:
        return []
    others = cubes.keys() - {file for run in series for file in run}
    spectral = (cube.is_dir() or band_files.band_count(cube) > _MOST_COLOURS for cube in others)
    return [] if any(spectral) else series


def _left_out(folder: Path, run: list[Path]) -> list[str]:
    suffix = run[0].suffix.lower()
    names = [e.name for e in _entries(folder) if e.suffix.lower() == suffix and e not in run]
    if not names:
        return []
    listed = ", ".join(names[:8]) + (", ..." if names[8:] else "")
    return [f"Left out {listed}: not named like the bands."]


def safe_name(text: str) -> str:
    """Text as one file name that is legal everywhere."""
    return re.sub(r'[<>:"/\\|?*\x00-\x1f]|^\.|[. ]$', "_", text[:150]) or "_"
