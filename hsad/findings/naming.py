"""A name for what was found: the closest spectrum of a library, if any is close."""

from dataclasses import dataclass, field

import numpy as np

from .._types import Floats, PathLike
from ..errors import InputError
from ..image.cube import Cube
from ..io.manifest import Manifest
from ..io.spectra.alignment import align
from ..io.spectra.reading import read_library

WIDEST_ANGLE = 0.1
"""In radians. evaluation/studies/search.py measures how often it names rightly and wrongly."""


@dataclass(frozen=True)
class Match:
    """The closest spectrum of a library, and its angle in radians."""

    name: str
    angle: float
    close: bool
    """If not, there is no match."""


@dataclass(frozen=True)
class Namer:
    """A library's usable spectra in every band of a cube, NaN in those that they do not cover."""

    names: tuple[str, ...]
    values: Floats
    manifest: Manifest = field(default_factory=Manifest)
    notes: tuple[str, ...] = ()

    @staticmethod
    def read(library: PathLike, cube: Cube) -> "Namer":
        """Reads no pixel. Angles do not depend on scale, so the library's does not matter."""
        aligned = align(read_library(library, cube.shape[2]), cube)
        faults = [aligned.fault(k, cube) for k in range(len(aligned.values))]
        usable = [k for k, fault in enumerate(faults) if fault is None]
        name, notes = aligned.library.name, aligned.notes
        if not usable:
            raise InputError(f"{name}: {faults[0]}")
        if unusable := [fault for fault in faults if fault]:
            notes += (f"{name}: Left out {len(unusable):,} of its spectra. {unusable[0]}",)
        names = tuple(aligned.names[k] for k in usable)
        files = Manifest.of("library", aligned.library.files)
        return Namer(names, aligned.values[usable], files, notes)

    def closest(self, spectrum: Floats, background: Floats) -> Match:
        """For a spectrum and the background's mean in every band, with NaN in those dropped.

        A match must also be nearer than the background, for in a dull scene all angles are small.
        """
        apart = angles(spectrum, self.values)
        best = int(apart.argmin())
        limit = min(WIDEST_ANGLE, angles(spectrum, background[None])[0])
        return Match(self.names[best], float(apart[best]), bool(apart[best] <= limit))


def angles(spectrum: Floats, others: Floats) -> Floats:
    """The angle to each row of ``others``, over the bands that both have; π/2 if either is zero."""
    shared = ~np.isnan(spectrum + others)
    ours, theirs = np.where(shared, spectrum, 0), np.where(shared, others, 0)
    lengths = np.linalg.norm(ours, axis=1) * np.linalg.norm(theirs, axis=1)
    cosines = np.vecdot(ours, theirs) / np.where(lengths > 0, lengths, 1)
    return np.arccos(np.clip(cosines, -1, 1))
