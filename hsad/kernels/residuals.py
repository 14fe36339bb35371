"""Screening's first look at every pixel. `BandModel.suspects` has the same in NumPy."""

import numpy as np

from .._types import Bools, Floats, Numbers
from . import compiled

_TAPS = 17  # a constant, so that the loop over them is unrolled


@compiled(reassociate=True)
def any_residual_over_one(pixels: Numbers, centre: Floats, taps: Floats, found: Bools) -> None:
    """Band b's residual is the sum of ``taps[:, b]`` times the centred bands around it.

    ``taps`` ends in zeros up to a whole number of vectors, so that no scalar loop is left over.
    Four pixels share each load of a tap, and the last pixel stands in for those beyond the end.
    """
    width, last, one = taps.shape[1], len(pixels) - 1, np.float32(1)
    padded = np.zeros((4, width + 32), np.float32)  # room for the taps, in whole vectors
    for first in range(0, len(pixels), 4):
        for n in range(4):
            pixel = pixels[min(first + n, last)]
            for b in range(len(centre)):
                padded[n, b + _TAPS // 2] = pixel[b] - centre[b]
        over0 = over1 = over2 = over3 = np.int32(0)
        for b in range(width):
            sum0 = sum1 = sum2 = sum3 = np.float32(0)
            for k in range(_TAPS):
                tap = taps[k, b]
                sum0 += tap * padded[0, b + k]
                sum1 += tap * padded[1, b + k]
                sum2 += tap * padded[2, b + k]
                sum3 += tap * padded[3, b + k]
            over0 |= np.int32(abs(sum0) > one)
            over1 |= np.int32(abs(sum1) > one)
            over2 |= np.int32(abs(sum2) > one)
            over3 |= np.int32(abs(sum3) > one)
        found[first] = over0 != 0
        found[min(first + 1, last)] = over1 != 0
        found[min(first + 2, last)] = over2 != 0
        found[min(first + 3, last)] = over3 != 0
