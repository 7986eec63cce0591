"""Where the time of a default `run` goes, and how its search scales with threads.

The kernel's share is the time during which any thread is inside compiled code.
"""

import argparse
import os
import subprocess
import sys
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import bsopt
from bsopt.compute.machine import Kernel
from bsopt.models.bank.model import _kernels_of
from bsopt.progress import Advance


class Clock:
    def __init__(self) -> None:
        self.phases: dict[str, list[float]] = defaultdict(lambda: [0.0, 0.0, 0.0])
        self.in_kernel = self._since = 0.0
        self._inside, self._lock = 0, threading.Lock()

    def timed(self, function: Callable[..., None]) -> Callable[..., None]:
        def call(*arguments: Any) -> None:
            self._count(1)
            function(*arguments)
            self._count(-1)

        return call

    def _count(self, change: int) -> None:
        with self._lock:
            now = time.perf_counter()
            self.in_kernel += (now - self._since) * (self._inside > 0)
            self._since, self._inside = now, self._inside + change

    @contextmanager
    def __call__(self, label: str, steps: int) -> Iterator[Advance]:
        start, before, busy = time.perf_counter(), self.in_kernel, sum(os.times()[:4])
        yield lambda: None
        phase = self.phases["Search" if label.startswith(("Searching", "Grid")) else label]
        phase[0] += time.perf_counter() - start
        phase[1] += self.in_kernel - before
        phase[2] += sum(os.times()[:4]) - busy


def profile(command: str, settings: dict[str, Any], threads: int) -> tuple[float, Clock]:
    clock, build = Clock(), Kernel.__init__

    def timed_kernel(kernel: Any, *arguments: Any) -> None:
        build(kernel, *arguments)
        kernel.run = clock.timed(kernel.run)

    _kernels_of.cache_clear()
    start = time.perf_counter()
    with (
        patch("bsopt.study.running.bars", clock),
        patch.object(Kernel, "__init__", timed_kernel),
        TemporaryDirectory() as out,
    ):
        getattr(bsopt, command)(out=out, overrides=settings, threads=threads, progress=True)
    return time.perf_counter() - start, clock


def seconds(program: str) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, "-c", program], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--select", action="store_true", help="profile the bank's grid of nine")
    parser.add_argument("--model", default="bank", choices=["bank", "commercial"])
    parser.add_argument("--rounds", type=int, default=2)
    options = parser.parse_args()
    command, settings = "run", {"model": options.model}
    if options.select:
        command, settings = "select", {"selection.candidates": ["cash_rate", "leverage"]}
    asking = "import bsopt.cli; bsopt.cli.main(['--help'])"
    importing = "import bsopt.api.run, bsopt.compute.machine"
    print(f"--help takes {seconds(asking):.1f} s, and a study's imports {seconds(importing):.1f} s")
    profile("run", {"scenarios.paths": 400, "search.generations": 2}, 2)

    runs = [(n, *profile(command, settings, n)) for _ in range(options.rounds) for n in (2, 1)]
    searches = {}
    for threads in (2, 1):
        own = ((whole, clock) for n, whole, clock in runs if n == threads)
        whole, clock = min(own, key=lambda run: run[1].phases["Search"][0])
        print(f"\n{threads} thread(s), {whole:.1f} s in all")
        for label, (taken, inside, busy) in clock.phases.items():
            times = f"{taken:6.1f} s,{busy:6.1f} core-s"
            print(f"  {label:<26}{times}, {inside / taken:4.0%} in the kernel")
        searches[threads] = clock.phases["Search"][0]
    print(
        f"\nTwo threads search {searches[1] / searches[2]:.2f} times as fast as one (target: 1.8)"
    )


if __name__ == "__main__":
    main()
