"""Finding the dates, the header and the body in a sheet of history, whichever way it runs."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise, zip_longest

from bsopt.data import limits
from bsopt.data.dates import Dates, numeric_dates, written_dates
from bsopt.data.hints import Hints
from bsopt.data.names import listed, name_key
from bsopt.data.numbers import Stored, bare, is_missing, is_number
from bsopt.data.sheets import Row, Sheet
from bsopt.data.spellings import month_number, spelling
from bsopt.errors import InputError

_YEAR = {"year", "yr", "jahr", "année", "annee", "año", "ano", "anno"}
_MONTH = {"month", "monat", "mois", "mes", "mese"}
_QUARTER = {"quarter", "qtr", "quartal", "trimestre"}
_DAY = {"day", "tag", "jour"}
DATE_NAMES = {"date", "dates", "datum", "data", "fecha", "period", "période", "time", "time period"}
DATE_NAMES |= {"observation date", "as of", "as of date", "stichtag"} | _YEAR | _MONTH | _QUARTER
_HEAD = 100


@dataclass(frozen=True)
class Layout:
    """A table with its dates running down. `columns` holds the body without the date's columns."""

    source: str
    line_name: str
    """What `lines` count: rows, or columns if the table was turned."""
    lines: list[int]
    dates: list[date]
    header: list[list[str]]
    """[header row, column]"""
    name_row: int | None
    columns: list[Sequence[str]]
    how: list[str]

    def place(self, row: int) -> str:
        return f"{self.source}, {self.line_name} {self.lines[row]}"


@dataclass(frozen=True)
class _Grid:
    source: str
    line_name: str
    lines: list[int]
    rows: list[list[str]]
    """All of one length."""
    widths: list[int]
    """How many cells each row had in the file."""

    def place(self, row: int) -> str:
        return f"{self.source}, {self.line_name} {self.lines[row]}"

    def column(self, at: int) -> list[str]:
        return [cells[at] for cells in self.rows]


def find_layout(sheet: Sheet, hints: Hints) -> Layout | None:
    """None if the sheet has no dates."""
    grid = _grid(sheet.source, "row", list(sheet.rows()))
    if not grid.rows:
        return None
    found = None
    across = None if hints.date_column else _date_row(grid)
    if across is not None:
        turned = enumerate(map(list, zip(*grid.rows[across:], strict=True)), 1)
        grid = _grid(sheet.source, "column", list(turned))
        found = 0, _dates_in(grid, 0, hints, named=False)
    at, dates = found or _date_column(grid, hints)
    if dates is None:
        return None
    layout = _body(grid, at, dates)
    return _with_periods(layout) if dates.how == "years" else layout


def _grid(source: str, line_name: str, rows: list[Row]) -> _Grid:
    tidy = [(n, [c if isinstance(c, Stored) else bare(c) for c in cells]) for n, cells in rows]
    kept = [
        (n, cells)
        for n, cells in tidy
        if any(cells) and not re.match(r"#(?!n/?a)", cells[0] if cells else "", re.I)
    ]
    width = max((len(cells) for _, cells in kept), default=0)
    limits.check_count(width * len(kept), limits.HISTORY_CELLS, "cells", source)
    padded = [cells + [""] * (width - len(cells)) for _, cells in kept]
    return _Grid(source, line_name, [n for n, _ in kept], padded, [len(c) for _, c in kept])


def _date_row(grid: _Grid) -> int | None:
    """A row with more distinct dates than any column has, which means that time runs across."""
    head = grid.rows[:_HEAD]

    def distinct(cells: Sequence[str]) -> int:
        years = [int(cell) for cell in cells if re.fullmatch(r"(1[89]|20)\d\d", cell)]
        yearly = len(years) > 2 and all(abs(a - b) == 1 for a, b in pairwise(years))
        return max(len(set(filter(None, map(spelling, cells)))), len(years) * yearly)

    down = max(map(distinct, list(zip(*head, strict=True))[:10]))
    counts = [distinct(cells[:_HEAD]) for cells in head[:20]]
    row = counts.index(max(counts))
    # A header of dates has no values beside them, as a row with start and end dates has.
    is_header = not any(is_number(cell) and not re.fullmatch(r"\d{4}", cell) for cell in head[row])
    return row if counts[row] > max(down, 1) and is_header else None


def _dates_in(grid: _Grid, at: int, hints: Hints, *, named: bool) -> Dates | None:
    cells = grid.column(at)
    head = cells[: 2 * _HEAD]
    written = sum(spelling(cell) is not None for cell in head)
    if written > sum(map(is_number, head)):
        dates = written_dates(cells, hints.date_order, grid.place)
        return dates if any(dates.values) else None
    is_first = not any(
        map(
            any, (grid.column(before)[-_HEAD:] for before in range(at) if not _counts(grid, before))
        )
    )
    return numeric_dates(cells, named_as_dates=named) if named or is_first else None


def _counts(grid: _Grid, at: int) -> bool:
    return is_row_count([cell for cell in grid.column(at)[:_HEAD] if is_number(cell)])


def is_row_count(cells: Sequence[str]) -> bool:
    """0, 1, 2 and so on, or from 1."""
    return len(cells) > 1 and any(
        all(cell == str(n) for n, cell in enumerate(cells, first)) for first in (0, 1)
    )


def _date_column(grid: _Grid, hints: Hints) -> tuple[int, Dates | None]:
    titles = [set(map(name_key, cells)) for cells in zip(*grid.rows[:_HEAD], strict=True)]
    if hints.date_column:
        named = [at for at, names in enumerate(titles) if name_key(hints.date_column) in names]
        if not named:
            raise InputError(
                f'{grid.source} has no column "{hints.date_column}". Check --date-column.'
            )
        return named[0], _dates_in(grid, named[0], hints, named=True)

    found, doubts = {}, []
    for at, names in enumerate(titles[:_HEAD]):
        try:
            if dates := _dates_in(grid, at, hints, named=bool(names & DATE_NAMES)):
                found[at] = dates
        except InputError as doubt:
            doubts.append((len(set(grid.column(at))), doubt))
    # A column of publication dates changes less often than the dates of the values.
    variety = {at: len(set(dates.values) - {None}) for at, dates in found.items()}
    most = max(variety.values(), default=0)
    for distinct, question in doubts:
        if distinct > 2 * most:
            raise question
    best = [at for at in found if variety[at] >= 0.9 * most]
    best = [at for at in best if titles[at] & DATE_NAMES] or best
    if not best:
        return 0, None
    first = found[best[0]].values
    if any(a and b and a != b for at in best for a, b in zip(first, found[at].values, strict=True)):
        top = next(row for row, day in enumerate(first) if day)
        rivals = [grid.rows[max(top - 1, 0)][at] for at in best]
        raise InputError(f"{grid.source} has dates in {listed(rivals)}. Choose with --date-column.")
    return best[0], found[best[0]]


def _body(grid: _Grid, at: int, dates: Dates) -> Layout:
    def others(row: int) -> list[str]:
        return grid.rows[row][:at] + grid.rows[row][at + 1 :]

    dated = [row for row, day in enumerate(dates.values) if day]
    # A date in the title is followed by the header, and has no number beside it.
    while (
        dated[1:]
        and dated[1] > dated[0] + 1
        and not any(map(is_number, others(dated[0])))
        and not all(map(is_missing, others(dated[0] + 1)))
        and not any(map(is_number, others(dated[0] + 1)))
    ):
        dated.pop(0)
    first, notes = dated[0], 0
    for row, day in enumerate(dates.values):
        cell = grid.rows[row][at]
        if day:
            continue
        # Outside the body, a total or a line of metadata may have numbers; a bad date has digits.
        attempted = re.search(r"\d", cell) and not re.search(r"[^\W\d]{4}", cell)
        if (attempted or first < row < dated[-1]) and any(map(is_number, others(row))):
            raise InputError(
                f'{grid.place(row)}: "{cell:.40}" is not a date. Write it like 2024-12-31, or '
                f"delete the {grid.line_name}."
            )
        notes += row > first

    named = [row for row in range(first) if name_key(grid.rows[row][at]) in DATE_NAMES]
    fullest = sorted(
        range(first),
        key=lambda row: (
            -sum(map(bool, others(row))),
            bool(grid.rows[row][at]),
            -row if grid.rows[row][at] else row,
        ),
    )
    name_row = named[-1] if named else fullest[0] if fullest and any(others(fullest[0])) else None
    if name_row is not None:
        width = max(grid.widths[:first])
        for row in dated:
            if any(map(is_number, grid.rows[row][width:])) and at < width:
                raise InputError(
                    f"{grid.place(row)} has more cells than the header. Look for a stray "
                    "separator, or a decimal comma without quotes."
                )
    title = (
        f'"{grid.rows[name_row][at]}"'
        if name_row is not None and grid.rows[name_row][at]
        else str(at + 1)
    )
    where = f"in column {title}" if grid.line_name == "row" else "running across"
    how = [
        f"dates {where}: {dates.how}",
        f"data from {grid.line_name} {grid.lines[first]} to {grid.lines[dated[-1]]}"
        + (f", less {notes} with notes or totals" if notes else ""),
    ]
    return Layout(
        grid.source,
        grid.line_name,
        [grid.lines[row] for row in dated],
        [day for row in dated if (day := dates.values[row])],
        [others(row) for row in range(first)],
        name_row,
        list(zip_longest(*map(others, dated))),
        how,
    )


def _with_periods(layout: Layout) -> Layout:
    """Join years to months or quarters that have a column of their own, or head the columns."""
    if layout.name_row is None:
        return layout
    names = [name_key(name) for name in layout.header[layout.name_row]]
    heads = {at: month for at, name in enumerate(names) if (month := _month(name, None))}
    if len(set(heads.values())) == len(heads) >= 4:
        rows = [(row, at) for row in range(len(layout.dates)) for at in heads]
        return replace(
            layout,
            lines=[layout.lines[row] for row, _ in rows],
            dates=[layout.dates[row].replace(month=heads[at]) for row, at in rows],
            header=[["value"]],
            name_row=0,
            columns=[[layout.columns[at][row] for row, at in rows]],
            how=[*layout.how, "a column for each month or quarter"],
        )
    parts = {
        kind: at
        for at, name in enumerate(names)
        for kind, words in [(3, _QUARTER), (1, _MONTH), (0, _DAY)]
        if name in words
    }
    months = 1 if 1 in parts else 3
    if months not in parts:
        return layout
    dates = []
    for row, year in enumerate(layout.dates):
        period, day = (
            layout.columns[parts[months]][row],
            layout.columns[parts[0]][row] if 0 in parts else "1",
        )
        try:
            dates.append(date(year.year, _month(name_key(period), months) or 0, int(day)))
        except ValueError:
            raise InputError(
                f"{layout.place(row)}: the month, quarter or day is not valid. Correct it."
            ) from None
    kept = [at for at in range(len(names)) if at not in parts.values()]
    return replace(
        layout,
        dates=dates,
        header=[[cells[at] for at in kept] for cells in layout.header],
        columns=[layout.columns[at] for at in kept],
        how=[*layout.how, "months or quarters in a column of their own"],
    )


def _month(period: str, months: int | None) -> int | None:
    """The first month of "Mar", "Q2" or "M03"; of a bare number too, if its length is known."""
    if match := re.fullmatch(r"([qm]?)(\d\d?)", period):
        length = {"q": 3, "m": 1, "": months}[match[1]]
        month = length and (int(match[2]) - 1) * length + 1
        return month if month and 1 <= month <= 12 else None
    return month_number(period)
