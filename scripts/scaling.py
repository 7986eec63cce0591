"""Time and peak memory of whole commands at two sizes, each in a fresh process (Linux or macOS)."""

import argparse
import os
import subprocess
import sys
import tempfile
import time

_SMALL = ["--set", "scenarios.paths=16000", "--set", "search.generations=8"]
_PAIRS = {
    "paths": (["run"], ["run", "--set", "scenarios.paths=1280000"]),
    "grid": (["select", *_SMALL, "--candidates", "cash_rate,leverage"], ["select", *_SMALL]),
}


def measure(arguments: list[str]) -> tuple[float, float]:
    """Seconds and peak megabytes."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        command = [sys.executable, "-m", "bsopt", *arguments, "--out", folder]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"This failed: {' '.join(command)}")
        unit = 1 if sys.platform == "darwin" else 1024
        return time.perf_counter() - start, usage.ru_maxrss * unit / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("growing", nargs="?", choices=_PAIRS, default="paths")
    pair = _PAIRS[parser.parse_args().growing]
    measure(["run", *_SMALL])  # so that neither side pays for compilation
    small, large = figures = [measure(arguments) for arguments in pair]
    for arguments, (seconds, megabytes) in zip(pair, figures, strict=True):
        print(f"{seconds:7.1f} s {megabytes:7.0f} MB  bsopt {' '.join(arguments)}")
    print(f"{large[0] / small[0]:.1f} times the time, {large[1] / small[1]:.2f} times the memory")


if __name__ == "__main__":
    main()
