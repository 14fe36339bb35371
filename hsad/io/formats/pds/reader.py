"""Opens a planetary cube by its label or by its data file.

PDS3 arrays are read here, because GDAL takes several of their layouts and types for others. GDAL
gives their map projection, and reads PDS4 and JPEG 2000.
"""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ....errors import InputError, MissingFileError
from ....image.cube import Cube
from ...base import metadata
from ...base.guard import reading
from ...base.request import Request
from .. import envi, raster
from ..gdal.array import open_raster
from ..gdal.place import with_place
from .label import Array, Label, find_label
from .layout import band_count, stored_cube
from .values import with_pds4_constants, with_values


def read(path: Path, request: Request) -> Cube:
    """Open the array in the file that was named, or a label's array with the most bands."""
    request.refuse_variable("PDS")
    label = Label(find_label(path) or path)
    arrays = [a for a in label.arrays if path in (label.path, label.file_named(a.place.file))]
    if label.is_pds4 or label.keywords.word("ENCODING_TYPE") == "JP2":
        data, cube = path, _read_by_gdal(label, request)
    elif arrays:
        array = max(arrays, key=band_count)
        data = label.data_file(array)
        cube = _read_array(label, array, data)
    else:
        raise InputError(
            f"The PDS label {label.path.name} points to no IMAGE or QUBE. If the data are a raw "
            "cube, describe them in an ENVI header beside them, and give that."
        )
    centres, widths = (label.keywords.numbers(f"BAND_BIN_{key}") for key in ("CENTER", "WIDTH"))
    cube = metadata.with_wavelengths(
        cube, centres, label.keywords.word("BAND_BIN_UNIT").lower(), widths
    )
    if header := envi.find_header(data):
        cube = raster.with_header_beside(cube, header)
    files = path, label.path, data, *label.included, *cube.files
    return replace(cube, files=tuple(dict.fromkeys(files)))


def _read_array(label: Label, array: Array, data: Path) -> Cube:
    absent = (
        f"{label.path.name} includes {', '.join(label.absent)}, which is not beside it. Copy "
        "that from the archive's LABEL folder."
    )
    if label.absent and not {"CORE_ITEM_TYPE", "SAMPLE_TYPE"} & array.keywords.keys():
        raise MissingFileError(absent)
    cube = with_values(stored_cube(array, label.path, data), array.keywords)
    return _placed(cube.noting(absent) if label.absent else cube, label)


def _placed(cube: Cube, label: Label) -> Cube:
    """With the place that GDAL finds in the label or in a sidecar, if it can open the label."""
    with suppress(InputError), reading(label.path), open_raster(label.path.resolve()) as dataset:
        if dataset.shape == cube.shape[:2]:
            sidecars = [Path(name) for name in dataset.files if Path(name).is_file()]
            known = {file.resolve() for file in cube.files}
            more = tuple(file for file in sidecars if file.resolve() not in known)
            return with_place(replace(cube, files=cube.files + more), dataset)
    if "MAP_PROJECTION_TYPE" in label.keywords:
        return cube.noting("GDAL cannot read the label's map projection, so it is not placed.")
    return cube


def _read_by_gdal(label: Label, request: Request) -> Cube:
    try:
        with reading(label.path):
            return with_pds4_constants(raster.read(label.path, request), label.text)
    except InputError as error:
        cause = str(error.__cause__ or error)[:200]
        raise InputError(
            f"GDAL cannot parse the PDS label {label.path.name} ({cause}). If the image is raw "
            "values, describe it in an ENVI header beside it, and give that."
        ) from error
