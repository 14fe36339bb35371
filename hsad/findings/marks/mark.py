"""One verdict on one object."""

from dataclasses import dataclass

from ..._types import Floats

SIGNS = {"accepted": 1, "rejected": -1}
SPECTRA = ("peak", "surroundings", "background")


@dataclass(frozen=True, eq=False)
class Mark:
    cube: str | None
    """The name of the cube's file, without its folder, if that is known."""
    row: int
    column: int
    """Of the object's peak, in the image before any crop."""
    verdict: str | None
    """A key of `SIGNS`, or None for a note alone."""
    note: str = ""
    spectra: Floats | None = None
    """A row for each of `SPECTRA`, in every band of its cube, with NaN in those dropped. A mark
    from a table has none, so it needs its cube."""
    wavelengths: Floats | None = None
    lonlat: tuple[float, float] | None = None
    """Where a table says that the peak is."""

    @property
    def position(self) -> tuple[int, int]:
        return self.row, self.column
