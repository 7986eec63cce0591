"""Memory for kernels, and refusing work that cannot fit before any of it is done."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from bsopt.arrays import Singles
from bsopt.errors import InputError

_CACHE_LINE = 64
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def aligned(size: int) -> Singles:
    """An empty array that starts on a cache line: a vector load that straddles two costs two."""
    spare = np.empty(size + _CACHE_LINE // 4, dtype=np.float32)
    skip = -spare.ctypes.data % _CACHE_LINE // 4
    return spare[skip : skip + size]


def available_bytes() -> int:
    """Free memory, or the limit of the container or the process where that is lower."""
    limits = [int(psutil.virtual_memory().available)]
    for file in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(file).read_text()))
    if hasattr(psutil, "RLIMIT_AS"):
        limits.append(psutil.Process().rlimit(psutil.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)


def require_memory(needed: float, task: str, remedy: str) -> None:
    """Raise if `task`, which takes `needed` bytes, does not fit."""
    available = available_bytes()
    if needed > available:
        raise InputError(
            f"{task} would need about {needed / 1e9:,.1f} GB of memory, and "
            f"{available / 1e9:,.1f} GB is available. {remedy}"
        )
