"""Spectra in arrays: in memory, or the variables of a MATLAB, NumPy or HDF5 file."""

import re
from math import prod
from typing import Any

import numpy as np

from ..._types import Floats
from ...errors import InputError
from ...image.arrays import read_all
from ...image.cube import describe_shape
from ...notes import option
from ..cf.bands import UNIT_NAMES
from ..variables.listing import Variables, is_wavelengths, leaf, squeezed
from .axes import look_like_wavelengths, role, unit_in
from .columns import Column, Context, from_columns
from .library import Axis, Library, Reference, numbered, without_fill

_MOST_VALUES = 50_000_000
_OTHER = re.compile(r"map|gt|masks?|labels?|truth|class(es)?|ids?")


def from_array(data: Any, stem: str) -> Library:
    """One spectrum of shape (bands,) or several of shape (k, bands). A DataArray may name them."""
    try:
        values: Floats = np.ma.filled(np.ma.asarray(data, float), np.nan)
    except (TypeError, ValueError):
        values = np.empty(())
    if values.ndim not in (1, 2) or not values.size:
        got = f"shape {values.shape}" if values.ndim else f"a {type(data).__name__}"
        raise InputError(
            f"A target is a path, or numbers of shape (bands,) or (k, bands); got {got}."
        )
    axis = None
    for name, coordinate in getattr(data, "coords", {}).items():
        if role(str(name)) == "wavelength" and coordinate.ndim == 1:
            axis = Axis(np.asarray(coordinate, float), coordinate.attrs.get("units"))
            values = np.moveaxis(values, data.dims.index(coordinate.dims[0]), -1)
    rows = np.atleast_2d(values[:, 0] if values.shape[1:] == (1,) else values)
    rows = np.where(np.isfinite(rows), rows, np.nan)
    names = numbered(stem, len(rows))
    return Library([Reference(name, row, axis) for name, row in zip(names, rows, strict=True)])


def from_variables(variables: Variables, bands: int | None, only: str | None = None) -> Library:
    """The variable named, or all that are as long as the wavelengths beside them or as the cube."""
    shapes = {name: squeezed(array.shape) for name, array in variables.arrays.items()}
    axes = [name for name, array in variables.arrays.items() if is_wavelengths(name, array)]
    names = [
        name
        for name, shape in shapes.items()
        if len(shape) in (1, 2) and 0 < prod(shape) <= _MOST_VALUES and name not in axes
        if not (name and role(leaf(name))) and not _OTHER.fullmatch(leaf(name))
    ]
    if only:
        names = [only] if len(shapes[only]) in (1, 2) else []
    if not axes and any(bands in shapes[name] for name in names):
        names = [name for name in names if bands in shapes[name]]
    spectra: list[Reference] = []
    notes: list[str] = []
    for name in names:
        values = np.atleast_2d(np.squeeze(read_all(variables.arrays[name]))).astype(float)
        stem = name or variables.path.stem
        if not axes:
            part = _bare_matrix(values, stem, bands)
            spectra += part.spectra
            notes += part.notes
        elif axis := _axis_for(name, axes, variables):
            spectra += _on_axis(values, stem, axis, variables.order)
    if not spectra:
        held = variables.describe() if "" not in shapes else describe_shape(shapes[""])
        raise InputError(
            f"It holds no spectra, but {held}. Give vectors or a matrix, each as long as the "
            "wavelengths or as the cube's bands. To search for a cube's pixel, use "
            f"{option('like')}."
        )
    return Library(spectra, notes=tuple(notes))


def _axis_for(name: str, axes: list[str], variables: Variables) -> Axis | None:
    """The wavelengths of a variable's length, first those in its own struct or group."""
    shape = variables.arrays[name].shape
    fitting = [axis for axis in axes if prod(variables.arrays[axis].shape) in shape]
    if not fitting:
        return None
    chosen = min(fitting, key=lambda axis: _parent(axis) != _parent(name))
    positions = without_fill(read_all(variables.arrays[chosen]).ravel())
    widths = variables.matching(re.compile("fwhms?"), len(positions))
    stated = variables.variable(chosen).attributes.text("units")
    unit = stated or variables.dataset.attributes.text(*UNIT_NAMES) or unit_in(leaf(chosen))
    return Axis(positions, unit, widths[0].astype(float) if widths else None)


def _parent(name: str) -> str:
    return name[: -len(leaf(name))]


def _on_axis(values: Floats, stem: str, axis: Axis, order: str) -> list[Reference]:
    length = len(axis.positions)
    square_from_matlab = values.shape[0] == length and order == "F"
    rows = values.T if values.shape[1] != length or square_from_matlab else values
    names = numbered(stem, len(rows))
    return [Reference(name, without_fill(row), axis) for name, row in zip(names, rows, strict=True)]


def _bare_matrix(values: Floats, stem: str, bands: int | None) -> Library:
    """A spectrum runs along the axis that is as long as the cube's, or else along the longer."""
    if bands != values.shape[1] and (bands == len(values) or len(values) > values.shape[1]):
        values = values.T
    if values.shape[1] == bands and not _evenly_spaced(values[0]):
        # A first spectrum that happens to rise is not to be taken for wavelengths.
        return from_array(without_fill(values), stem)
    return from_columns([Column("", row) for row in values], Context(stem))


def _evenly_spaced(values: Floats) -> bool:
    """Whether these look like a sensor's wavelengths, most of whose steps are much the same."""
    steps = np.abs(np.diff(values))
    return look_like_wavelengths(values) and np.percentile(steps, 75) < 2 * np.percentile(steps, 25)
