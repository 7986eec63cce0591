"""Time and peak memory of commands at two sizes, each in a fresh process (Linux or macOS)."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

_SMALL = ["--set", "scenarios.paths=16000", "--set", "search.generations=8"]
_PAIRS = {
    "paths": (["run"], ["run", "--set", "scenarios.paths=1280000"]),
    "grid": (["select", *_SMALL, "--candidates", "cash_rate,leverage"], ["select", *_SMALL]),
    "rows": tuple(["data", "show", f"{rows}.csv", "--column", "s0"] for rows in (50_000, 500_000)),
}


def measure(arguments: list[str], folder: str) -> tuple[float, float]:
    """Seconds and peak megabytes."""
    command, start = [sys.executable, "-m", "bsopt", *arguments], time.perf_counter()
    quiet = subprocess.DEVNULL
    process = subprocess.Popen(command, cwd=folder, stdout=quiet, stderr=quiet)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"This failed: {' '.join(command)}")
    unit = 1 if sys.platform == "darwin" else 1024
    return time.perf_counter() - start, usage.ru_maxrss * unit / 1e6


def write_long_table(file: Path, rows: int) -> None:
    """Ten daily series, as a European spreadsheet saves them."""
    with file.open("w") as table:
        table.write("Date;Series;Value\n")
        for row in range(rows):
            day = date(1880, 1, 1) + timedelta(row // 10)
            table.write(f"{day:%d.%m.%Y};s{row % 10};{row % 7},{row % 100:02}\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("growing", nargs="?", choices=_PAIRS, default="paths")
    growing = parser.parse_args().growing
    pair = _PAIRS[growing]
    with tempfile.TemporaryDirectory() as folder:
        if growing == "rows":
            for _, _, name, *_ in pair:
                write_long_table(Path(folder, name), int(name.removesuffix(".csv")))
        else:
            # So that neither side pays for compilation.
            measure(["run", *_SMALL], folder)
        small, large = figures = [measure(arguments, folder) for arguments in pair]
    for arguments, (seconds, megabytes) in zip(pair, figures, strict=True):
        print(f"{seconds:7.1f} s {megabytes:7.0f} MB  bsopt {' '.join(arguments)}")
    print(f"{large[0] / small[0]:.1f} times the time, {large[1] / small[1]:.2f} times the memory")


if __name__ == "__main__":
    main()
