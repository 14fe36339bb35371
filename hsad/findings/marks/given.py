"""The marks that a run was given, checked against its cube before any pixel is read."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..._types import Floats, PathLike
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


def check_shared(files: Iterable[Path], cubes: Sequence[str]) -> None:
    """Refuse a damaged file, or a table that is for none of a campaign's cubes."""
    for path in files:
        placed = [mark for mark in read_marks(path) if mark.spectra is None]
        if placed and not any(_names_cube(m, path, cube) for m in placed for cube in cubes):
            raise InputError(
                f"{path} does not say which of the cubes it came from. Name it as the report does, "
                f"such as {Path(cubes[0]).stem}-marks{path.suffix}. {OWN_CUBE}"
            )


def file_name(cube: Cube) -> str | None:
    return cube.files[0].name if cube.files else None


def _names_cube(mark: Mark, table: Path, name: str) -> bool:
    """Whether a table's mark is for the cube of this name. Reports export CUBE-marks.csv."""
    if mark.cube:
        return Path(mark.cube).stem == Path(name).stem
    return table.name.startswith((f"{Path(name).stem}-marks", f"{Path(name).stem}-objects."))


def on_bands(spectra: Floats, wavelengths: Floats | None, cube: Bands | int) -> Floats:
    """Spectra of shape (..., their bands) on another cube's, NaN in those that they lack.

    ``cube`` is its bands, or their number if it has no wavelengths.
    """
    count = cube if isinstance(cube, int) else len(cube.centres)
    if wavelengths is None or isinstance(cube, int):
        same = spectra.shape[-1] == count
        return spectra if same else np.full((*spectra.shape[:-1], count), np.nan)
    resampled = resample(spectra.reshape(-1, len(wavelengths)), Bands(wavelengths), cube)
    return resampled.reshape(*spectra.shape[:-1], count)


def bands_of(cube: Cube) -> Bands | int:
    return cube.shape[2] if cube.wavelengths is None else Bands(cube.wavelengths, cube.widths)


def marks_on_bands(marks: Sequence[Mark], cube: Cube) -> Floats:
    """The marks' spectra on all of a cube's bands, shape (marks, 3, bands)."""
    values = np.empty((len(marks), 3, cube.shape[2]))
    for members in _by_sensor(marks):
        spectra = np.array([marks[index].spectra for index in members])
        values[members] = on_bands(spectra, marks[members[0]].wavelengths, bands_of(cube))
    return values


def covers(spectra: Floats) -> bool:
    """Whether each of these spectra has enough of its bands to be compared."""
    count = spectra.shape[-1]
    return bool(np.isfinite(spectra).sum(axis=-1).min() >= max(_LEAST_COVER * count, min(count, 2)))


def check_bands(marks: Sequence[Mark], cube: Cube) -> list[str]:
    """Refuse marks whose bands cannot be matched to the cube's, and say how the others were."""
    values, notes = marks_on_bands(marks, cube)[..., cube.bands], []
    for members in _by_sensor(marks):
        first = marks[members[0]]
        assert first.spectra is not None
        theirs = _described(first.spectra.shape[1], first.wavelengths)
        ours = _described(cube.shape[2], cube.wavelengths)
        covered = f"{np.isfinite(values[members[0], 0]).sum()} of the {len(cube.bands)} in use"
        by_wavelength = first.wavelengths is not None and cube.wavelengths is not None
        if not covers(values[members]):
            cause = f"Both need wavelengths to be resampled, or else {cube.shape[2]} bands"
            if by_wavelength or first.spectra.shape[1] == cube.shape[2]:
                cause = f"They cover only {covered}. Use marks from a sensor of the cube's range"
            raise InputError(
                f"The bands of its marks ({theirs}) cannot be matched to those of "
                f"{file_name(cube) or 'the cube'} ({ours}). {cause}."
            )
        if theirs != ours:
            how = "Resampled" if by_wavelength else "Matched, band by band,"
            notes.append(f"{how} marks of {theirs} to the cube's bands. They cover {covered}.")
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
