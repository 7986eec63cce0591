"""Named columns from a delimited text file, with the row numbers that errors need."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import TextIO

import numpy as np

from bsopt.arrays import Floats, Integers
from bsopt.data.numbers import MISSING, decimal_mark, parse_number
from bsopt.data.text import FileName, open_text
from bsopt.errors import InputError

_SEPARATORS = ",;\t| "
_TITLE_ROWS = 50
_BATCH = 20_000
_NOT_PLAIN = re.compile(r"[^0-9eE.+\- ]")

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Table:
    """Columns of equal length. A missing number is NaN."""

    rows: Integers
    """The line of the file that each row is on, counted from 1."""
    texts: dict[str, list[str]]
    numbers: dict[str, Floats]


def read_table(file: FileName, texts: Sequence[str], numbers: Sequence[str]) -> Table:
    """Read the named columns; other columns, title rows, empty rows and closing notes are skipped.

    Names match in any letter case, with spaces or hyphens for underscores.
    """
    names = [*texts, *numbers]
    lines: list[Integers] = []
    labels: dict[str, list[str]] = {name: [] for name in texts}
    values: dict[str, list[Floats]] = {name: [] for name in numbers}
    with open_text(file) as stream:
        rows = _rows(stream, names, file)
        decimal = _decimal((cell for _, cells in rows for cell in cells[len(texts) :]), file)
        stream.seek(0)
        rows = _rows(stream, names, file)
        # Batches keep the text of a large file from all being in memory at once.
        while batch := list(islice(rows, _BATCH)):
            lines.append(np.array([line for line, _ in batch], dtype=np.int64))
            columns = dict(zip(names, zip(*(row for _, row in batch), strict=True), strict=True))
            for name in texts:
                tidy = {cell: cell.strip().removeprefix("'") for cell in set(columns[name])}
                labels[name] += map(tidy.__getitem__, columns[name])
            for name in numbers:
                values[name].append(_numbers(columns[name], decimal, lines[-1], name, file))
    if not lines:
        raise InputError(f"{file} has a header but no rows. Add the data below it.")
    joined = {name: np.concatenate(values.pop(name)) for name in numbers}
    return Table(np.concatenate(lines), labels, joined)


def column_names(file: FileName) -> list[str]:
    """The cells of the first row, for tables whose columns are known by position."""
    with open_text(file) as stream:
        first = stream.readline()
    return max((_split(first, separator) for separator in _SEPARATORS[:-1]), key=len)


def _key(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", name.strip().strip('\ufeff"').lower())


def _split(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line.strip("\n")], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []


def _header(head: list[str], names: list[str], file: FileName) -> tuple[int, str, list[str]]:
    """The index, separator and cells of the line that names most of the wanted columns."""
    if not any(line.strip() for line in head):
        raise InputError(f"{file} is empty. Check that it was saved.")
    wanted = {_key(name) for name in names}
    readings = (
        (index, separator, [_key(cell) for cell in _split(line, separator)])
        for separator in _SEPARATORS
        for index, line in enumerate(head)
    )
    index, separator, cells = max(readings, key=lambda reading: len(wanted & set(reading[2])))
    if missing := [name for name in names if _key(name) not in cells]:
        raise InputError(
            f"{file} has no column named {', '.join(missing)}. "
            f"Its header row needs: {', '.join(names)}."
        )
    if repeated := [name for name in names if cells.count(_key(name)) > 1]:
        raise InputError(f"{file} has two columns named {repeated[0]}. Keep one.")
    return index, separator, cells


def _rows(stream: TextIO, names: list[str], file: FileName) -> Iterator[Row]:
    """Each data row's line number and its cells in the order of `names`."""
    head = list(islice(stream, _TITLE_ROWS))
    index, separator, header = _header(head, names, file)
    places = [header.index(_key(name)) for name in names]
    width = len(header)
    reader = csv.reader(
        chain(head[index + 1 :], stream), delimiter=separator, skipinitialspace=True
    )
    note: Row | None = None
    try:
        for cells in reader:
            line = index + 1 + reader.line_num
            if len(cells) != width or not (cells[-1] and cells[0]):
                filled = [cell for cell in cells if cell.strip(" \t\x1a\xa0")]
                if not filled or filled[0].startswith("#"):
                    continue
                if 2 * len(filled) <= width and not _is_numeric(filled[0]):
                    note = note or (line, filled)
                    continue
                if any(cell.strip() for cell in cells[width:]):
                    raise InputError(
                        f"{file}, row {line} has {len(cells)} cells, but the header has {width}. "
                        "Look for a stray separator, or a decimal comma without quotes."
                    )
                cells += [""] * (width - len(cells))
            if note:
                raise InputError(
                    f'{file}, row {note[0]}: "{note[1][0]:.40}" is not a row of data. Delete it.'
                )
            yield line, [cells[place] for place in places]
    except csv.Error as error:
        line = index + 1 + reader.line_num
        raise InputError(f"{file}, near row {line}: {error}. Look for an unclosed quote.") from None


def _is_numeric(cell: str) -> bool:
    return bool(re.fullmatch(r"[\W\d_eE]*\d[\W\d_eE]*", cell))


def _decimal(cells: Iterator[str], file: FileName) -> str:
    mark = decimal_mark(cells)
    if mark is None:
        raise InputError(
            f"{file}: numbers such as 1,234 or 1.234 may be thousands or decimals. "
            "Save the file without thousands marks, or with another number of decimals."
        )
    return mark


def _numbers(
    cells: Sequence[str], decimal: str, lines: Integers, name: str, file: FileName
) -> Floats:
    if decimal == "." and not _NOT_PLAIN.search("".join(cells)):
        try:
            return np.array(cells, dtype=np.float64)
        except ValueError:
            pass
    values = np.full(len(cells), np.nan)
    for place, cell in enumerate(cells):
        if (value := parse_number(cell, decimal)) is not None:
            values[place] = value
        elif cell.strip().lower() not in MISSING:
            raise InputError(
                f'{file}, row {lines[place]}: {name} is "{cell:.40}", which is not a number. '
                f"Write it like 0{decimal}05."
            )
    return values
