"""Screening's first look at every pixel. `BandModel.suspects` has the same in NumPy."""

import numpy as np

from .._types import Bools, Floats
from . import compiled

_TAPS = 17  # a constant, so that the loop over them is unrolled


@compiled(reassociate=True)
def any_residual_over_one(deviations: Floats, taps: Floats, found: Bools) -> None:
    """Band b's residual is the sum of ``taps[:, b]`` times the bands around it.

    ``taps`` ends in zeros up to a whole number of vectors, so that no scalar loop is left over.
    """
    width, one = taps.shape[1], np.float32(1)
    padded = np.zeros(width + _TAPS, np.float32)
    for n in range(len(deviations)):
        for b in range(deviations.shape[1]):
            padded[b + _TAPS // 2] = deviations[n, b]
        over = np.int32(0)
        for b in range(width):
            residual = taps[0, b] * padded[b]
            for k in range(1, _TAPS):
                residual += taps[k, b] * padded[b + k]
            over |= np.int32(abs(residual) > one)
        found[n] = over != 0
