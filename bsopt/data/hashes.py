"""Fingerprints of the files that settings name."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, cast

from bsopt.data.names import tables_in
from bsopt.data.text import open_bytes
from bsopt.settings import Section, leaves


def input_hashes(settings: Section) -> dict[str, str]:
    """The SHA-256 of each input, by the setting that names it."""
    return {name: _hash(value) for name, _, value in leaves(settings) if isinstance(value, Path)}


def _hash(path: Path) -> str:
    if path.is_dir():
        parts = (f"{file.name} {_hash(file)}" for file in tables_in(path))
        return hashlib.sha256(" ".join(parts).encode()).hexdigest()
    with open_bytes(path) as content:
        return hashlib.file_digest(cast(Any, content), "sha256").hexdigest()


def changed_inputs(hashes: Mapping[str, str], others: Mapping[str, str]) -> list[str]:
    """The settings in `hashes` whose file `others` lacks, or has with other content."""
    return [name for name, digest in hashes.items() if others.get(name) != digest]
