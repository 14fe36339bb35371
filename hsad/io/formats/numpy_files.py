"""NumPy's .npy and .npz. Arrays of Python objects are skipped, never unpickled."""

import zipfile
from math import prod
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy_format

from ...errors import InputError
from ...image import arrays
from ...image.arrays import Source
from ...image.cube import describe_shape
from ..base.memory import require_memory
from ..base.raw import RawArray
from ..cf.dataset import Attributes, leaf
from ..variables.listing import Variables, check_limits, is_unit_text


def is_npy(start: bytes) -> bool:
    return start.startswith(npy_format.MAGIC_PREFIX)


def npy_variables(path: Path) -> Variables:
    """The file's one array, under an empty name."""
    with open(path, "rb") as file:
        shape, fortran, dtype = _header(file)
        if dtype.kind not in "biuf" or not shape:
            raise InputError(
                f"It holds {dtype} values, not an array of real numbers, and nothing is ever "
                "unpickled. Save the cube as a plain numeric array."
            )
        raw = RawArray(path, shape[::-1] if fortran else shape, dtype, file.tell())
    if fortran:
        return Variables(path, "NumPy", {"": arrays.transpose(raw, range(len(shape))[::-1])})
    if len(shape) == 3:
        raw.grain = (1, *shape[1:])
    return Variables(path, "NumPy", {"": raw})


def npz_variables(path: Path) -> Variables:
    """The archive's numeric arrays, read whole so that their checksums are verified."""
    found: dict[str, Source] = {}
    texts = Attributes()
    with zipfile.ZipFile(path) as archive:
        members = [info for info in archive.infolist() if info.filename.endswith(".npy")]
        check_limits(0, len(members))
        if not members:
            raise InputError("This zip archive holds no NumPy arrays. Unpack it first.")
        for member in members:
            name = member.filename.removesuffix(".npy")
            with archive.open(member) as file:
                shape, _, dtype = _header(file)
                if dtype.kind in "SU" and is_unit_text(name, prod(shape) * dtype.itemsize):
                    texts[leaf(name)] = np.frombuffer(file.read(dtype.itemsize), dtype)
                if dtype.kind not in "biuf":
                    continue
                what, size = f"'{name}' ({describe_shape(shape)})", prod(shape) * dtype.itemsize
                if size > min(member.file_size, 1100 * path.stat().st_size):
                    raise ValueError(f"{what} claims {size:,} bytes that are not there")
                require_memory(size, what, "Save it as .npy, which is streamed.")
                file.seek(0)
                found[name] = np.atleast_1d(npy_format.read_array(file, allow_pickle=False))
    return Variables(path, "NumPy archive", found, texts=texts)


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    if npy_format.read_magic(file) == (1, 0):
        shape, fortran, dtype = npy_format.read_array_header_1_0(file)
    else:
        shape, fortran, dtype = npy_format.read_array_header_2_0(file)
    if min(shape, default=0) < 0:
        raise ValueError(f"an array of shape {describe_shape(shape)}")
    return shape, fortran, dtype
