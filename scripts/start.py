"""Run a bsopt command, or one of the project's scripts, setting everything up on first use.

python3 scripts/start.py run
python3 scripts/start.py scripts/benchmark.py
"""

import sys

from environment import hand_over, python_with

if __name__ == "__main__":
    arguments = sys.argv[1:]
    first = arguments[0] if arguments else ""
    python = python_with("benchmark" if first.endswith("benchmark.py") else "")
    hand_over([python, *([] if first.endswith(".py") else ["-m", "bsopt"]), *arguments])
