"""What screening found and did, in words."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from .._types import Bools, Floats, Ints, Region
from ..image.cube import Cube
from ..image.ranges import describe_ranges
from .faults.band_model import BandModel
from .faults.evening import Stripes
from .learning import Diagnosis
from .mending import Repairs

_LISTED_LINES = 6
_CAUSES = {
    "spikes": "lone spikes",
    "lines": "dead, hot or stuck elements along a line",
    "dropouts": "runs of bands that fell to zero",
    "gaps": "gaps",
}


@dataclass(frozen=True)
class BandStatistics:
    """Of every band, in the cube's units, with NaN for those that were not measured."""

    mean: Floats
    spread: Floats
    noise: Floats


@dataclass
class ScreeningReport:
    """Repairs are counted as tiles are read, so the count is whole after any pass over them all."""

    bands: BandStatistics
    tiles: dict[tuple[int, int], Repairs] = field(default_factory=dict)

    def record(self, region: Region, repairs: Repairs) -> None:
        self.tiles[region[0].start, region[1].start] = repairs

    @property
    def repairs(self) -> Repairs:
        return sum(self.tiles.values(), Counter())

    @property
    def notes(self) -> list[str]:
        return repair_notes(self.repairs)


def repair_notes(repairs: Repairs) -> list[str]:
    causes = [f"{repairs[key]:,} in {words}" for key, words in _CAUSES.items() if repairs[key]]
    if not causes:
        return []
    return [f"Repaired {repairs.total():,} value(s) from the other bands: {'; '.join(causes)}."]


def diagnosis_notes(diagnosis: Diagnosis, cube: Cube, noisy: Ints) -> list[str]:
    """``cube`` is without the ``noisy`` bands."""
    notes = []
    if len(noisy):
        notes.append(
            f"Dropped {len(noisy)} noisy band(s), which neither the other bands nor the next pixel "
            f"predict: {describe_ranges(noisy)}{_wavelengths(cube, noisy)}."
        )
    if diagnosis.limit:
        notes.append(f"Screening repaired nothing, because {diagnosis.limit}.")
    if mender := diagnosis.mender:
        for axis, faults in enumerate((mender.faults.rows, mender.faults.columns)):
            if faults.any():
                notes.append(f"Found faulty bands along {_lines(faults, axis, cube)}.")
        if mender.stripes:
            notes.append(_stripes_note(mender.stripes, mender.model))
    return notes


def _stripes_note(stripes: Stripes, model: BandModel) -> str:
    change = np.abs(stripes.change(model.mean))
    lines = change.any(axis=1)
    size = change[lines].mean() / np.median(model.spread)
    line, other = ("column", "row") if stripes.axis else ("row", "column")
    where = f"in {lines.sum():,} {line}(s)"
    if stripes.slant:
        where = f"that slant by {abs(stripes.slant.slope):.2g} {line}s a {other}"
    return f"Evened out stripes {where}, by {100 * size:.2g} % of a band's spread on average."


def _wavelengths(cube: Cube, bands: Ints) -> str:
    if cube.wavelengths is None:
        return ""
    runs = np.split(cube.wavelengths[bands], np.flatnonzero(np.diff(bands) > 1) + 1)
    spans = [f"{run[0]:.0f}" + (f"-{run[-1]:.0f}" if len(run) > 1 else "") for run in runs]
    return f" ({', '.join(spans)} nm)" if len(spans) <= _LISTED_LINES else ""


def _lines(faults: Bools, axis: int, cube: Cube) -> str:
    lines = np.flatnonzero(faults.any(axis=1))
    listed = [
        f"{line + cube.origin[axis]} (band {_spans(faults[line], cube)})"
        for line in lines[:_LISTED_LINES]
    ]
    if len(lines) > _LISTED_LINES:
        listed.append("...")
    return f"{len(lines):,} {('row', 'column')[axis]}(s): {', '.join(listed)}"


def _spans(chosen: Bools, cube: Cube) -> str:
    """Some of the bands in use, as ranges that run across the dropped ones."""
    positions = np.flatnonzero(chosen)
    runs = np.split(cube.bands[positions], np.flatnonzero(np.diff(positions) > 1) + 1)
    return describe_ranges(band for run in runs for band in range(run[0], run[-1] + 1))
