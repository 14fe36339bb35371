"""Named spectra as a file gives them, and the choice of one by a part of its name."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..._types import Floats
from ...errors import InputError

REFLECTANCE, COUNTS, WAVELENGTHS = "reflectance", "counts", "wavelengths"
RATIOS = (None, REFLECTANCE, "transmittance")
"""The quantities that may be on any scale of reflectance."""

_FILL = (-999, -9999, -32767, -32768)
_HUGE = 1e30  # USGS marks a deleted channel with −1.23e34
_LISTED = 12
_QUOTED = re.compile(r"""(?<!\w)['"]([^'"]+)['"](?!\w)""")


@dataclass(frozen=True, eq=False)
class Axis:
    """Where spectra were sampled, in the file's own order and unit. Spectra may share one."""

    positions: Floats
    unit: str | None = None
    widths: Floats | None = None


@dataclass(frozen=True, eq=False)
class Reference:
    """One spectrum, NaN where it has no value. Without an axis it is a cube's bands in order."""

    name: str
    values: Floats
    axis: Axis | None = None
    incidental: bool = False
    """It was saved beside the measurement, as a white reference is, and is used only if named."""
    quantity: str | None = None
    """What its values are, where the file says so."""

    @property
    def label(self) -> str:
        """The name, or just the material where a long name quotes it."""
        quoted = _QUOTED.findall(self.name)
        return quoted[0] if len(self.name) > 40 and len(quoted) == 1 else self.name


@dataclass(frozen=True)
class Library:
    """The spectra of one file or array."""

    spectra: Sequence[Reference]
    files: tuple[Path, ...] = ()
    notes: tuple[str, ...] = ()
    format: str = "arrays"
    named: bool = False
    """Whether the user chose these spectra by name."""

    def __post_init__(self) -> None:
        if not self.spectra:
            raise InputError("It holds no spectra. Give a file that has at least one.")

    @property
    def name(self) -> str | None:
        return self.files[0].name if self.files else None

    def noting(self, *notes: str) -> "Library":
        return replace(self, notes=(*self.notes, *notes))

    def chosen(self, part: str | None) -> "Library":
        """The one spectrum whose name has this part, or without a part all that were measured."""
        if not part:
            return self._measured()
        found = self._matching(_words(part) or part)
        if not found:
            raise InputError(
                f"No spectrum has {part!r} in its name. Choose from: {_listed(self.spectra)}."
            )
        if len({_words(one.name) for one in found}) > 1:
            raise InputError(
                f"{len(found)} spectra have {part!r} in their names: {_listed(found)}. "
                "Give more of the name."
            )
        return replace(self, spectra=found, named=True)

    def _measured(self) -> "Library":
        others = [one for one in self.spectra if one.incidental]
        if len(others) in (0, len(self.spectra)):
            return self
        note = f"Left out {_listed(others)}. To use one, name it after the file and a colon."
        spectra = [one for one in self.spectra if not one.incidental]
        return replace(self, spectra=spectra).noting(note)

    def _matching(self, part: str) -> list[Reference]:
        """Whole names go before whole words, so 'object 1' does not mean 'object 12' too."""
        exact = [one for one in self.spectra if part in (_words(one.name), _words(one.label))]
        in_words = [one for one in self.spectra if f" {part} " in f" {_words(one.name)} "]
        return exact or in_words or [one for one in self.spectra if part in _words(one.name)]


def without_fill(values: Floats) -> Floats:
    """A float64 copy, with NaN for the usual marks of a missing value."""
    with np.errstate(invalid="ignore"):  # a damaged file may hold any bit pattern
        values = np.array(values, float)
    values[np.isin(values, _FILL) | ~(np.abs(values) < _HUGE)] = np.nan
    return values


def numbered(stem: str, count: int) -> list[str]:
    """Names for spectra that have none."""
    return [stem] if count == 1 else [f"{stem} {k}" for k in range(1, count + 1)]


def _words(name: str) -> str:
    """A name without its case and punctuation. A decimal point stays."""
    return " ".join(re.findall(r"\d+\.\d+|[^\W_]+", name.casefold()))


def _listed(spectra: Sequence[Reference]) -> str:
    names = [repr(one.label) for one in spectra[:_LISTED]]
    if len(spectra) > _LISTED:
        names.append(f"and {len(spectra) - _LISTED:,} more")
    return ", ".join(names)
