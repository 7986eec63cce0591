"""The project's own virtual environment, made on first use. It needs the standard library only."""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
_HOME = ROOT / ".venv"
_PYTHON = _HOME / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
_OLDEST = (3, 11)


def python_with(extra: str = "") -> str:
    """The environment's Python, once bsopt and that extra are installed in it."""
    if sys.version_info < _OLDEST:
        sys.exit(f"bsopt needs Python 3.11 or newer, and this is {sys.version.split()[0]}.")
    recipe = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "requirements.txt"))
    # The path is in the stamp because an editable install does not survive a move.
    stamp = _HOME / f"{extra or 'core'}-{hashlib.sha256(recipe + bytes(ROOT)).hexdigest()[:12]}.ok"
    if stamp.exists() and _PYTHON.exists():
        return str(_PYTHON)

    print(f"Setting up {_HOME}. This takes a minute or two, once.", file=sys.stderr)
    has_pip = _PYTHON.exists() and _succeeds([str(_PYTHON), "-c", "import pip"])
    if not has_pip and not _succeeds([sys.executable, "-m", "venv", "--clear", str(_HOME)]):
        sys.exit("No virtual environment could be made. On Debian or Ubuntu, install python3-venv.")
    install = [str(_PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    install += ["--editable", f".[{extra}]" if extra else "."]
    if not _succeeds([*install, "--constraint", "requirements.txt"]):
        print("The tested versions did not install. Trying the newest instead.", file=sys.stderr)
        if not _succeeds(install):
            sys.exit("The installation failed; pip's message is above. Run this again to retry.")
    stamp.touch()
    return str(_PYTHON)


def hand_over(command: list[str]) -> None:
    """Become `command`, so that signals and the exit code are its own."""
    if os.name == "nt":
        sys.exit(subprocess.call(command))
    os.execv(command[0], command)


def _succeeds(command: list[str]) -> bool:
    # Standard output belongs to the command that follows, which may print JSON.
    return subprocess.call(command, cwd=ROOT, stdout=sys.stderr) == 0
