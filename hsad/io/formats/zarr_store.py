"""Zarr stores of version 2 or 3, as xarray, GDAL or zarr itself write them."""

import base64
import re
import struct
import warnings
from collections.abc import Iterator
from dataclasses import replace
from math import prod
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from ..._types import Numbers
from ...errors import InputError
from ...image.arrays import Key
from ..base.guard import reading
from ..base.signatures import is_zarr
from ..cf.dataset import Attributes, Dataset, Variable
from ..variables.listing import Variables, check_claim, check_limits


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
    nodes = dict(_walk(folder, folder))
    found = {
        name: _describe(folder, name, node)
        for name, node in nodes.items()
        if isinstance(node, zarr.Array)
    }
    listed = Variables.of(path, "Zarr", Dataset(found, Attributes(nodes[""].attrs)))
    return listed if path.is_dir() else replace(listed, partners=(path.parent,))


def _walk(top: Path, folder: Path) -> Iterator[tuple[str, Any]]:
    """Every group and array. zarr's own listing skips those that it cannot parse."""
    parts = folder.relative_to(top).parts
    yield "/".join(parts), (node := _open(folder))
    if isinstance(node, zarr.Group):
        inner = sorted(entry for entry in folder.iterdir() if entry.is_dir() and is_zarr(entry))
        check_limits(len(parts), len(inner))
        for entry in inner:
            yield from _walk(top, entry)


def _open(folder: Path) -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):  # about the standing of codecs and types
            return zarr.open(zarr.storage.LocalStore(folder, read_only=True), mode="r")
    except Exception as error:
        if not re.search("unknown codec|codec.* not available", str(error), re.I):
            raise
        raise InputError(
            f"'{folder.name}' is compressed with a codec that is not installed ({error}). Install "
            "the package that provides it, or write the store again with zarr's own codecs."
        ) from error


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
