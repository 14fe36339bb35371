"""What a spectrometer saves, and the one spectrum that it measured."""

from dataclasses import dataclass

import numpy as np

from ...._types import Floats
from ....errors import InputError
from ..columns import Column
from ..library import COUNTS, REFLECTANCE, Axis, Library, Reference, without_fill

_MOST_PERCENT = 200
_MOST_FRACTION = 1.5


@dataclass(frozen=True)
class Readings:
    """The detector's readings of the target, of a white reference and of the dark, where saved."""

    stem: str
    axis: Axis
    target: Column | None = None
    reference: Column | None = None
    dark: Column | None = None
    quantity: str = COUNTS

    def ratio(self) -> Floats | None:
        """Target over reference, both less the dark, if a reference was taken."""
        if not (self.target and self.reference):
            return None
        dark = without_fill(self.dark.values) if self.dark else 0
        white = without_fill(self.reference.values) - dark
        if np.mean(white > 0) < 0.25:
            return None
        return (without_fill(self.target.values) - dark) / np.where(white > 1e-30, white, np.nan)

    def with_result(self, quantity: str | None, values: Floats, *notes: str) -> Library:
        """The result, and the readings as spectra that are used only if they are named."""
        name = f"{self.stem} {quantity}" if quantity else self.stem
        spectra = [Reference(name, without_fill(values), self.axis, quantity=quantity)]
        for column in filter(None, (self.target, self.reference, self.dark)):
            if column.values is not values:
                readings = without_fill(column.values)
                spectra.append(Reference(column.heading, readings, self.axis, True, self.quantity))
        return Library(spectra, notes=notes)

    def without_result(self) -> Library:
        """The ratio where there is one, and otherwise the target's readings."""
        if (ratio := self.ratio()) is not None:
            note = "It holds no reflectance, so the target was divided by the reference."
            return self.with_result(REFLECTANCE, ratio, note)
        if only := self.target or self.reference or self.dark:
            return self.with_result(self.quantity, only.values)
        raise InputError("It has wavelengths, but no column of readings. Export it again.")


def by_level(values: Floats, quantity: str | None) -> tuple[str | None, Floats, list[str]]:
    """Values whose header cannot be trusted to tell fractions, percent and counts apart."""
    known = values[np.isfinite(values)]
    level = np.median(known) if known.size else 0
    if level > _MOST_PERCENT:
        return COUNTS, values, [f"Took its values for counts, since they are about {level:,.0f}."]
    if level > _MOST_FRACTION:
        return quantity, values / 100, ["Took its values for percent."]
    return quantity, values, []
