"""HDF5 datasets as lazy sources, and the true causes when one cannot be read."""

import errno
import os
from pathlib import Path

import h5py
import numpy as np

from ..._types import Numbers
from ...errors import InputError
from ...image.arrays import Key, Source
from ..base.guard import reading
from ..base.raw import RawArray
from ..variables.listing import check_claim
from .hdf5_chunks import filter_codes, has_plain_chunks, read_chunks

_FILTERS = {307: "bzip2", 32001: "Blosc", 32004: "LZ4", 32008: "Bitshuffle", 32013: "ZFP"}
_FILTERS |= {32015: "Zstandard", 32026: "Blosc2"}


def open_file(path: Path) -> h5py.File:
    try:
        return h5py.File(path, "r")
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EWOULDBLOCK) or "already open" in str(error):
            raise InputError(
                "Another program has it open for writing. Close it there, or wait until that "
                "program ends. If it crashed, `h5clear -s` clears the mark that it left."
            ) from error
        if "lock file" in str(error):
            raise InputError(
                "HDF5 cannot lock it: another program has it open, or its file system has no "
                "locks. Close that program, or set HDF5_USE_FILE_LOCKING=FALSE."
            ) from error
        raise


class DatasetArray:
    """A chunked dataset. Each read opens the file, so it pickles and holds no handle."""

    def __init__(self, path: Path, dataset: h5py.Dataset) -> None:
        self._path, self._name = path.resolve(), dataset.name
        self.shape, self.dtype = dataset.shape, dataset.dtype.newbyteorder("=")
        self.grain = dataset.chunks or (*(1,) * (dataset.ndim - 1), *dataset.shape[-1:])
        self._stored = None if dataset.is_virtual else dataset.id.get_storage_size()
        self._plain = has_plain_chunks(dataset)

    def __getitem__(self, key: Key) -> Numbers:
        with reading(self._path), open_file(self._path) as file:
            if self._stored is not None:
                check_claim(self._name, self.shape, self.dtype, self._stored)
            dataset = file[self._name]
            if self._plain and (values := read_chunks(dataset, key)) is not None:
                return values
            try:
                return np.asarray(dataset[key], self.dtype)
            except OSError:
                _check_filters(dataset)
                raise


def lazy(path: Path, dataset: h5py.Dataset) -> Source:
    """A dataset as a source. Contiguous ones are read directly, outside h5py's global lock."""
    if not dataset.shape:
        return np.atleast_1d(dataset[()])
    plain = dataset.chunks is None and dataset.id.get_storage_size() and dataset.nbytes > 2**20
    offset = dataset.id.get_offset() if plain else None
    if offset is None or dataset.id.get_type() != h5py.h5t.py_create(dataset.dtype):
        return DatasetArray(path, dataset)
    return RawArray(path, dataset.shape, dataset.dtype, offset)


def check_readable(path: Path, dataset: h5py.Dataset) -> tuple[Path, ...]:
    """Fail now if a dataset needs an absent filter or file. Gives the other files that it needs."""
    if _plugin_filters(dataset):
        try:
            dataset[(slice(0, 1),) * dataset.ndim]  # an optional filter may never have been used
        except OSError:
            _check_filters(dataset)
            raise
    files = [_find(path, name, "HDF5_EXTFILE_PREFIX") for name, _, _ in dataset.external or ()]
    # HDF5 would give fill for an absent source of a virtual dataset, without a word.
    sources = dataset.virtual_sources() if dataset.is_virtual else ()
    for name, inner in dict.fromkeys((part.file_name, part.dset_name) for part in sources):
        if "%b" in name + inner:
            continue  # a pattern, which ends where its files do
        files.append(path if name == "." else _find(path, name, "HDF5_VDS_PREFIX"))
        with reading(files[-1]), open_file(files[-1]) as file:
            if inner not in file:
                raise InputError(
                    f"It has no '{inner}', from which '{dataset.name}' takes values. Restore it."
                )
    return tuple(file for file in dict.fromkeys(files) if file != path)


def _find(path: Path, name: str, prefix_variable: str) -> Path:
    """A file that a dataset names, in the places where HDF5 looks for it."""
    folders = [*filter(None, os.environ.get(prefix_variable, "").split(os.pathsep))]
    folders += [str(path.resolve().parent), "."]
    places = [Path(folder, last) for last in (name, Path(name).name) for folder in folders]
    found = next((place for place in places if place.is_file()), None)
    if found is None:
        raise InputError(
            f"It takes values from {name}, which is not there. Put that file beside {path.name}."
        )
    return found


def _plugin_filters(dataset: h5py.Dataset) -> list[str]:
    """The dataset's filters that h5py does not bring along."""
    codes = filter_codes(dataset)
    plugins = [code for code in codes if code >= 256 and code != h5py.h5z.FILTER_LZF]
    return [f"{code} ({_FILTERS[code]})" if code in _FILTERS else str(code) for code in plugins]


def _check_filters(dataset: h5py.Dataset) -> None:
    """After a failed read. A plugin that was built for another HDF5 loads, and then fails."""
    if plugins := _plugin_filters(dataset):
        raise InputError(
            f"'{dataset.name}' is compressed with the HDF5 filter {' and '.join(plugins)}, for "
            "which no working plugin is installed. Set HDF5_PLUGIN_PATH to a folder with one (the "
            "hdf5plugin package has most), or have the file written with gzip."
        )
