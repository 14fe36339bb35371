"""`read_cube`, which opens a file, a folder or an archive."""

from dataclasses import dataclass, replace
from pathlib import Path

from .._types import PathLike
from ..errors import InputError, OptionError
from ..image.cube import Cube, describe_shape
from ..image.ranges import parse_pair
from ..notes import option
from .archives import Archive, is_archive
from .base.guard import reading
from .base.metadata import noting_one_band
from .base.missing import undeclared
from .base.request import Request
from .folders import read_folder, read_unpacked
from .table import read_file, read_variables

__all__ = ["read_cube", "read_variables", "with_nodata"]


def read_cube(
    path: PathLike,
    *,
    variable: str | None = None,
    shape: tuple[int, int] | str | None = None,
    nodata: float | str | None = None,
) -> Cube:
    """Open a hyperspectral image, reading as little as its format allows.

    Parameters
    ----------
    path : path
        A MATLAB, ENVI (header or data), TIFF, HDF5, NetCDF, PDS or NumPy file, or anything else
        that rasterio opens; a Zarr store; a folder with a file to a band; a zip or tar of these.
    variable : str, optional
        Which array is the cube, where a file has several; or which file, in an archive.
    shape : (rows, columns), optional
        The image's size, for a matrix of pixels or to settle which axis holds the bands.
    nodata : float or 'none', optional
        The fill value, in place of the file's. 'none' also stops the search for undeclared fill.

    Returns
    -------
    Cube
        Always (rows, columns, bands). Its pixels are read when they are needed.

    Examples
    --------
    >>> cube = read_cube("line.hdr")  # doctest: +SKIP
    >>> cube.shape, cube.wavelengths[0]  # doctest: +SKIP
    ((70, 60, 120), 400.0)
    """
    file = Path(path)
    size = None if shape is None else parse_pair(shape, "The shape is ROWS,COLUMNS")
    request = Request(variable, size)
    with reading(file):
        if is_archive(file):
            cube = Archive(file, _Inside(request, nodata)).read()
        else:
            cube = read_folder(file, request) if file.is_dir() else read_file(file, request)
        if size and size != cube.shape[:2]:
            raise InputError(
                f"The image is {describe_shape(cube.shape[:2])}. Leave out {option('shape')}."
            )
    return noting_one_band(with_nodata(cube, nodata))


@dataclass(frozen=True)
class _Inside:
    """Opens the cube in an unpacked archive. Equal ones share a worker's unpacked copy."""

    request: Request
    nodata: float | str | None

    def __call__(self, folder: Path) -> Cube:
        return with_nodata(read_unpacked(folder, self.request), self.nodata)


def with_nodata(cube: Cube, nodata: float | str | None) -> Cube:
    """The cube with the user's fill value, in place of all that the file declares."""
    if nodata is None:
        return cube
    cube = replace(cube, source=undeclared(cube)[0], implied_fill=None)
    if str(nodata).lower() == "none":
        return replace(cube, nodata=None, guess_fill=False)
    try:
        return replace(cube, nodata=float(nodata))
    except ValueError:
        raise OptionError(f"The fill value is a number or 'none'; got {nodata!r}.") from None
