"""Inner loops compiled by numba. They release the GIL, and are cached on disk after first use."""

import os
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
from llvmlite import binding


@cache
def processor_has(feature: str) -> bool:
    """Whether compiled code may use an instruction set, such as 'avx2'."""
    return "NUMBA_CPU_NAME" not in os.environ and binding.get_host_cpu_features().get(
        feature, False
    )


def compiled(function: Callable[..., Any]) -> Any:
    """Compile with IEEE division, and without a cache where no folder can be written."""
    try:
        return numba.njit(function, nogil=True, error_model="numpy", cache=True)
    except RuntimeError:
        return numba.njit(function, nogil=True, error_model="numpy")
