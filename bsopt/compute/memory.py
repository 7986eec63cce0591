"""Memory for kernels, and refusing work that cannot fit before any of it is done."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from bsopt.arrays import Floats, Singles
from bsopt.errors import InputError

WIDTH = 32
"""Paths in a block: two AVX-512 registers. With one the processor waits on each division."""
_CACHE_LINE = 64
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def aligned(size: int) -> Singles:
    """An empty array that starts on a cache line: a vector load that straddles two costs two."""
    spare = np.empty(size + _CACHE_LINE // 4, dtype=np.float32)
    skip = -spare.ctypes.data % _CACHE_LINE // 4
    return spare[skip : skip + size]


def in_blocks(rows: Sequence[Floats], flat: Singles | None = None) -> Singles:
    """Arrays [paths, steps] as one flat [block, step, row, WIDTH paths]. The last path pads it."""
    paths, steps = rows[0].shape
    blocks = -(-paths // WIDTH)
    size = blocks * steps * len(rows) * WIDTH
    flat = aligned(size) if flat is None else flat[:size]
    table = flat.reshape(blocks, steps, len(rows), WIDTH)
    padded = np.minimum(np.arange(blocks * WIDTH), paths - 1) if paths % WIDTH else slice(None)
    # An overflow comes out of the kernel, and is reported there.
    with np.errstate(over="ignore"):
        for row, values in enumerate(rows):
            table[:, :, row] = values[padded].reshape(blocks, WIDTH, steps).swapaxes(1, 2)
    return flat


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
