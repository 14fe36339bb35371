"""|R(x − mean)|² in one sweep. Unlike dtrmm it packs nothing, and never stores R(x − mean)."""

from .._types import Floats
from . import compiled
from .simd import LANES, fma, load, splat, spread, total


@compiled
def whitened_squares(
    pixels: Floats, mean: Floats, lower: Floats, gaps: Floats, out: Floats
) -> None:
    """``lower`` is Rᵀ in a workspace, and ``gaps`` a workspace of four rows."""
    count, bands = pixels.shape
    for first in range(0, count, 4):
        for row in range(4):
            pixel = pixels[min(first + row, count - 1)]
            for j in range(bands):
                gaps[row, j] = pixel[j] - mean[j]
        s0 = s1 = s2 = s3 = splat(0.0)
        for j in range(0, bands, 2 * LANES):
            a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = splat(0.0)
            for k in range(j, bands):
                left, right = load(lower, k, j), load(lower, k, j + LANES)
                x0, x1 = spread(gaps, 0, k), spread(gaps, 1, k)
                x2, x3 = spread(gaps, 2, k), spread(gaps, 3, k)
                a0, b0, a1, b1 = (
                    fma(x0, left, a0),
                    fma(x0, right, b0),
                    fma(x1, left, a1),
                    fma(x1, right, b1),
                )
                a2, b2, a3, b3 = (
                    fma(x2, left, a2),
                    fma(x2, right, b2),
                    fma(x3, left, a3),
                    fma(x3, right, b3),
                )
            s0, s1 = fma(a0, a0, fma(b0, b0, s0)), fma(a1, a1, fma(b1, b1, s1))
            s2, s3 = fma(a2, a2, fma(b2, b2, s2)), fma(a3, a3, fma(b3, b3, s3))
        for row, sums in enumerate((s0, s1, s2, s3)):
            if first + row < count:
                out[first + row] = total(sums)
