"""A mean and a whitener, which turn pixels into RX scores."""

import ctypes
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from .._types import Floats, Numbers
from ..image.cube import Cube
from ..scene.prepared import PreparedScene
from ..scene.tile_moments import long_blocks
from .score_map import StoredArrays


@dataclass(frozen=True)
class Background:
    """The score of x is |R(x − mean)|². R is upper triangular, which halves the work."""

    mean: Floats
    triangle: Floats

    @staticmethod
    def of(mean: Floats, whitener: Floats) -> "Background":
        """From any (p, k) matrix W whose WWᵀ is the precision."""
        triangle = np.zeros((len(mean), len(mean)))
        factor = np.linalg.qr(whitener.T, mode="r")
        triangle[: len(factor)] = factor
        return Background(mean, triangle)

    def score(self, pixels: Floats) -> Floats:
        """The scores of an (n, p) block, which is overwritten."""
        pixels = np.ascontiguousarray(pixels, float)
        pixels -= self.mean
        triangle = np.ascontiguousarray(self.triangle, float)
        n, p = (ctypes.byref(ctypes.c_int(size)) for size in pixels.shape)
        one = ctypes.byref(ctypes.c_double(1))
        # Fortran sees both arrays transposed: a lower triangle, and pixels in columns.
        _dtrmm()(b"L", b"L", b"T", b"N", p, n, one, triangle.ctypes.data, p, pixels.ctypes.data, p)
        return np.vecdot(pixels, pixels)

    def score_compiled(self, pixels: Numbers) -> Floats:
        """The same, by a kernel that is quicker than dtrmm but has to be loaded."""
        from ..kernels import simd, whitening

        if len(self.mean) > simd.MOST_BANDS:
            return self.score(pixels.astype(float))
        scores, gaps = np.empty(len(pixels)), whitening.room(len(self.mean))
        whitening.whitened_squares(simd.readable(pixels), self.mean, self._packed, gaps, scores)
        return scores

    def score_scene(self, scene: PreparedScene) -> Floats:
        """One pass for every pixel's score."""
        if scene.large:
            return scene.pieced(scene.map_tiles("Scoring", self.score_tile))
        return scene.map_pixels(self.score)

    def score_tile(self, tile: Cube) -> Floats:
        """A tile's scores by that kernel, which reads pixels as stored unless they need scaling."""
        image, bands = np.full(tile.shape[:2], np.nan), tile.bands
        plain = tile.gain is None and tile.offset is None
        blocks = long_blocks if plain else Cube.stored_blocks
        for region, chosen, stored in blocks(tile, tile.usable):
            pixels = stored if plain else tile.scaled(stored, bands)
            image[region][chosen] = self.score_compiled(pixels)
        return image

    def mean_and_covariance(self) -> tuple[Floats, Floats]:
        half = np.linalg.pinv(self.triangle)
        return self.mean, half @ half.T

    def arrays(self) -> dict[str, Any]:
        return {"mean": self.mean, "whitener": self.triangle}

    @staticmethod
    def from_arrays(stored: StoredArrays, bands: int) -> "Background":
        return Background(stored.take("mean", bands), stored.take("whitener", bands, bands))

    def __reduce__(self) -> tuple[Any, ...]:
        # Without the packed triangle, whose layout suits only this processor.
        return Background, (self.mean, self.triangle)

    @cached_property
    def _packed(self) -> Floats:
        from ..kernels.whitening import packed_triangle

        return packed_triangle(self.triangle)


@cache
def _dtrmm() -> Any:
    """SciPy's dtrmm through ctypes, because its Python wrapper holds the GIL."""
    from scipy.linalg import cython_blas

    capsule = cython_blas.__pyx_capi__["dtrmm"]
    get_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)
    get_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    name = get_name(("PyCapsule_GetName", ctypes.pythonapi))(capsule)
    address = get_pointer(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, name)
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 11)(address)
