"""Spreading a kernel over the cores.

Kernels release the GIL and run on ordinary threads. Unlike Numba's own pool, these allow
concurrent callers, survive `fork` and notice Ctrl-C between tasks.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from threading import Thread

from bsopt.errors import InputError

MAX_THREADS = 1024


def thread_count(threads: int | None) -> int:
    """The number asked for; by default NUMBA_NUM_THREADS if set, or else every usable core."""
    if threads is None:
        if (asked := os.environ.get("NUMBA_NUM_THREADS", "")).isdecimal():
            return thread_count(int(asked))
        if hasattr(os, "sched_getaffinity"):
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1
    if not 1 <= threads <= MAX_THREADS:
        raise InputError(f"threads is {threads}. Give a number from 1 to {MAX_THREADS}.")
    return threads


@cache
def _helpers(process: int, count: int) -> ThreadPoolExecutor:
    """Kept, since starting a thread costs a tenth of a small call. A forked process has none."""
    return ThreadPoolExecutor(count, f"bsopt {process}")


def is_helper(thread: Thread) -> bool:
    """Whether it is one of the pool's, which are idle between the calls below."""
    return thread.name.startswith(f"bsopt {os.getpid()}_")


def for_each_range(work: Callable[[int, int], None], size: int, step: int, threads: int) -> None:
    """Call `work(start, stop)` on slices of range(size), each taken by the next idle thread."""
    starts = list(range(0, size, step))[::-1]
    errors: list[BaseException] = []

    def drain() -> None:
        try:
            while not errors:
                try:
                    start = starts.pop()
                except IndexError:
                    return
                work(start, min(start + step, size))
        except BaseException as error:
            errors.append(error)

    begin_on_threads(drain, len(starts) - 1, threads)()
    if errors:
        raise errors[0]


def begin_on_threads(drain: Callable[[], None], most: int, threads: int) -> Callable[[], None]:
    """Have at `most` so many other threads call `drain`. Gives what does so here, and waits.

    It takes tasks until none is left, so a thread that has not begun by then is not waited for.
    """
    helpers = []
    # Once the main thread has ended, the pool takes no work, and the caller does it all.
    with suppress(RuntimeError):
        for _ in range(min(threads - 1, most)):
            helpers.append(_helpers(os.getpid(), threads - 1).submit(drain))

    def finish() -> None:
        try:
            drain()
        finally:
            for helper in helpers:
                if not helper.cancel():
                    helper.result()

    return finish
