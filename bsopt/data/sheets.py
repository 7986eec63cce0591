"""Any table file as rows of text cells. Every table that bsopt reads comes through here."""

import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import partial

from bsopt.data import limits
from bsopt.data.delimited import open_delimited
from bsopt.data.hints import Hints
from bsopt.data.names import FileName, listed, name_key
from bsopt.data.numbers import Stored
from bsopt.data.text import count_lines, open_bytes
from bsopt.errors import InputError

Row = tuple[int, list[str]]
"""The row's number as an editor shows it, and its cells."""

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True)
class Sheet:
    source: str
    """How errors name it."""
    name: str
    how: str
    rows: Callable[[], Iterator[Row]]
    separator: str | None = None


def open_sheets(file: FileName, hints: Hints, most_rows: int) -> list[Sheet]:
    """A workbook's sheets, or a text file's one table. The content decides, not the file's name."""
    with open_bytes(file) as stream:
        is_workbook = stream.read(4) in _WORKBOOKS
    if is_workbook:
        return _workbook(file, hints.sheet, most_rows)
    limits.check_count(count_lines(file, most_rows), most_rows, "rows", file)
    text = open_delimited(file, hints)
    return [Sheet(str(file), "", str(text), text.rows, text.separator)]


def _workbook(file: FileName, wanted: str | None, most_rows: int) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

    limits.check_size(file, limits.WORKBOOK_BYTES, "a workbook")
    try:
        if zipfile.is_zipfile(file):
            with zipfile.ZipFile(file) as archive:
                unpacked = sum(member.file_size for member in archive.infolist())
            limits.check_count(unpacked, limits.UNPACKED_BYTES, "bytes once unpacked", file)
        with open_bytes(file) as stream:
            book = CalamineWorkbook.from_filelike(stream)
        names = [s.name for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        chosen = [name for name in names if wanted is None or name_key(name) == name_key(wanted)]
        grids = {name: book.get_sheet_by_name(name) for name in chosen}
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{file} cannot be opened as a workbook ({error}). If it is an archive, unpack it; if "
            "it has a password or is damaged, save it again without."
        ) from None
    if not chosen:
        raise InputError(f'{file} has no sheet "{wanted}". Choose from: {listed(names)}.')

    def rows(name: str) -> Iterator[Row]:
        grid = grids[name]
        limits.check_count(grid.height, most_rows, "rows", file)
        limits.check_count(grid.height * grid.width, limits.HISTORY_CELLS, "cells in a sheet", file)
        for number, cells in enumerate(grid.to_python(skip_empty_area=False), 1):
            yield number, [_as_text(cell) for cell in cells]

    return [
        Sheet(f'{file}, sheet "{name}"', name, f'a workbook, sheet "{name}"', partial(rows, name))
        for name in chosen
    ]


def _as_text(cell: object) -> str:
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return Stored(repr(cell).removesuffix(".0"))
    return cell.isoformat()[:10] if isinstance(cell, date) else str(cell)


def one_sheet(file: FileName, names: list[str], content: str, option: str) -> None:
    """Refuse to choose among several sheets that could each be meant."""
    if len(names) > 1:
        raise InputError(
            f"{file} has {content} on the sheets {listed(names)}. Choose with {option}."
        )
