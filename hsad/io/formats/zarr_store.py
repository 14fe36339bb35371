"""Zarr stores of version 2 or 3, as xarray, GDAL or zarr itself write them."""

import base64
import struct
import warnings
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from math import prod
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from ..._types import Numbers
from ...errors import InputError
from ...image.arrays import Key
from ..base.guard import reading
from ..cf.dataset import Attributes, Dataset, Variable
from ..variables.listing import Variables, check_claim, check_limits

_FILES_WATCHED = 10_000  # a campaign redoes a store when one of these changes


class StoreArray:
    """An array in a store. It pickles as its folder."""

    def __init__(self, folder: Path, array: Any) -> None:
        self._folder, self._array = folder, array
        self.shape, self.dtype = array.shape, array.dtype.newbyteorder("=")
        self.grain = array.chunks
        self._checked = False

    def __getitem__(self, key: Key) -> Numbers:
        with reading(self._folder):
            if not self._checked:
                # Chunks that are absent read as fill, and so would a store that has gone.
                self._folder.stat()
                stored = sum(file.stat().st_size for file in self._folder.rglob("*"))
                check_claim(self._folder.name, self.shape, self.dtype, stored)
                self._checked = True
            return np.asarray(self._array[key], self.dtype)


def variables(path: Path) -> Variables:
    """Every array, with its dimensions and attributes."""
    folder = path.resolve() if path.is_dir() else path.resolve().parent
    try:
        with warnings.catch_warnings(action="ignore"):  # about stray files and codecs' standing
            root = zarr.open(zarr.storage.LocalStore(folder, read_only=True), mode="r")
            members = {"": root} if isinstance(root, zarr.Array) else dict(_walk(root, 0))
    except Exception as error:
        if "codec" not in str(error).lower():
            raise
        raise InputError(
            f"It is compressed with a codec that is not installed ({error}). Install the package "
            "that provides it, or write the store again with zarr's own codecs."
        ) from error
    found = {name: _describe(folder, name, array) for name, array in members.items()}
    listed = Variables.of(path, "Zarr", Dataset(found, Attributes(root.attrs)))
    files = (file for file in folder.rglob("*") if file.is_file())
    return replace(listed, partners=tuple(islice(files, _FILES_WATCHED)))


def _walk(group: Any, depth: int) -> Iterator[tuple[str, Any]]:
    members = sorted(group.members(), key=lambda member: member[0])
    check_limits(depth, len(members))
    for _, member in members:
        if isinstance(member, zarr.Array):
            yield member.path, member
        else:
            yield from _walk(member, depth + 1)


def _describe(folder: Path, name: str, array: Any) -> Variable:
    attributes = Attributes(array.attrs)
    if array.dtype.kind not in "biuf":
        return Variable(name, np.empty(1, object), (), attributes)
    if not prod(array.chunks):
        raise ValueError(f"'{name}' has empty chunks")
    names = attributes.get("_ARRAY_DIMENSIONS") or getattr(array.metadata, "dimension_names", None)
    dimensions = tuple(str(name or "") for name in names or ())
    if len(dimensions) != array.ndim:
        dimensions = ()
    if isinstance(fill := attributes.get("_FillValue"), str) and fill.endswith("="):
        attributes["_FillValue"] = struct.unpack("<d", base64.b64decode(fill))[0]  # xarray's way
    source = StoreArray(folder / name, array) if array.ndim else np.atleast_1d(array[()])
    unwritten = None if array.fill_value is None else float(array.fill_value)
    return Variable(name, source, dimensions, attributes, unwritten)
