"""Refuses, before reading, what cannot be streamed and will not fit in memory."""

import os
import re
from contextlib import suppress
from pathlib import Path

from ...errors import InputError


def available_memory() -> float:
    """Bytes that this process can hope to allocate, or infinity where that is unknown."""
    limits = [float("inf")]
    with suppress(OSError, ValueError, AttributeError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError):
        found = re.findall(r"MemAvailable:\s*(\d+)", Path("/proc/meminfo").read_text())
        limits += [1024 * int(kilobytes) for kilobytes in found]
    with suppress(OSError, ValueError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    with suppress(ImportError):
        import resource

        if (cap := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            limits.append(cap)
    return min(limits)


def require_memory(size: int, what: str, way_out: str) -> None:
    if size > 2**20 and size > (available := available_memory()):
        raise InputError(
            f"{what} must be read whole, which takes {size / 1e9:,.2f} GB of memory; "
            f"{available / 1e9:,.2f} GB is available. {way_out}"
        )
