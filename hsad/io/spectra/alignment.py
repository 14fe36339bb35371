"""A library's spectra on a cube's bands: by wavelength where both have them, or else in order."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._types import Floats
from ...errors import InputError
from ...image.cube import Cube
from ...notes import option, shell_word
from ..base import units
from .axes import in_nanometres
from .library import COUNTS, RATIOS, WAVELENGTHS, Axis, Library, Reference
from .resampling import Bands, resample

LEAST_COVER = 0.5
"""The share of the cube's bands in use that a spectrum must have values for."""
_GUESSES = {"nm": "nanometres", "µm": "micrometres", "m": "metres"}


@dataclass(frozen=True)
class Aligned:
    """A library's spectra in every band of a cube, NaN in those that they do not cover."""

    library: Library
    values: Floats
    notes: tuple[str, ...]

    @property
    def names(self) -> list[str]:
        return [one.label for one in self.library.spectra]

    def fault(self, index: int, cube: Cube) -> str | None:
        """Why a spectrum is of no use on this cube, if so."""
        name, values = self.library.spectra[index].label, self.values[index, cube.bands]
        covered = ~np.isnan(values)
        if covered.sum() < max(LEAST_COVER * len(values), min(2, len(values))):
            cause = (
                f"{name!r} has values for only {covered.sum()} of the {len(values)} bands in use"
            )
            if cube.wavelengths is None or not covered.any():
                return (
                    f"{cause}. Keep its bands with {option('bands')}, or choose another spectrum."
                )
            wavelengths = cube.wavelengths[cube.bands]
            low, high = np.floor(wavelengths[covered].min()), np.ceil(wavelengths[covered].max())
            span = f"{low:g}-{high:g}nm"
            return (
                f"{cause}: it covers {low:g}-{high:g} nm, and the cube {_span(wavelengths)} nm. "
                f"To use just those, add {option('bands', span)}."
            )
        return constancy(name, values[covered])


def constancy(name: str, values: Floats) -> str | None:
    """What to tell the user, if a spectrum is the same in every band."""
    level = np.abs(values).max()
    if (len(values) == 1 and level) or np.ptp(values) > 1e-12 * level:
        return None
    return (
        f"{name!r} is constant ({values[0]:g} in every band), so it has no shape to look for. "
        "Check that it is the right spectrum."
    )


def align(library: Library, cube: Cube) -> Aligned:
    """Errors and notes name the library."""
    groups: dict[Axis | None, list[int]] = {}
    for index, one in enumerate(library.spectra):
        groups.setdefault(one.axis, []).append(index)
    values, notes = np.full((len(library.spectra), cube.shape[2]), np.nan), list[str]()
    prefix = f"{library.name}: " if library.name else ""
    try:
        notes += _quantity_notes(library)
        for axis, members in groups.items():
            spectra = [library.spectra[index] for index in members]
            if axis is None and library.files:  # an array is by definition a value for each band
                notes.append("It has no wavelengths, so it was matched to the bands in order.")
            if axis is None or cube.wavelengths is None:
                values[members] = [_in_order(one, cube, notes) for one in spectra]
            else:
                values[members] = _by_wavelength(spectra, axis, cube, notes)
    except InputError as error:
        raise InputError(f"{prefix}{error}") from None
    return Aligned(library, values, (*library.notes, *(prefix + n for n in dict.fromkeys(notes))))


def _quantity_notes(library: Library) -> list[str]:
    """A spectrometer's counts show its lamp and its detector more than they show the material."""
    others = {one.quantity: one for one in library.spectra if one.quantity not in RATIOS}
    if WAVELENGTHS in others:
        raise InputError("It lists wavelengths, and no spectrum. Give a material's record.")
    if COUNTS in others and not library.named:
        raise InputError(
            f"This {library.format} file holds counts, and no reflectance or white reference. "
            "Measure against a reference, or search for the counts all the same by naming them: "
            + shell_word(f"{library.name}:{others[COUNTS].label}")
        )
    return [f"It holds {quantity}, not reflectance. The cube must too." for quantity in others]


def _in_order(spectrum: Reference, cube: Cube, notes: list[str]) -> Floats:
    values, count, axis = spectrum.values, cube.shape[2], spectrum.axis
    if len(values) not in (count, len(cube.bands)):
        in_use = f" ({len(cube.bands)} in use)" if cube.dropped else ""
        lacking, way_out = "it has", "Give it wavelengths (`hsad info` shows what was read)"
        if cube.wavelengths is None:
            lacking, way_out = "the cube has", f"Add {option('wavelengths')}"
        raise InputError(
            f"{spectrum.label!r} has {len(values)} values and the cube {count} bands{in_use}, and "
            f"{lacking} no wavelengths to resample by. {way_out}, or give one value for each band."
        )
    if axis is not None:
        notes.append(
            "The cube has no wavelengths, so the values were matched to its bands in order."
        )
        if axis.positions[0] > axis.positions[-1]:
            notes.append("Its wavelengths descend. If the cube's bands do not, reverse it.")
    if len(values) == count:
        return values
    notes.append(f"Its {len(values)} values were matched in order to the bands in use.")
    spread = np.full(count, np.nan)
    spread[cube.bands] = values
    return spread


def _by_wavelength(
    spectra: Sequence[Reference], axis: Axis, cube: Cube, notes: list[str]
) -> Floats:
    assert cube.wavelengths is not None
    known = axis.positions[axis.positions > 0]
    if len(np.unique(known)) < max(0.75 * len(known), 2):
        raise InputError(
            f"It has {len(np.unique(known))} different wavelength(s) in {len(axis.positions)} "
            "rows. Give each spectrum a column of its own, with a row for each wavelength."
        )
    ours = Bands(cube.wavelengths, cube.widths)
    theirs = _in_unit_that_overlaps(axis, cube.wavelengths[cube.bands], notes)
    if not theirs.same_as(ours):
        by = "interpolation" if cube.widths is None else "their centres and widths"
        notes.append(f"Resampled from {len(known):,} wavelengths to the cube's bands, by {by}.")
    return resample(np.array([one.values for one in spectra]), theirs, ours)


def _in_unit_that_overlaps(axis: Axis, wanted: Floats, notes: list[str]) -> Bands:
    """The axis in nanometres. The usual units lie 1,000 apart, so hardly two can fit the cube."""

    def overlap(bands: Bands | None) -> int:
        if bands is None:
            return 0
        low, high = np.nanmin(bands.centres), np.nanmax(bands.centres)
        return int(np.count_nonzero((0.999 * low <= wanted) & (wanted <= 1.001 * high)))

    stated = _in_nanometres(axis, axis.unit)
    if stated and overlap(stated):
        return stated
    guess = max(_GUESSES, key=lambda unit: overlap(_in_nanometres(axis, unit)))
    guessed = _in_nanometres(axis, guess)
    # Only nanometres and micrometres are mistaken for each other.
    may_guess = stated is None or units.metres_in(axis.unit) in (1e-9, 1e-6)
    if guessed and overlap(guessed) and may_guess:
        if stated or guess != "nm":
            against = f", although it says {axis.unit}" if stated else ""
            notes.append(
                f"Took its wavelengths ({_span(axis.positions)}) for {_GUESSES[guess]}{against}, "
                f"since the cube's are {_span(wanted)} nm."
            )
        return guessed
    raise InputError(
        f"Its wavelengths ({_span(axis.positions)}{f' {axis.unit}' if stated else ''}) do not "
        f"overlap the cube's ({_span(wanted)} nm). Give a spectrum of the cube's range, or state "
        "the unit, as in the heading 'wavelength (µm)' or 'wavenumber (cm-1)'."
    )


def _in_nanometres(axis: Axis, unit: str | None) -> Bands | None:
    centres = in_nanometres(axis.positions, unit)
    if centres is None:
        return None
    # A band's relative width is the same in any unit.
    return Bands(centres, None if axis.widths is None else axis.widths * centres / axis.positions)


def _span(values: Floats) -> str:
    return f"{np.nanmin(values):.5g}-{np.nanmax(values):.5g}"
