"""Any table file as rows of text cells. Every table that bsopt reads comes through here."""

import csv
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import partial
from itertools import islice

from bsopt.data import limits
from bsopt.data.hints import Hints
from bsopt.data.names import FileName, listed, name_key
from bsopt.data.numbers import Stored, is_number
from bsopt.data.spellings import spelling
from bsopt.data.text import count_lines, find_encoding, lines, open_bytes
from bsopt.errors import InputError

Row = tuple[int, list[str]]
"""The row's number as an editor shows it, and its cells."""

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_SAMPLE_LINES = 120
_SAMPLE_CELLS = 30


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
    return [_delimited(file, hints)]


def _delimited(file: FileName, hints: Hints) -> Sheet:
    encoding = hints.encoding or find_encoding(file)
    sample = list(islice((line for line in lines(file, encoding) if line.strip()), _SAMPLE_LINES))
    if not sample:
        raise InputError(f"{file} is empty. Check that it was saved.")
    if sample[0].lstrip().lower().startswith(("<!doctype", "<html", "<?xml", "<table")):
        raise InputError(f"{file} is a web page or XML, not a table. Save the data as CSV or xlsx.")
    outer = hints.separator or _separator(sample)[0]
    # A table that was once opened with the wrong separator, and saved, has each row in one cell.
    wrapped = [_wrapped(cells) for cells in _sample_rows(sample, outer)]
    inner, fit = _separator([text for text in wrapped if not _is_value(text)])
    is_wrapped = (
        fit > 0.25 * len(wrapped)
        and inner != " "
        and all(len(c) < 3 or not any(c[2:]) for c in _sample_rows(sample, outer))
    )

    def rows() -> Iterator[Row]:
        reader = csv.reader(lines(file, encoding), delimiter=outer, skipinitialspace=outer != "\t")
        line = 0
        try:
            for cells in reader:
                if reader.line_num > line + 1 and _swallows_rows(cells, outer):
                    raise InputError(
                        f"{file}, row {line + 1}: a quote is not closed, and hides the rows "
                        "after it. Close it or remove it."
                    )
                line = reader.line_num
                split = next(_split([_wrapped(cells)], inner), []) if is_wrapped else cells
                yield line, split
        except csv.Error as error:
            raise InputError(
                f"{file}, near row {reader.line_num}: {error}. Look for an unclosed quote."
            ) from None

    separator = inner if is_wrapped else outer
    marks = _SEPARATORS.get(separator, separator)
    how = f"text in {encoding.removesuffix('-sig')}, separated by {marks}"
    return Sheet(
        str(file), "", how + (", inside a second table" if is_wrapped else ""), rows, separator
    )


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Whether a cell that runs over several lines holds what look like rows of data."""
    inner = (text.split(separator) for cell in cells for text in cell.splitlines()[1:])
    return any(sum(map(_is_value, parts)) > 1 for parts in inner)


def _split(text: Iterable[str], separator: str) -> Iterator[list[str]]:
    return csv.reader(text, delimiter=separator, skipinitialspace=separator != "\t")


def _sample_rows(sample: list[str], separator: str) -> list[list[str]]:
    try:
        return list(_split(sample, separator))
    except csv.Error:
        return []


def _wrapped(cells: list[str]) -> str:
    """The one cell of a row, after any row number."""
    return (cells[1] if len(cells) > 1 and cells[1] else cells[0]) if cells else ""


def _is_value(cell: str) -> bool:
    return is_number(cell) or spelling(cell) is not None


def _separator(sample: list[str]) -> tuple[str, float]:
    """The separator that makes most of the cells numbers and dates, and how well it does."""

    def fit(separator: str) -> tuple[float, bool]:
        rows = [
            cells[:_SAMPLE_CELLS] for cells in _sample_rows(sample, separator) if len(cells) > 1
        ]
        filled = ([cell for cell in cells if cell.strip()] for cells in rows)
        return sum(sum(map(_is_value, cells)) / len(cells) for cells in filled if cells), bool(rows)

    fits = {separator: fit(separator) for separator in _SEPARATORS}
    best = max(fits, key=fits.__getitem__)
    return best if fits[best][1] else ",", fits[best][0]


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
