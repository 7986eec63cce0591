"""Opening text files however they were saved."""

import codecs
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import BinaryIO, TextIO, cast

import numpy as np

from bsopt.data import limits
from bsopt.data.code_pages import code_page
from bsopt.data.names import FileName
from bsopt.errors import InputError

# UTF-32's little-endian mark starts with UTF-16's, so it must be tried first.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_SAMPLE = 20_000
_CHUNK = 1 << 20
_STRAY = "bsopt.stray"


def _as_western(error: UnicodeError) -> tuple[str, int]:
    stray = cast(UnicodeDecodeError, error)
    return stray.object[stray.start : stray.end].decode("latin-1"), stray.end


codecs.register_error(_STRAY, _as_western)


@contextmanager
def open_bytes(file: FileName) -> Iterator[BinaryIO]:
    try:
        if Path(file).is_dir():
            raise InputError(f"{file} is a folder. Give the name of a file.")
        with Path(file).open("rb") as stream:
            yield stream
    except FileNotFoundError:
        raise InputError(f"{file} does not exist. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(f"{file} cannot be read: {error.strerror}. Check the file.") from None


def read_text(
    file: FileName, most: int = limits.DOCUMENT_BYTES, kind: str = "settings and policies"
) -> str:
    """The whole of a small text file."""
    limits.check_size(file, most, kind)
    with _opened(file, find_encoding(file)) as stream:
        text = stream.read(4 * most + 1)
    # A pipe has no size to check beforehand.
    limits.check_count(len(text), 4 * most, "characters", file)
    if not (text := text.strip("\ufeff\x1a")).strip():
        raise InputError(f"{file} is empty. Check that it was saved.")
    return text


def lines(file: FileName, encoding: str, longest: int = limits.ROW_CHARACTERS) -> Iterator[str]:
    with _opened(file, encoding) as text:
        while line := text.readline(longest + 1):
            limits.check_count(len(line), longest, "characters in a row", file)
            yield line


@contextmanager
def _opened(file: FileName, encoding: str) -> Iterator[TextIO]:
    """With any line ending. A stray byte is read as a Western letter, so nothing is lost."""
    with open_bytes(file), Path(file).open(encoding=encoding, errors=_STRAY) as text:
        try:
            yield text
        except UnicodeError:
            raise InputError(f"{file} is not in {encoding}. Leave --encoding out.") from None


def count_lines(file: FileName, most: int) -> int:
    """The number of lines, or any number above `most` as soon as it is passed."""
    feeds = returns = 0
    with open_bytes(file) as stream:
        while max(feeds, returns) <= most and (chunk := stream.read(_CHUNK)):
            data = np.frombuffer(chunk, dtype=np.uint8)
            feeds += int(np.count_nonzero(data == ord("\n")))
            returns += int(np.count_nonzero(data == ord("\r")))
    return max(feeds, returns)


def find_encoding(file: FileName, label: str | None = None) -> str:
    """`label` is a text that the file is expected to hold."""
    with open_bytes(file) as stream:
        head = stream.read(4096)
        for mark, encoding in _MARKS:
            if head.startswith(mark):
                return encoding
        if b"\0" in head or head.startswith((b"\x1f\x8b", b"%PDF")):
            # Without a mark, UTF-16 shows as a zero in every other byte.
            for high_bytes, encoding in [(head[1::2], "utf-16-le"), (head[::2], "utf-16-be")]:
                if high_bytes.count(0) > 0.7 * len(high_bytes):
                    return encoding
            raise InputError(f"{file} is not a text file. Unpack it, or save it as plain text.")
        stream.seek(0)
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            while chunk := stream.read(_CHUNK):
                decoder.decode(chunk)
            decoder.decode(b"", final=True)
        except UnicodeDecodeError:
            stream.seek(0)
            rows = iter(lambda: stream.readline(_SAMPLE), b"")
            odd = b"".join(islice((row for row in rows if not row.isascii()), 100))
            return code_page(odd[:_SAMPLE], label)
    return "utf-8-sig"
