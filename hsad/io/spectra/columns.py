"""From columns of numbers, with or without headings, to spectra on their axes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._types import Floats
from ...errors import InputError
from .axes import counts, look_like_wavelengths, role, unit_in
from .library import Axis, Library, Reference, numbered, without_fill

_PERCENT = re.compile(r"[(\[]\s*%\s*[)\]]|(?<![\d\s])\s*%$|\bpercent", re.I)
_RATIO = re.compile(r"refl|transmi", re.I)
_INCIDENTAL = re.compile(
    r"(?:(?:ir)?rad(?:iance)?|(?:raw )?(?:dn|counts)|white|dark|ref|reference)\b\W*(?:[(\[].*)?",
    re.I,
)
_COUNTS = re.compile(r"[(\[] *(?:counts|dn) *[)\]]", re.I)
_STATISTIC = re.compile(r"(?:std?\.? ?dev\w*|sd|std|errors?|uncertainty|total|sum)\W*", re.I)


@dataclass(frozen=True)
class Column:
    heading: str
    values: Floats


@dataclass(frozen=True)
class Context:
    """What a file says outside its headings."""

    stem: str
    """The name of spectra that have no heading."""
    unit: str | None = None
    in_percent: bool = False


def from_columns(columns: Sequence[Column], context: Context) -> Library:
    """Each spectrum lies on the nearest column of wavelengths to its left, or else on the first."""
    roles, notes = _roles(columns)
    if not any(kind is None for kind in roles):
        raise InputError("It holds wavelengths or band numbers, but no spectrum beside them.")

    def having(kind: str | None) -> list[int]:
        return [k for k, found in enumerate(roles) if found == kind]

    widths = columns[having("width")[0]].values if having("width") else None
    axes = {k: _axis(columns[k], context.unit, widths) for k in having("wavelength")}
    good = columns[having("good")[0]].values != 0 if having("good") else True
    names = numbered(context.stem, len(having(None)))
    measured = any(_RATIO.search(columns[k].heading) for k in having(None))
    spectra = []
    for k, fallback in zip(having(None), names, strict=True):
        heading, values = columns[k].heading, without_fill(columns[k].values)
        if context.in_percent or _PERCENT.search(heading):
            values /= 100
        nearest = max((at for at in axes if at < k), default=min(axes, default=-1))
        beside = measured and (_INCIDENTAL.fullmatch(heading) or _COUNTS.search(heading))
        incidental = is_statistic(heading) or bool(beside)
        values = np.where(good, values, np.nan)
        spectra.append(Reference(heading or fallback, values, axes.get(nearest), incidental))
    for axis in axes.values():
        lost = np.isnan(axis.positions) & np.any([~np.isnan(one.values) for one in spectra], axis=0)
        if lost.any() and len(axes) == 1:
            notes.append(f"Ignored {lost.sum():,} row(s) of values without a wavelength.")
    return Library(spectra, notes=tuple(notes))


def is_statistic(heading: str) -> bool:
    """Whether this names a spread or a total, and not a spectrum."""
    return bool(_STATISTIC.fullmatch(heading))


def _axis(column: Column, unit: str | None, widths: Floats | None) -> Axis:
    return Axis(without_fill(column.values), unit_in(column.heading) or unit, widths)


def _roles(columns: Sequence[Column]) -> tuple[list[str | None], list[str]]:
    """What each column is, None for a spectrum, and notes on what was guessed."""
    roles = [role(column.heading) for column in columns]
    for k, column in enumerate(columns):
        if roles[k] == "count" and not column.heading:
            roles[k] = None
        if counts(column.values) and len(columns) > 1 and (k == 0 or roles[k] == "wavelength"):
            roles[k] = "count"  # ENVI heads band numbers 'Wavelength' too
    if "wavelength" in roles:
        return roles, []
    for k, column in enumerate(columns[:-1]):
        if look_like_wavelengths(column.values):
            roles[k] = "wavelength"
            span = f"{np.nanmin(column.values):g} to {np.nanmax(column.values):g}"
            return roles, [f"Took {column.heading or 'the first values'} ({span}) for wavelengths."]
        if roles[k] != "count":
            break
    return roles, []
