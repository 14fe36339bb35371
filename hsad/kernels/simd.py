"""The shapes that vector code works in: blocks of registers, and arrays padded to hold them."""

import numpy as np

from .._types import Floats, Numbers
from .target import TARGET

LANES = TARGET.lanes
ROWS = max(LANES, 4)
VECTORS = min((TARGET.registers - (1 if TARGET.fused else 2)) // (ROWS + 1), 16 // ROWS)
"""A block of a product is ROWS × VECTORS registers. Its factors need VECTORS + 1 more."""
MOST_BANDS = 1000
"""With more, BLAS's deeper blocking makes its float64 products of whole blocks the quicker."""
LINE = 8
"""The float64 in a cache line, which is a multiple of every target's lanes and rows."""


def workspace(rows: int, columns: int) -> Floats:
    """Aligned zeros with spare rows and columns, so that whole blocks can be read and written.

    A row is an odd number of cache lines, so that walking down a column uses every cache set.
    """
    rows, width = (rows // LINE + 1) * LINE, ((columns // LINE + 2) | 1) * LINE
    memory = np.zeros(rows * width + LINE)
    start = -memory.ctypes.data % 64 // 8
    return memory[start : start + rows * width].reshape(rows, width)


def readable(pixels: Numbers) -> Numbers:
    """Stored pixels as kernels can take them: in C order, and in a native type that numba has."""
    dtype = pixels.dtype.newbyteorder("=")
    known = dtype.kind in "iu" or dtype == np.float32
    view = np.ascontiguousarray(pixels, dtype if known else float).view()
    view.flags.writeable = False  # or numba would compile for both kinds
    return view
