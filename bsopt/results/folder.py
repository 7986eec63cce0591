"""Claiming a result folder, so that no earlier result is overwritten."""

import logging
from itertools import count
from pathlib import Path

import pandas as pd

from bsopt.data.names import FileName
from bsopt.data.writing import create, to_csv
from bsopt.errors import InputError
from bsopt.results.manifest import (
    MANIFEST,
    Manifest,
    input_hashes,
    read_manifest,
    versions,
    write_manifest,
)
from bsopt.settings import Section, leaves, validate

_log = logging.getLogger("bsopt")
_DEFAULT_PARENT = Path("results")


class ResultFolder:
    """Checks `out` at once, but makes nothing until `open`, so bad input leaves no trace."""

    def __init__(self, out: FileName | None, command: str, settings: Section, stem: str) -> None:
        self._manifest = Manifest(
            command=command,
            finished=False,
            settings=settings.model_dump(mode="json"),
            inputs=input_hashes(settings),
            versions=versions(),
        )
        self._chosen = out is not None
        self._stem = stem
        self.path = _DEFAULT_PARENT if out is None else Path(out)
        self.finished = self._chosen and self._holds_same_work(settings)
        if self.finished:
            _log.warning("%s already holds this work, finished. Nothing was run again.", self.path)

    def open(self) -> None:
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            if not self._chosen:
                self.path = self._numbered_folder()
        except OSError as error:
            raise InputError(
                f"The folder {self.path} cannot be made: {error.strerror}. Choose another --out."
            ) from None
        write_manifest(self._manifest, self.path)

    def write(self, name: str, content: str | bytes | pd.DataFrame) -> None:
        """Write one file. What it replaces can only be from an interrupted run of the same work."""
        content = to_csv(content) if isinstance(content, pd.DataFrame) else content
        with create(self.path / name, replace=True) as stream:
            stream.write(content.encode() if isinstance(content, str) else content)

    def finish(self) -> None:
        write_manifest(self._manifest.model_copy(update={"finished": True}), self.path)

    def _numbered_folder(self) -> Path:
        for number in count(1):
            folder = self.path / f"{self._stem}-{number}"
            try:
                folder.mkdir()
            except FileExistsError:
                continue
            break
        return folder

    def _holds_same_work(self, settings: Section) -> bool:
        """Whether this very work is finished there. Raises if the folder holds anything else."""
        remedy = "Nothing was overwritten. Choose another --out."
        if not (self.path / MANIFEST).is_file():
            if self.path.is_file() or any(self.path.glob("[!.]*")):
                raise InputError(f"{self.path} exists and is not a bsopt result. {remedy}")
            return False
        earlier = read_manifest(self.path)
        if earlier.command != self._manifest.command:
            raise InputError(f"{self.path} holds a result of `bsopt {earlier.command}`. {remedy}")
        # Rebuilding fills in the defaults of settings that are newer than the folder.
        before = {
            name: value
            for name, _, value in leaves(validate(type(settings), earlier.settings, str(self.path)))
        }
        for name, _, value in leaves(settings):
            if before.get(name) != value:
                raise InputError(
                    f"{self.path} holds a result with other settings: {name} was "
                    f"{before.get(name)!s:.60} and is now {value!s:.60}. {remedy}"
                )
        for name, digest in self._manifest.inputs.items():
            if earlier.inputs.get(name) != digest:
                raise InputError(
                    f"The file of {name} has changed since {self.path} was made. {remedy}"
                )
        return earlier.finished
