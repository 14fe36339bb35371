"""HDF5 in general, which takes in NetCDF-4 and MATLAB v7.3."""

import posixpath
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..._types import Numbers
from ...errors import InputError
from ...image import arrays
from ...image.arrays import Source
from ...image.cube import Cube
from ..base.request import Request
from ..cf.dataset import Attributes, Dataset, Variable, as_numbers, as_text, leaf
from ..cf.values import NETCDF_DEFAULT_FILL
from ..variables.choice import find_cube
from ..variables.listing import Variables, check_limits, is_unit_text
from .hdf5_arrays import check_readable, lazy, open_file
from .matlab import MAX_SPARSE, sparse_image

_ONLY_A_DIMENSION = "This is a netCDF dimension but not"
_BOOKKEEPING = ("DIMENSION_LIST", "REFERENCE_LIST")


def variables(path: Path) -> Variables:
    """Every numeric dataset, by its path."""
    with open(path, "rb") as raw:
        matlab = raw.read(6) == b"MATLAB"
    with open_file(path) as file:
        nodes = [node for node in _walk(file, 0, set()) if not isinstance(node, str)]
        texts = _unit_texts(nodes)
        if matlab or any("MATLAB_class" in node.attrs for node in nodes):
            found = dict(_matlab_arrays(path, nodes))
            return Variables(path, "MATLAB v7.3", found, "F", texts=texts)
        described = [
            describe(path, node)
            for node in nodes
            if isinstance(node, h5py.Dataset)
            and not (text(node, "NAME") or "").startswith(_ONLY_A_DIMENSION)
        ]
        attributes = Attributes(texts | _attributes(file))
        dataset = Dataset({variable.name: variable for variable in described}, attributes)
    return Variables.of(path, "HDF5", dataset)


def _unit_texts(nodes: list[Any]) -> Attributes:
    """The wavelengths' unit, where it is a dataset of its own."""
    texts = Attributes()
    for node in nodes:
        if not (isinstance(node, h5py.Dataset) and is_unit_text(node.name, node.size or 0)):
            continue
        if text(node, "MATLAB_class") == "char":
            texts[leaf(node.name)] = "".join(map(chr, node[()].ravel()))
        elif h5py.check_string_dtype(node.dtype):
            texts[leaf(node.name)] = node[()]
    return texts


def read(path: Path, request: Request) -> Cube:
    """Find the cube, and read what conventions say of it."""
    with open_file(path) as file:
        found = variables(path)
        try:
            cube = find_cube(found, request)
        except InputError as error:
            links = [node for node in _walk(file, 0, set()) if isinstance(node, str)]
            if not links:
                raise
            raise InputError(
                f"{error} Links to other files are not followed: {'; '.join(links[:5])}. "
                "If the cube is there, open that file."
            ) from error
        if found.order == "C" and cube.variable in found.arrays:
            return replace(cube, files=(path, *check_readable(path, file[cube.variable])))
        return cube


def linked_files(path: Path) -> tuple[Path, ...]:
    """The other files from which any of its datasets takes values."""
    with open_file(path) as file:
        nodes = [node for node in _walk(file, 0, set()) if isinstance(node, h5py.Dataset)]
        return tuple(other for node in nodes for other in check_readable(path, node))


def describe(path: Path, dataset: h5py.Dataset) -> Variable:
    """A dataset with its dimensions and attributes."""
    name, attributes = dataset.name.lstrip("/"), _attributes(dataset)
    if dataset.dtype.kind not in "biuf" or dataset.shape is None:
        return Variable(name, np.empty(1, object), (), attributes)
    return Variable(
        name, lazy(path, dataset), _dimensions(dataset), attributes, _unwritten(dataset)
    )


def _unwritten(dataset: h5py.Dataset) -> float | None:
    """NetCDF's default fill where the dimensions are NetCDF's, and else HDF5's own fill value."""
    if "DIMENSION_LIST" in dataset.attrs:
        return NETCDF_DEFAULT_FILL.get(dataset.dtype.str[1:])
    return float(dataset.fillvalue) if dataset.dtype.itemsize > 1 else None


def text(node: Any, name: str) -> str | None:
    """A string that is an attribute of a node, or a dataset below it."""
    return as_text(_value(node, name))


def numbers(node: Any, name: str) -> Any:
    """The numbers in an attribute of a node or in a small dataset below it, or None."""
    return as_numbers(_value(node, name))


def _value(node: Any, name: str) -> Any:
    if name in node.attrs:
        return node.attrs[name]
    child = node.get(name) if isinstance(node, h5py.Group) else None
    return child[()] if isinstance(child, h5py.Dataset) and (child.size or 0) <= 2**20 else None


def _attributes(node: Any) -> Attributes:
    found = Attributes()
    for name in node.attrs:
        if name not in _BOOKKEEPING:
            with suppress(OSError, TypeError):  # types that h5py cannot convert
                found[name] = node.attrs[name]
    return Attributes({k: v for k, v in found.items() if not isinstance(v, h5py.Empty)})


def _dimensions(dataset: h5py.Dataset) -> tuple[str, ...]:
    if dataset.ndim == 1 and dataset.is_scale:
        return (posixpath.basename(dataset.name),)
    scales = [(axis[0].name or "") if len(axis) else "" for axis in dataset.dims]
    names = [
        axis.label or posixpath.basename(scale)
        for axis, scale in zip(dataset.dims, scales, strict=True)
    ]
    return tuple(names) if any(names) else ()


def _matlab_arrays(path: Path, nodes: list[Any]) -> Iterator[tuple[str, Source]]:
    for node in nodes:
        name = node.name.lstrip("/").replace("/", ".")
        if "MATLAB_sparse" in node.attrs:
            if (image := _sparse(node)) is not None:
                yield name, image
        elif _is_numeric_matlab_array(node):
            source = lazy(path, node)  # all axes are reversed, not only the bands
            yield name, arrays.transpose(source, range(len(source.shape))[::-1])


def _is_numeric_matlab_array(dataset: h5py.Dataset) -> bool:
    unusable = text(dataset, "MATLAB_class") == "char" or "MATLAB_empty" in dataset.attrs
    return dataset.dtype.kind in "biuf" and dataset.shape is not None and not unusable


def _sparse(group: h5py.Group) -> Numbers | None:
    shape = int(group.attrs["MATLAB_sparse"]), len(group["jc"]) - 1
    if shape[0] * shape[1] > MAX_SPARSE:
        return None
    if "data" not in group:
        return np.zeros(shape, np.uint8)
    if group["data"].dtype.kind not in "biuf":
        return None
    return sparse_image(shape, group["ir"][()], group["jc"][()], group["data"][()])


def _walk(group: h5py.Group, depth: int, seen: set[Any]) -> Iterator[Any]:
    """Each dataset and sparse matrix once, and a description of each link to another file."""
    for name in group:
        check_limits(depth, len(seen))
        link = group.get(name, getlink=True)
        if isinstance(link, h5py.ExternalLink):
            yield f"'{name}' is an external link to '{link.path}' in {link.filename}"
        if not isinstance(link, h5py.HardLink) or name == "#subsystem#":
            continue
        child = group[name]
        if child.id not in seen:
            seen.add(child.id)
            if isinstance(child, h5py.Group) and "MATLAB_sparse" not in child.attrs:
                yield from _walk(child, depth + 1, seen)
            elif isinstance(child, h5py.Dataset | h5py.Group):
                yield child
