"""Dual windows: where each pixel's ring lies, and the tiles that windowed detectors work on.

At the border both squares shift inside the image, each on its own, as in Spectral Python. A ring
therefore always spans outer² − inner² pixels.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._types import Bools, Floats, Ints, Region
from ..errors import InputError
from ..image import arrays
from ..image.cube import Cube, describe_shape
from .scene import PreparedScene

if TYPE_CHECKING:
    from ..kernels.rings import RingRow, Scratch

TILE_COLUMNS = 128
MOST_TILE_ROWS = 16


@dataclass(frozen=True)
class WindowTile:
    """Some pixels to score, and the part of the cube that their rings cover."""

    cube: Cube
    member: Bools
    """Which pixels may be in a ring."""
    own: Region
    window: tuple[int, int]

    @staticmethod
    def around(scene: PreparedScene, region: Region, window: tuple[int, int]) -> "WindowTile":
        rows, columns = (
            slice(_starts(part, window[1], size)[0], _starts(part, window[1], size)[-1] + window[1])
            for part, size in zip(region, scene.cube.shape, strict=False)
        )
        halo = rows, columns
        own = arrays.relative(region, halo)
        return WindowTile(scene.cube.tile(halo), scene.fit_on[halo], own, window)

    @property
    def wanted(self) -> Bools:
        return self.cube.usable[self.own]

    def starts(self, axis: int, width: int) -> Ints:
        """Where the squares of this width begin. The tile ends where the image makes them shift."""
        return _starts(self.own[axis], width, self.cube.shape[axis])

    def ring(self, row: int, column: int) -> Bools:
        """The members of one pixel's ring. The pixel is counted within `own`."""
        ring = np.zeros_like(self.member)
        for width, inside in zip(self.window[::-1], (True, False), strict=True):
            top, left = self.starts(0, width)[row], self.starts(1, width)[column]
            ring[top : top + width, left : left + width] = inside
        return ring & self.member

    def rows(self) -> Iterator[tuple["RingRow", "Scratch"]]:
        """Each row of pixels to score, as the compiled kernels take it."""
        from ..kernels import rings, simd

        (height, width), bands = self.member.shape, len(self.cube.bands)
        pixels = simd.workspace(height * width, bands)
        image = pixels[: height * width].reshape(height, width, -1)[..., :bands]
        for region, chosen, stored in self.cube.stored_blocks(self.cube.usable):
            image[region][chosen] = self.cube.scaled(stored, self.cube.bands)
        inner, outer = self.window
        scratch = rings.scratch(height * width, outer**2 - inner**2, bands)
        member, lefts = self.member.copy(), (self.starts(1, inner), self.starts(1, outer))
        for k, tops in enumerate(zip(self.starts(0, inner), self.starts(0, outer), strict=True)):
            scratch.sizes[:], scratch.held[:] = 0, 0  # no row's sums depend on the row before
            first = int((self.own[0].start + k) * width + self.own[1].start)
            place = (int(tops[0]), int(tops[1]), *lefts, first, self.wanted[k].copy())
            yield rings.RingRow(pixels, member, bands, inner, outer, *place), scratch


def check_fits(scene: PreparedScene, window: tuple[int, int]) -> None:
    shape = scene.cube.shape[:2]
    if window[1] > min(shape):
        raise InputError(
            f"The window {window[0]},{window[1]} does not fit the {describe_shape(shape)} image: "
            f"the outer width must be at most {min(shape)}. Give a smaller window."
        )


def map_windows(
    scene: PreparedScene, window: tuple[int, int], function: Callable[[WindowTile], Floats]
) -> Floats:
    """Score every tile. Tiles are small, to keep the cores even and Ctrl-C prompt."""
    shape = scene.cube.shape
    height = int(np.clip(shape[0] * shape[1] // (16 * TILE_COLUMNS), 2, MOST_TILE_ROWS))
    regions = arrays.split(shape, (height, TILE_COLUMNS), height * min(TILE_COLUMNS, shape[1]))
    tasks = [(region, (WindowTile.around(scene, region, window),)) for region in regions]
    return scene.assemble("Scoring windows", function, tasks)


def _starts(centres: slice, width: int, size: int) -> Ints:
    return np.clip(np.arange(centres.start, centres.stop) - width // 2, 0, size - width)
