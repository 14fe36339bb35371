"""Dual windows: where each pixel's ring lies, and the tiles that windowed detectors work on.

At the border both squares shift inside the image, each on its own, as in Spectral Python. A ring
therefore always spans outer² − inner² pixels.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..._types import Bools, Floats, Ints, Region
from ...errors import InputError
from ...image import arrays
from ...image.cube import Cube, describe_shape
from ...scene.prepared import PreparedScene

if TYPE_CHECKING:
    from ...kernels.rings import RingRow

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

    @property
    def ring_size(self) -> int:
        return self.window[1] ** 2 - self.window[0] ** 2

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

    def rows(self) -> Iterator["RingRow"]:
        """Each row of pixels to score, as the compiled kernels take it. Its lists are reused."""
        from ...kernels import rings, simd

        (height, width), bands = self.member.shape, self.cube.bands
        pixels = simd.workspace(height * width, len(bands))
        image = pixels[: height * width].reshape(height, width, -1)[..., : len(bands)]
        for region, chosen, stored in self.cube.stored_blocks(self.cube.usable):
            image[region][chosen] = self.cube.scaled(stored, bands)
        member, wanted = self.member.copy(), self.wanted.copy()
        inner, outer = (self._squares(size) for size in self.window)
        members = np.zeros((wanted.shape[1], self.ring_size), np.intp)
        counts = np.zeros(len(members), np.intp)
        for k in range(len(wanted)):
            rings.list_rings(member, outer[k], inner[k], wanted[k], members, counts)
            first = int((self.own[0].start + k) * width + self.own[1].start)
            yield rings.RingRow(pixels, len(bands), first, members, counts)

    def _squares(self, width: int) -> Ints:
        """The top, bottom, left and right of each pixel's square of this width."""
        top, left = np.meshgrid(self.starts(0, width), self.starts(1, width), indexing="ij")
        return np.stack([top, top + width, left, left + width], axis=-1)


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
