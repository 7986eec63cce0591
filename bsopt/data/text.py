"""Opening text files however they were saved."""

import codecs
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import TextIO

from bsopt.errors import InputError

FileName = str | PathLike[str]

# UTF-32's little-endian mark starts with UTF-16's, so it must be tried first.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or an archive",
    b"\xd0\xcf\x11\xe0": "a workbook",
    b"\x1f\x8b": "compressed",
}


@contextmanager
def open_text(file: FileName) -> Iterator[TextIO]:
    """Open UTF-8, UTF-16 or UTF-32 with any line ending.

    Bytes of a legacy code page come through as escapes such as \\xe9. That guesses nothing, keeps
    different labels different, and leaves all names and numbers, which are ASCII, intact.
    """
    path = Path(file)
    try:
        if path.is_dir():
            raise InputError(f"{file} is a folder. Give the name of a file.")
        with path.open("rb") as raw:
            encoding = _encoding(raw.read(4096), file)
        with path.open(encoding=encoding, errors="backslashreplace") as text:
            yield text
    except FileNotFoundError:
        raise InputError(f"{file} does not exist. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(f"{file} cannot be read: {error.strerror}. Check the file.") from None


def read_text(file: FileName) -> str:
    """The whole of a small text file."""
    with open_text(file) as stream:
        text = stream.read().strip("\ufeff\x1a")
    if not text.strip():
        raise InputError(f"{file} is empty. Check that it was saved.")
    return text


def _encoding(head: bytes, file: FileName) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for magic, kind in _NOT_TEXT.items():
        if head.startswith(magic):
            raise InputError(f"{file} is {kind}, not text. Save it as plain text, such as CSV.")
    if b"\0" not in head:
        return "utf-8-sig"
    # Without a mark, UTF-16 shows as a zero in every other byte.
    for high_bytes, encoding in [(head[1::2], "utf-16-le"), (head[::2], "utf-16-be")]:
        if high_bytes.count(0) > 0.7 * len(high_bytes):
            return encoding
    raise InputError(f"{file} is not a text file. Save it as plain text, such as CSV.")
