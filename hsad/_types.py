"""Type aliases shared across the package."""

import os
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Bools = NDArray[np.bool_]
Ints = NDArray[np.integer[Any]]
Numbers = NDArray[Any]
PathLike = str | os.PathLike[str]
Region = tuple[slice, slice]
"""Rows and columns, each with an explicit start and stop."""
Progress = Callable[[str, int, int], None]
"""Called with the stage's name, the steps done and the steps in all."""
KERNEL_TYPES = (np.int16, np.uint16, np.float32, np.float64)
"""Stored values that the per-pixel kernels take as they are. Others are converted first."""
