"""Finished pieces of work, kept as arrays so that an interrupted command need not redo them."""

import hashlib
import logging
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from io import BytesIO
from itertools import count
from pathlib import Path
from typing import Any
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from bsopt.arrays import Floats
from bsopt.data.writing import create
from bsopt.errors import InputError

Answer = Callable[[], Floats]
"""Waits for the scores that were asked for. Call it once."""
Arrays = dict[str, NDArray[Any]]

_log = logging.getLogger("bsopt")
_DIGEST = hashlib.sha256().digest_size
_SECONDS_A_PAGE = 2.0


@dataclass(frozen=True)
class Checkpoints:
    """Without a folder, nothing is kept."""

    folder: Path | None = None
    stamp: str = ""
    """Names the code that does the work. What other code left is not trusted."""
    prefix: str = ""

    def under(self, name: str) -> "Checkpoints":
        """The checkpoints of a part of the work."""
        return replace(self, prefix=f"{self.prefix}{name}/")

    def remember(self, name: str, compute: Callable[[], Arrays]) -> Arrays:
        found = self.load(name)
        if found is None:
            found = compute()
            self.save(name, found)
        return found

    def load(self, name: str) -> Arrays | None:
        if self.folder is None or not (file := self._file(name)).exists():
            return None
        try:
            content = file.read_bytes()
        except OSError:
            content = b""
        if content[:_DIGEST] != self._digest(name, content[_DIGEST:]):
            _log.warning(
                "The checkpoint %s is damaged, or from another release. Its work is redone.", file
            )
            return None
        with np.load(BytesIO(content[_DIGEST:]), allow_pickle=False) as arrays:
            return dict(arrays)

    def save(self, name: str, arrays: Arrays) -> None:
        if self.folder is not None:
            content = BytesIO()
            np.savez(content, allow_pickle=False, **arrays)
            with create(self._file(name), replace=True) as stream:
                stream.write(self._digest(name, content.getvalue()) + content.getvalue())

    @contextmanager
    def journal(self) -> Iterator["Journal"]:
        """A journal that is written out if the work is cut short."""
        journal = Journal(self)
        try:
            yield journal
        except BaseException:
            with suppress(InputError):
                journal.flush()
            raise

    def pages(self) -> Iterator[Arrays]:
        """A journal's readable pages. One that is not is empty."""
        for number in count():
            if self.folder is None or not self._file(f"page {number}").exists():
                return
            yield self.load(f"page {number}") or {}

    def drop_pages(self) -> None:
        for number in count():
            if self.folder is None or not (file := self._file(f"page {number}")).exists():
                return
            file.unlink()

    def _file(self, name: str) -> Path:
        whole = self.prefix + name
        readable = re.sub(r"[^a-z0-9]+", "-", whole.lower())[-80:]
        unique = hashlib.sha256(whole.encode()).hexdigest()[:10]
        return Path(self.folder or "", f"{readable}-{unique}.checkpoint")

    def _digest(self, name: str, content: bytes) -> bytes:
        return hashlib.sha256(f"{self.stamp} {self.prefix}{name}".encode() + content).digest()


class Journal:
    """The kernel's answers to a search, in the order that it asked.

    A search is a function of its seed and these answers. Replaying them brings it back to where it
    was, at little cost, and no library's inner state has to be stored.
    """

    def __init__(self, checkpoints: Checkpoints) -> None:
        self._checkpoints = checkpoints
        self._known: dict[tuple[int, int], Floats] = {}
        self._fresh: dict[tuple[int, int], Floats] = {}
        self._asked = self._pages = 0
        for page in checkpoints.pages():
            self._pages += 1
            if page:
                answers = np.split(page["answers"], page["ends"][:-1])
                self._known.update(zip(map(tuple, page["keys"].tolist()), answers, strict=True))
        self._written = time.monotonic()

    def ask(self, genes: Floats, begin: Callable[[], Answer]) -> Answer:
        if self._checkpoints.folder is None:
            return begin()
        self._asked += 1
        key = self._asked, crc32(genes.tobytes())
        if key in self._known:
            return partial(self._known.pop, key)
        return partial(self._note, key, begin())

    def _note(self, key: tuple[int, int], answer: Answer) -> Floats:
        found = self._fresh[key] = answer()
        if time.monotonic() - self._written > _SECONDS_A_PAGE:
            self.flush()
        return found

    def flush(self) -> None:
        if self._fresh:
            answers = list(self._fresh.values())
            page = {
                "keys": np.array(list(self._fresh)),
                "ends": np.cumsum([len(each) for each in answers]),
                "answers": np.concatenate(answers),
            }
            self._checkpoints.save(f"page {self._pages}", page)
            self._pages += 1
            self._fresh = {}
        self._written = time.monotonic()
