"""How kernels are compiled and cached."""

import hashlib
import inspect
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so reference counting would only add atomic updates to the inner loop.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def inlined(function: Function) -> Function:
    """Compile a part of a kernel. It can be called from compiled code only."""
    return cast(Function, njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def kernel(function: Function) -> Function:
    """Compile an entry point that releases the GIL and is cached on disk.

    Numba's cache notices edits to the entry point's own file only. Putting a digest of every
    folder that holds callees in the function's name makes an edit to one miss the cache too.
    """
    here = Path(__file__).parent
    folders = (here, here.with_name("curves"), Path(inspect.getfile(function)).parent)
    function.__qualname__ += f"_{_digest(folders)}"
    try:
        return cast(Function, njit(nogil=True, cache=True, **_OPTIONS)(function))
    except RuntimeError:
        # Neither the package's folder nor the user's cache folder can be written.
        return cast(Function, njit(nogil=True, **_OPTIONS)(function))


@cache
def _digest(folders: tuple[Path, ...]) -> str:
    sources = (file.read_bytes() for folder in folders for file in sorted(folder.glob("*.py")))
    return hashlib.sha256(b"".join(sources)).hexdigest()[:12]
