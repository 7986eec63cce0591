"""The series in a laid-out table, wide or long, and the names that they answer to."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, islice

from bsopt.data.layout import Layout, is_row_count
from bsopt.data.names import name_key
from bsopt.data.numbers import is_missing, is_number

_VALUE_NAMES = {"value", "values", "obs value", "wert", "valeur", "valor"}
_COUNT_NAMES = {"", "id", "index", "no", "nr", "row", "#", "unnamed: 0"}
_SAMPLE = 200
_MOST_KEYS = 8


@dataclass(frozen=True)
class Column:
    """One series: some rows of one of the layout's columns."""

    name: str
    aliases: frozenset[str]
    """Keys of every header cell above it, and of its labels in a long table."""
    at: int
    rows: Sequence[int]


def find_columns(layout: Layout) -> list[Column]:
    names = _names(layout)
    samples = [
        list(islice((c for c in cells if not is_missing(c)), _SAMPLE)) for cells in layout.columns
    ]
    counts = [
        at
        for at, cells in enumerate(samples)
        if name_key(_title(layout, at)) in _COUNT_NAMES and is_row_count(cells) and len(samples) > 1
    ]
    numeric = [
        at
        for at, cells in enumerate(samples)
        if cells and 2 * sum(map(is_number, cells)) >= len(cells) and at not in counts
    ]
    texts = [at for at, cells in enumerate(samples) if cells and at not in numeric + counts]
    # Beside a column called "value", other numbers are codes and flags.
    values = [at for at in numeric if name_key(names[at]) in _VALUE_NAMES]
    keys = _keys(
        layout, texts, [at for at in numeric if at not in values] if values else numeric[:-1]
    )
    fixed = {name_key(layout.columns[at][0]) for at in texts if len(set(layout.columns[at])) == 1}

    groups: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for row in range(len(layout.dates)):
        groups[tuple(layout.columns[at][row] for at in keys)].append(row)
    measures = [at for at in numeric if at not in keys]
    measures = values if values and (keys or texts) else measures
    columns = []
    for at in measures:
        above = {name_key(cells[at]) for cells in layout.header} | {name_key(names[at])} | fixed
        for labels, rows in groups.items():
            parts = [*labels, names[at]] if len(measures) > 1 or not labels else labels
            aliases = (above | set(map(name_key, labels))) - {""}
            columns.append(Column(" / ".join(parts), frozenset(aliases), at, rows))
    return columns


def matching(columns: list[Column], wanted: str) -> list[Column]:
    """By name; else by any header cell or label; else by whole words within one."""
    key = name_key(wanted)
    words = f" {_words(key)} "
    return (
        [column for column in columns if column.name == wanted]
        or [column for column in columns if name_key(column.name) == key]
        or [column for column in columns if key in column.aliases]
        or [
            c
            for c in columns
            if words.strip() and any(words in f" {_words(a)} " for a in c.aliases)
        ]
    )


def _words(key: str) -> str:
    return " ".join("".join(char if char.isalnum() else " " for char in key).split())


def _title(layout: Layout, at: int) -> str:
    return "" if layout.name_row is None else layout.header[layout.name_row][at]


def _names(layout: Layout) -> list[str]:
    """The name row's cells, lengthened with the other header rows where two are the same."""
    width = range(len(layout.columns))
    rows = [cells for cells in layout.header if sum(map(bool, cells)) > 1]
    # A merged cell leaves its text in the first of its columns only.
    spread = [
        [next((c for c in reversed(cells[max(0, at - 50) : at + 1]) if c), "") for at in width]
        for cells in rows
    ]
    names = [" ".join(_title(layout, at).split()) for at in width]
    for source in (rows, spread):
        seen = Counter(map(name_key, names))
        for at in width:
            if seen[name_key(names[at])] > 1 or not names[at]:
                stack = dict.fromkeys(cells[at] for cells in source if cells[at])
                names[at] = " ".join(" ".join(stack).split()) or names[at]
    seen = Counter(map(name_key, names))
    return [
        name if name and seen[name_key(name)] == 1 else f"{name} #{at + 1}".strip()
        for at, name in enumerate(names)
    ]


def _keys(layout: Layout, texts: list[int], codes: list[int]) -> tuple[int, ...]:
    """In a long table, the fewest columns that tell apart the rows of each date."""
    rows, days = len(layout.dates), len(set(layout.dates))
    # A few repeated dates are mistakes, not a long table.
    if days > 0.75 * rows:
        return ()
    labels = [at for at in texts + codes if 1 < len(set(layout.columns[at])) <= rows / 2][
        :_MOST_KEYS
    ]
    best: tuple[int, ...] = ()
    most = days
    for size in range(1, 4):
        for keys in combinations(labels, size):
            distinct = len(
                set(zip(layout.dates, *(layout.columns[at] for at in keys), strict=True))
            )
            if distinct == rows:
                return keys
            if distinct > 1.2 * most:
                best, most = keys, distinct
    return best
