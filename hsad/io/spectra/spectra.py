"""`read_spectra`: a library's spectra as arrays, to look at before searching for them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._types import Floats, PathLike
from ...image.cube import describe_shape
from .axes import in_nanometres, usual_unit
from .library import Axis, Library, Reference
from .reading import read_library


@dataclass(frozen=True, eq=False, repr=False)
class Spectra:
    """The spectra of one file. Get them from `hsad.read_spectra`.

    Attributes
    ----------
    names : list of str
    wavelengths : (points,) array or None
        In nanometres, or None if the file has none.
    values : (k, points) array
        A row to a spectrum, with NaN where it has no value. Percent is turned into fractions.
    quantities : list of str or None
        Such as 'reflectance' or 'counts', for each spectrum whose file says what it is.
    format : str
    notes : list of str
        What was left out, worked out or guessed.
    """

    names: list[str]
    wavelengths: Floats | None
    values: Floats
    quantities: list[str | None]
    format: str
    notes: list[str]
    _library: Library = field(kw_only=True)

    def __len__(self) -> int:
        return len(self.names)

    def __repr__(self) -> str:
        at = self.wavelengths
        span = "no wavelengths" if at is None else f"{at.min():g} to {at.max():g} nm"
        return f"<Spectra {self._library.name}, {describe_shape(self.values.shape)}, {span}>"


def read_spectra(path: PathLike) -> Spectra:
    """Read a spectral library or a spectrometer's file, as `hsad.search` does.

    Parameters
    ----------
    path : path
        A file from an ASD, Avantes, Ocean Optics, Spectra Vista or Spectral Evolution
        spectrometer; a library from USGS, ECOSTRESS, EcoSIS, SPECCHIO, ENVI, Resonon or the
        EnMAP-Box; JCAMP-DX; or a table in text, MATLAB, NumPy or HDF5. `FILE:NAME` chooses the
        spectrum with NAME in its name.

    Returns
    -------
    Spectra
        With ``names``, ``wavelengths``, ``values`` and ``notes``. It can be a search's target.

    Examples
    --------
    >>> spectra = read_spectra("leaf.asd")  # doctest: +SKIP
    >>> spectra.names, spectra.values.shape  # doctest: +SKIP
    (['leaf reflectance'], (1, 2151))
    """
    return as_spectra(read_library(path))


def as_spectra(library: Library) -> Spectra:
    notes: list[str] = []
    spectra = [one for one in library.spectra if one.axis and (one.axis.positions > 0).any()]
    if spectra:
        if missing := len(library.spectra) - len(spectra):
            notes.append(f"Left out {missing:,} of its spectra, which have no wavelengths.")
        wavelengths, values = _on_one_axis(spectra, notes)
    else:
        spectra, wavelengths = list(library.spectra), None
        values = np.full((len(spectra), max(len(one.values) for one in spectra)), np.nan)
        for row, one in zip(values, spectra, strict=True):
            row[: len(one.values)] = one.values
    values.flags.writeable = False  # a search takes the library itself, and would miss a change
    notes = [*library.notes, *(f"{library.name}: {note}" for note in dict.fromkeys(notes))]
    names, quantities = [one.label for one in spectra], [one.quantity for one in spectra]
    return Spectra(names, wavelengths, values, quantities, library.format, notes, _library=library)


def library_of(spectra: Spectra) -> Library:
    return spectra._library


def _on_one_axis(spectra: Sequence[Reference], notes: list[str]) -> tuple[Floats, Floats]:
    """In the file's order, unless that descends or the spectra differ in their wavelengths."""
    axes: dict[Any, Floats] = {}
    for one in spectra:
        if one.axis and one.axis not in axes:
            axes[one.axis] = _nanometres(one.axis, notes)
    first, *others = axes.values()
    if all(np.array_equal(first, other, equal_nan=True) for other in others):
        known = np.flatnonzero(~np.isnan(first))
        order = known[::-1] if first[known[0]] > first[known[-1]] else known
        return first[order], np.array([one.values[order] for one in spectra])
    notes.append("Its spectra differ in their wavelengths. Each is NaN at those that it lacks.")
    union = np.unique(np.concatenate([at[~np.isnan(at)] for at in axes.values()]))
    values = np.full((len(spectra), len(union)), np.nan)
    for row, one in zip(values, spectra, strict=True):
        known = ~np.isnan(at := axes[one.axis])
        row[union.searchsorted(at[known])] = one.values[known]
    return union, values


def _nanometres(axis: Axis, notes: list[str]) -> Floats:
    centres = in_nanometres(axis.positions, axis.unit)
    # No optical spectrum ends below 30 nm, or begins above 0.3 mm.
    if centres is not None and np.nanmax(centres) >= 30 and np.nanmin(centres) < 3e5:
        return centres
    unit = usual_unit(axis.positions)
    if unit != "nm" or axis.unit:
        notes.append(f"Took its wavelengths to be in {unit}.")
    centres = in_nanometres(axis.positions, unit)
    assert centres is not None
    return centres
