"""Named spectra as CSV, and as an ENVI spectral library."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..._types import Floats
from ...errors import OutputError
from ...image.cube import Cube
from .staging import Staging
from .tables import csv_lines

_FILE_TYPE = "ENVI Spectral Library"


@dataclass(frozen=True)
class CubeSpectra:
    """Spectra in every band of a cube, so that they fit it band for band. Dropped ones are NaN."""

    cube: Cube
    names: Sequence[str]
    values: Floats


def write_csv(spectra: CubeSpectra, path: Path, staging: Staging) -> None:
    """A column to a spectrum, as spreadsheets plot them."""
    wavelengths = spectra.cube.wavelengths
    axis = np.arange(spectra.cube.shape[2]) if wavelengths is None else wavelengths
    header = ["band" if wavelengths is None else "wavelength_nm", *spectra.names]
    rows = ([at, *band.tolist()] for at, band in zip(axis.tolist(), spectra.values.T, strict=True))
    with staging.open(path) as file:
        file.writelines(line.encode() for line in csv_lines(header, rows))


def write_envi(spectra: CubeSpectra, path: Path, staging: Staging) -> None:
    cube = spectra.cube
    fields: dict[str, object] = {
        "description": "{Mean spectra of objects, by hsad}",
        "samples": cube.shape[2],
        "lines": len(spectra.names),
        "bands": 1,
        "header offset": 0,
        "file type": _FILE_TYPE,
        "data type": 5,
        "interleave": "bsq",
        "byte order": 0,
    }
    if spectra.names:
        fields["spectra names"] = _braced(spectra.names)
    if cube.wavelengths is not None:
        fields["wavelength units"] = "Nanometers"
        fields["wavelength"] = _braced(cube.wavelengths.tolist())
    if cube.widths is not None:
        fields["fwhm"] = _braced(cube.widths.tolist())
    fields["bbl"] = _braced(int(band not in cube.dropped) for band in range(cube.shape[2]))
    staging.write(path, spectra.values.astype("<f8").tobytes())
    lines = "".join(f"{key} = {value}\n" for key, value in fields.items())
    staging.write(header_path(path), "ENVI\n" + lines)


def header_path(library: Path) -> Path:
    return library.with_suffix(".hdr")


def check_header(library: Path) -> None:
    """The header's name is implied, so the user may not know that an image has it."""
    header = header_path(library)
    try:
        text = header.read_bytes().lower()
    except OSError:
        return
    if _FILE_TYPE.lower().encode() not in text:
        raise OutputError(
            f"{library} would replace {header}, which belongs to another file. Choose another name."
        )


def _braced(items: Iterable[object]) -> str:
    return "{\n " + ",\n ".join(map(str, items)) + "}"
