"""The marks that a run was given, checked against its cube before any pixel is read."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..._types import Bools, Floats, PathLike
from ...errors import InputError, prefix_errors_with
from ...image.cube import Cube, describe_shape
from ...io.manifest import Manifest
from ...io.spectra.resampling import Bands, resample
from ...scene.opening import OpenedScene
from .files import read_marks
from .mark import Mark

_LEAST_COVER = 0.2  # of the bands in use; a camera without SWIR covers 0.3 of an airborne sensor's
_SAME_PLACE = 1e-4  # degrees
OWN_CUBE = "A table's marks fit only the cube that it came from; the report's 'Save marks' fit any."


@dataclass(frozen=True)
class GivenMarks:
    marks: tuple[Mark, ...] = ()
    """In the order given. One without spectra is of this cube, and has its name if that is sure."""
    manifest: Manifest = field(default_factory=Manifest)
    notes: tuple[str, ...] = ()

    @staticmethod
    def read(files: Iterable[PathLike], opened: OpenedScene, shared: bool = False) -> "GivenMarks":
        """If the files are ``shared`` by many cubes, a table counts only for those it names."""
        paths, marks, notes = [Path(file) for file in files], list[Mark](), list[str]()
        for path in paths:
            found = read_marks(path)
            with prefix_errors_with(path):
                if not found:
                    said = ["It holds no marks."]
                elif found[0].spectra is None:
                    found, said = _placed(found, path, opened.whole, shared), []
                else:
                    said = check_bands(found, opened.cube)
            marks += found
            notes += (f"{path.name}: {note}" for note in said)
        return GivenMarks(tuple(marks), Manifest.of("marks", paths), tuple(notes))


def read_shared(files: Iterable[Path], cubes: Sequence[str]) -> list[Mark]:
    """A campaign's marks. A table that is for none of its cubes is refused."""
    marks = []
    for path in files:
        marks += (found := read_marks(path))
        placed = [mark for mark in found if mark.spectra is None]
        if placed and not any(_names_cube(m, path, cube) for m in placed for cube in cubes):
            raise InputError(
                f"{path} does not say which of the cubes it came from. Name it as the report does, "
                f"such as {Path(cubes[0]).stem}-marks{path.suffix}. {OWN_CUBE}"
            )
    return marks


def file_name(cube: Cube) -> str | None:
    return cube.files[0].name if cube.files else None


def _names_cube(mark: Mark, table: Path, name: str) -> bool:
    """Whether a table's mark is for the cube of this name. Reports export CUBE-marks.csv."""
    if mark.cube:
        return Path(mark.cube).stem == Path(name).stem
    return table.name.startswith((f"{Path(name).stem}-marks", f"{Path(name).stem}-objects."))


def on_bands(
    spectra: Floats,
    wavelengths: Floats | None,
    count: int,
    centres: Floats | None,
    widths: Floats | None = None,
) -> Floats:
    """Spectra of shape (..., their bands) on ``count`` other bands, NaN in those that they lack."""
    if wavelengths is None or centres is None:
        same = spectra.shape[-1] == count
        return spectra if same else np.full((*spectra.shape[:-1], count), np.nan)
    if np.array_equal(wavelengths, centres, equal_nan=True):
        return spectra
    rows = spectra.reshape(-1, len(wavelengths))
    return resample(rows, Bands(wavelengths), Bands(centres, widths)).reshape(
        *spectra.shape[:-1], count
    )


def covers(spectra: Floats) -> Bools:
    """Which of these spectra have enough of their bands to be compared."""
    count = spectra.shape[-1]
    return np.isfinite(spectra).sum(axis=-1) >= max(_LEAST_COVER * count, min(count, 2))


def marks_on_bands(marks: Sequence[Mark], cube: Cube) -> Floats:
    """The marks' spectra on a cube's bands in use, shape (marks, 3, bands).

    Those that cannot be matched are all NaN.
    """
    values = np.empty((len(marks), 3, len(cube.bands)))
    for members in _by_sensor(marks):
        spectra, theirs = np.array([marks[k].spectra for k in members]), marks[members[0]]
        ours = on_bands(spectra, theirs.wavelengths, cube.shape[2], cube.wavelengths, cube.widths)
        values[members] = ours[..., cube.bands]
    values[~covers(values)] = np.nan
    return values


def check_bands(marks: Sequence[Mark], cube: Cube) -> list[str]:
    """Say how the marks' bands are matched to the cube's. If none can be, refuse them."""
    covered, notes = np.isfinite(marks_on_bands(marks, cube)[:, 0]).sum(axis=1), []
    ours = _described(cube.shape[2], cube.wavelengths)
    for members in _by_sensor(marks):
        first, most = marks[members[0]], covered[members].max()
        assert first.spectra is not None
        theirs = _described(first.spectra.shape[1], first.wavelengths)
        by_wavelength = first.wavelengths is not None and cube.wavelengths is not None
        if not covered.any():
            way = f"Give both their wavelengths, or use marks of {cube.shape[2]} bands"
            if by_wavelength or first.spectra.shape[1] == cube.shape[2]:
                way = "They share too few. Use marks from a sensor of the cube's range"
            raise InputError(
                f"The bands of its marks ({theirs}) cannot be matched to those of "
                f"{file_name(cube) or 'the cube'} ({ours}). {way}."
            )
        if not most:
            notes.append(f"Left out {len(members):,} mark(s) of {theirs}, which cannot be matched.")
        elif theirs != ours:
            how = "Resampled" if by_wavelength else "Matched, band by band,"
            notes.append(
                f"{how} marks of {theirs} to the cube's bands. They cover {most} of the "
                f"{len(cube.bands)} in use."
            )
    return list(dict.fromkeys(notes))


def _by_sensor(marks: Sequence[Mark]) -> list[list[int]]:
    """The indices of the marks that share their bands."""
    groups: dict[bytes | int, list[int]] = {}
    for index, mark in enumerate(marks):
        assert mark.spectra is not None
        key = mark.spectra.shape[1] if mark.wavelengths is None else mark.wavelengths.tobytes()
        groups.setdefault(key, []).append(index)
    return list(groups.values())


def _described(count: int, wavelengths: Floats | None) -> str:
    if wavelengths is None or np.isnan(wavelengths).all():
        return f"{count} bands without wavelengths"
    return f"{count} bands at {np.nanmin(wavelengths):.0f}-{np.nanmax(wavelengths):.0f} nm"


def _placed(marks: list[Mark], table: Path, whole: Cube, shared: bool) -> list[Mark]:
    """Those of a table's marks that are for this cube, if they fit it."""
    name = file_name(whole)
    if named := [mark for mark in marks if name and _names_cube(mark, table, name)]:
        marks = [replace(mark, cube=name) for mark in named]
    elif shared:
        return []
    elif name and marks[0].cube:
        raise InputError(f"Its marks are of {marks[0].cube}, not of {name}. {OWN_CUBE}")
    return [_checked_place(mark, whole) for mark in marks]


def _checked_place(mark: Mark, whole: Cube) -> Mark:
    row, column = np.subtract(mark.position, whole.origin)
    where = f"Its mark at row {mark.row}, column {mark.column}"
    if not (0 <= row < whole.shape[0] and 0 <= column < whole.shape[1]):
        size = describe_shape(whole.shape[:2])
        raise InputError(f"{where} lies outside the {size} image. {OWN_CUBE}")
    place = whole.georeference and whole.georeference.lonlat(row[None], column[None])
    if not (mark.lonlat and place):
        return mark
    if np.abs(np.ravel(place) - mark.lonlat).max() > _SAME_PLACE:
        raise InputError(f"{where} has another longitude and latitude in this cube. {OWN_CUBE}")
    return replace(mark, cube=file_name(whole) or "")
