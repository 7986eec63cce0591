"""Dated series from a file, however it was saved."""

import re
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from math import isfinite

import pandas as pd

from bsopt.data import limits
from bsopt.data.columns import Column, find_columns, matching
from bsopt.data.hints import Hints
from bsopt.data.layout import Layout, find_layout
from bsopt.data.names import FileName, listed
from bsopt.data.numbers import Stored, decimal_mark, is_missing, parse_number
from bsopt.data.sheets import Sheet, one_sheet, open_sheets
from bsopt.errors import InputError

_PERCENT = re.compile(r"%|\b(?:per ?cent|prozent|pct|pcpa)")


@dataclass(frozen=True)
class Series:
    name: str
    values: "pd.Series[float]"
    """By date, oldest first, in the file's own unit, without missing values."""
    in_percent: bool
    """Whether the file says so, by percent signs or in its header."""
    stored: bool
    """Whether the values are a workbook's numbers rather than text."""
    how: list[str]
    """How the file was read."""


@dataclass(frozen=True)
class DatedTable:
    sheet: Sheet
    layout: Layout
    columns: list[Column]
    hints: Hints

    def read(self, column: Column) -> Series:
        layout = self.layout
        cells = [layout.columns[column.at][row] for row in column.rows]
        decimal = self._decimal(cells)
        values: dict[date, float] = {}
        first: dict[date, int] = {}
        signs, repeats = {}, 0
        for row, cell in zip(column.rows, cells, strict=True):
            value, day = parse_number(cell, decimal, as_written=True), layout.dates[row]
            if value is None and is_missing(cell):
                continue
            if value is None or not isfinite(value):
                raise InputError(
                    f'{layout.place(row)}: "{cell:.40}" in {column.name} is not a number like '
                    f"1{decimal}5. Correct it, or leave the cell empty."
                )
            if values.setdefault(day, value) != value:
                raise InputError(
                    f"{layout.place(row)}: {column.name} has a second value for {day}, after "
                    f"{layout.line_name} {layout.lines[first[day]]}. Keep one."
                )
            repeats += first.setdefault(day, row) != row
            if value:
                signs["%" in cell] = row
        if len(signs) > 1:
            raise InputError(
                f"{layout.place(signs[False])}: some values of {column.name} have a percent sign "
                "and this one has none. Write them all in one way."
            )
        how = [self.sheet.how, *layout.how, f'values in "{column.name}", decimal mark "{decimal}"']
        if blank := len(cells) - len(values) - repeats:
            how.append(f"{blank:,} missing values left out")
        if repeats:
            how.append(f"{repeats:,} exact repeats left out")
        in_percent = True in signs or any(map(_PERCENT.search, column.aliases))
        stored = any(isinstance(cell, Stored) for cell in cells)
        series = pd.Series(
            list(values.values()), pd.DatetimeIndex(list(values), name="date"), float
        )
        return Series(column.name, series.sort_index(), in_percent, stored, how)

    def _decimal(self, cells: list[str]) -> str:
        mark, doubtful = (self.hints.decimal, None) if self.hints.decimal else decimal_mark(cells)
        if not doubtful:
            return mark or "."
        if self._usual_mark:
            return self._usual_mark
        # Where commas separate the cells, points do not mark thousands.
        if "," not in doubtful and self.sheet.separator == ",":
            return "."
        raise InputError(
            f'{self.sheet.source}: the mark in "{doubtful}" may be for thousands or decimals. '
            "Pass --decimal point or --decimal comma."
        )

    @cached_property
    def _usual_mark(self) -> str | None:
        places = {column.at for column in self.columns}
        marks = {decimal_mark(self.layout.columns[at])[0] for at in places} - {None}
        return marks.pop() if len(marks) == 1 else None


def open_dated(file: FileName, hints: Hints | None = None) -> list[DatedTable]:
    """Each sheet of the file that holds dated numbers."""
    hints = hints or Hints()
    limits.check_size(file, limits.HISTORY_BYTES, "a file of history")
    tables, errors = [], []
    for sheet in open_sheets(file, hints, limits.HISTORY_ROWS):
        try:
            if (layout := find_layout(sheet, hints)) and (columns := find_columns(layout)):
                tables.append(DatedTable(sheet, layout, columns, hints))
        except InputError as error:
            errors.append((sheet.name, error))
    if errors and not tables:
        raise errors[0][1]
    if errors:
        # The sheet that could not be read may be the one that is meant.
        names = [*(table.sheet.name for table in tables), *(name for name, _ in errors)]
        one_sheet(file, names, "dates", "--sheet")
    if not tables:
        raise InputError(
            f"{file} has no dates with numbers beside them. It needs a column or a row of dates, "
            "such as 2024-12-31; if they are plain numbers, name them with --date-column."
        )
    return tables


def read_panel(
    file: FileName, column: str | None = None, hints: Hints | None = None
) -> list[Series]:
    """Every series that answers to `column`, or all of them."""
    table, columns = choose(file, open_dated(file, hints), column)
    return [table.read(each) for each in columns]


def read_series(file: FileName, column: str | None = None, hints: Hints | None = None) -> Series:
    """One series. `column` may be left out if the file has no other."""
    return only(*choose(file, open_dated(file, hints), column))


def only(table: DatedTable, columns: list[Column]) -> Series:
    if len(columns) > 1:
        raise InputError(
            f"{table.sheet.source} has several series that could be meant: "
            f"{listed([each.name for each in columns])}. Choose with --column NAME, or with "
            "FILE#NAME after --history."
        )
    series = table.read(columns[0])
    if series.values.empty:
        raise InputError(
            f"{table.sheet.source} has no values of {series.name}. Choose another column."
        )
    return series


def choose(
    file: FileName, tables: list[DatedTable], column: str | None
) -> tuple[DatedTable, list[Column]]:
    found = [(t, t.columns if column is None else matching(t.columns, column)) for t in tables]
    found = [(table, columns) for table, columns in found if columns]
    if not found:
        names = [each.name for table in tables for each in table.columns]
        accents = "" if (column or "").isascii() else " If accents look wrong, pass --encoding."
        raise InputError(f'{file} has no series "{column}". Choose from: {listed(names)}.{accents}')
    one_sheet(file, [table.sheet.name for table, _ in found], "dated series", "--sheet")
    return found[0]
