"""A folder with a file to a band, such as B001.TIF, B002.TIF, and so on."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress, takewhile
from pathlib import Path

import numpy as np

from ...errors import HsadError, InputError
from ...image import arrays
from ...image.cube import Cube
from ...image.georeference import Grid
from ..base import metadata
from ..base.request import Request
from ..base.stack import stack
from ..table import read_file
from . import alignment, cameras

PICTURES = (".png", ".bmp", ".jpg", ".jpeg", ".pgm")
SUFFIXES = (".tif", ".tiff", ".jp2", ".hdr", *PICTURES)
_NUMBER = re.compile(r"\d+(?:\.\d+)?")
_FEWEST = 3


def series_among(files: Sequence[Path]) -> list[list[Path]]:
    """The runs of single-band images whose names differ only in numbers, each in order."""
    alike: dict[tuple[str, str], list[Path]] = defaultdict(list)
    for file in files:
        if file.suffix.lower() in SUFFIXES and _numbers(file):
            pattern = _NUMBER.sub("#", cameras.numbered_stem(file))
            alike[pattern.lower(), file.suffix.lower()].append(file)
    runs = [sorted(run, key=_numbers) for run in alike.values() if len(run) >= _FEWEST]
    return [run for run in runs if _are_bands(run)]


def band_count(file: Path) -> int:
    """The bands in a file, or 0 if it holds no image that can be opened."""
    try:
        return _read_band(file).shape[2]
    except HsadError:
        return 0


def _are_bands(run: list[Path]) -> bool:
    """Judged by a few. One that is damaged or has more bands is named when all are read."""
    counts = [band_count(file) for file in (run[0], run[len(run) // 2], run[-1])]
    return max(counts) == 1


def _numbers(file: Path) -> list[float]:
    return [float(number) for number in _NUMBER.findall(cameras.numbered_stem(file))]


def _read_band(file: Path) -> Cube:
    """A file's image. A grey picture that was saved in colour counts as one band."""
    cube = read_file(file, Request())
    if file.suffix.lower() in PICTURES and cube.shape[2] == 3:
        colours = cube.stored()
        if (colours == colours[..., :1]).all():
            return Cube(
                arrays.Joined([cube.source], [0]), cube.format, cube.files, valid=cube.valid
            )
    return cube


def join(folder: Path, run: list[Path]) -> Cube:
    """The files of a series as the bands of one cube."""
    numbers = np.array([_numbers(file) for file in run])
    varying = [column for column in numbers.T if np.ptp(column)]
    if not varying or any(len(set(column)) < len(run) for column in varying[:1]):
        raise InputError(
            f"The numbers in {run[0].name} to {run[-1].name} repeat, so these are the bands of "
            "several scenes. Give each scene a folder of its own."
        )
    parts = [_read_band(file) for file in run]
    for file, part in zip(run, parts, strict=True):
        if part.shape[2] > 1:
            raise InputError(
                f"{file.name} has {part.shape[2]} bands, and the files around it have one each. "
                "Move it elsewhere."
            )
    files = dict.fromkeys(file for part in parts for file in part.files)
    sentinel = cameras.sentinel_bands(run)
    notes = [] if sentinel else _gaps(run, varying[0])
    lenses = _lenses(run)
    if lenses:
        run, parts, lenses, left_out = _without_extras(run, parts, lenses)
        notes += left_out
    names = [file.name for file in run]
    cube = stack(parts, names)
    if lenses and cube.transform is None:
        parts, aligning = alignment.aligned(parts, names)
        cube, notes = stack(parts, names), notes + aligning
    elif not sentinel:
        notes += alignment.misalignment(parts, names)
    cube = replace(cube, format=f"{cube.format}, a file to a band", files=(folder, *files))
    cube = cube.noting(
        f"Read {len(run)} files, {run[0].name} to {run[-1].name}, as the bands of one cube. To "
        "score them one by one, name the files instead of their folder.",
        *notes,
        *_other_grids(run, parts),
    )
    if cube.wavelengths is not None:
        return cube
    if sentinel:
        cube = cube.noting("Took Sentinel-2's nominal wavelengths, by the files' names.")
    if known := sentinel or [(lens.wavelength, lens.width) for lens in lenses]:
        centres, widths = np.transpose(known)
        return metadata.with_wavelengths(cube, centres, "nm", widths if widths.all() else None)
    return _with_wavelengths(cube, run, varying)


def _lenses(run: list[Path]) -> list[cameras.Lens]:
    """Each file's lens, or none unless every file names its own."""
    lenses = list(takewhile(bool, map(cameras.lens_of, run)))
    return list(filter(None, lenses)) if len(set(lenses)) == len(run) else []


def _without_extras(
    run: list[Path], parts: list[Cube], lenses: list[cameras.Lens]
) -> tuple[list[Path], list[Cube], list[cameras.Lens], list[str]]:
    """Without the thermal and panchromatic images that are not of the others' size."""
    extra = [
        lens.is_extra and p.shape != parts[0].shape for lens, p in zip(lenses, parts, strict=True)
    ]
    kept = [not flag for flag in extra]
    notes = [
        f"Left out {file.name}: it is the {lens.name} image, of another size."
        for file, lens in compress(zip(run, lenses, strict=True), extra)
    ]
    return [*compress(run, kept)], [*compress(parts, kept)], [*compress(lenses, kept)], notes


def _gaps(run: list[Path], numbers: np.ndarray) -> list[str]:
    """A note on where the numbering skips, if it otherwise goes up evenly."""
    steps = np.diff(numbers)
    usual = np.isclose(steps, steps.min())
    if 2 * usual.sum() < len(steps) and numbers.max() >= 300:
        return []  # wavelengths that are not evenly spaced
    gaps = []
    for k in np.flatnonzero(steps > 1.5 * steps.min()):
        first, last = numbers[k] + steps.min(), numbers[k + 1] - steps.min()
        absent = f"{first:g}" if last <= first else f"{first:g} to {last:g}"
        gaps.append(f"{absent} (between {run[k].name} and {run[k + 1].name})")
    if not gaps:
        return []
    listed = ", ".join(gaps[:5]) + (", ..." if gaps[5:] else "")
    return [f"The numbering has {len(gaps)} gap(s). Missing: {listed}."]


def _other_grids(run: list[Path], parts: list[Cube]) -> list[str]:
    if not isinstance(parts[0].georeference, Grid):
        return []
    odd = [
        f.name for f, part in zip(run, parts, strict=True) if part.transform != parts[0].transform
    ]
    if not odd:
        return []
    return [
        f"{len(odd)} file(s), {odd[0]} first, are not on the grid of {run[0].name}, which was "
        "taken for all. If they show other ground, they are not bands of this scene."
    ]


def _with_wavelengths(cube: Cube, run: list[Path], varying: list[np.ndarray]) -> Cube:
    cube = metadata.with_named_wavelengths(cube, [file.stem for file in run])
    if cube.wavelengths is None and metadata.could_be_wavelengths(varying[-1].tolist()):
        return metadata.with_wavelengths(cube, varying[-1])
    return cube
