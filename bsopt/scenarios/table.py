"""Scenario tables: a row for each path and year."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bsopt.arrays import Flags, Floats, Integers
from bsopt.compute.memory import require_memory
from bsopt.data import limits
from bsopt.data.hints import Hints
from bsopt.data.names import FileName
from bsopt.data.table import Table, read_table
from bsopt.data.writing import create, to_csv
from bsopt.errors import InputError
from bsopt.scenarios.economy import USUAL_CEILINGS
from bsopt.scenarios.paths import FACTORS, Scenarios, impossible

# The largest median and the largest single size that still look like decimals.
_DECIMAL_SIZES = {name: (usual, 1.0) for name, usual in USUAL_CEILINGS.items()}
_DECIMAL_SIZES["stock_return"] = (0.75, 10.0)
_PATHS_A_WRITE = 4000


def read_scenarios(
    file: FileName, *, check_units: bool = True, hints: Hints | None = None
) -> Scenarios:
    """Read a table whose rows may be in any order. Paths come back sorted by label."""
    limits.check_size(file, limits.TABLE_BYTES, "a table")
    if Path(file).is_file():
        require_memory(2 * Path(file).stat().st_size, f"Reading {file}", "Use fewer paths.")
    table = read_table(file, ["path"], ["year", *FACTORS], hints)
    _check_present(table, file)
    labels, path = _paths(table.texts["path"])
    year = _years(table, file)
    order = _order(table, labels, path, year, file)
    factors = {}
    for name in FACTORS:
        values = table.numbers.pop(name)
        if check_units and name in _DECIMAL_SIZES:
            _check_decimals(name, values, table.rows, file)
        wrong, demand = impossible(name, values)
        if wrong.any():
            at = wrong.argmax()
            raise InputError(
                f"{file}, row {table.rows[at]}: {name} is {values[at]:g}, "
                f"but it should be {demand}."
            )
        factors[name] = values[order].reshape(len(labels), -1)
    return Scenarios(**factors, labels=labels)


def write_scenarios(scenarios: Scenarios, file: FileName) -> None:
    """Write a table that reads back exactly. An existing file is refused."""
    with create(file) as stream:
        for first in range(0, len(scenarios), _PATHS_A_WRITE):
            some = scenarios.take(slice(first, first + _PATHS_A_WRITE))
            columns = {
                "path": np.repeat(some.labels, some.years + 1),
                "year": np.tile(np.arange(some.years + 1), len(some)),
                **{name: getattr(some, name).ravel() for name in FACTORS},
            }
            stream.write(to_csv(pd.DataFrame(columns), header=first == 0).encode())


def _check_present(table: Table, file: FileName) -> None:
    blanks: dict[str, Flags] = {"path": np.array([not label for label in table.texts["path"]])}
    blanks |= {name: np.isnan(values) for name, values in table.numbers.items()}
    for name, blank in blanks.items():
        if blank.any():
            row = table.rows[blank.argmax()]
            raise InputError(f"{file}, row {row}: the value of {name} is missing. Fill it in.")


def _paths(written: list[str]) -> tuple[NDArray[Any], Integers]:
    """The sorted labels, as numbers if they all are, and each row's place among them."""
    codes, names = pd.factorize(np.array(written, dtype=object))
    if all(re.fullmatch(r"-?[0-9]{1,18}(\.0*)?", name) for name in names):
        names = np.array([int(name.split(".")[0]) for name in names])
    labels, places = np.unique(names, return_inverse=True)
    return labels, places[codes]


def _years(table: Table, file: FileName) -> Integers:
    years = table.numbers["year"]
    wrong = ~((years >= 0) & (years < 1e6) & (years == np.round(years)))
    if wrong.any():
        at = wrong.argmax()
        raise InputError(
            f"{file}, row {table.rows[at]}: year is {years[at]:g}. "
            "Number the years 0, 1, 2 and so on."
        )
    if years.min() > 0:
        raise InputError(
            f"{file}: year 0 is missing; the first is {years.min():g}. Number the years from 0."
        )
    limits.check_count(int(years.max()), limits.HORIZON, "years in a path", file)
    if years.max() == 0:
        raise InputError(f"{file} has only year 0. Add at least year 1 to every path.")
    return years.astype(np.int64)


def _order(
    table: Table, labels: NDArray[Any], path: Integers, year: Integers, file: FileName
) -> Integers:
    """The order that sorts rows by path and year, once each pair is known to occur just once."""
    span = int(year.max()) + 1
    cell = path * span + year
    order = np.argsort(cell, kind="stable")
    cell = cell[order]
    if (repeats := np.flatnonzero(cell[1:] == cell[:-1])).size:
        first, second = order[repeats[0] : repeats[0] + 2]
        raise InputError(
            f"{file}, row {table.rows[second]}: path {labels[path[first]]}, year {year[first]} is "
            f"repeated (a duplicate of row {table.rows[first]}). Keep one."
        )
    if len(cell) < len(labels) * span:
        gap = int(np.argmax(np.append(cell, -1) != np.arange(len(cell) + 1)))
        raise InputError(
            f"{file}: year {gap % span} of path {labels[gap // span]} is missing. "
            f"Every path needs a row for each year from 0 to {span - 1}."
        )
    return order


def _check_decimals(name: str, values: Floats, rows: Integers, file: FileName) -> None:
    usual, largest = _DECIMAL_SIZES[name]
    sizes = np.abs(values)
    # Zeros, such as year 0's stock return, say nothing about the unit.
    if sizes.max() >= largest or (sizes.any() and np.median(sizes[sizes > 0]) > usual):
        at = sizes.argmax()
        raise InputError(
            f"{file}, row {rows[at]}: {name} is {values[at]:g}, which looks like percent. "
            f"Rates are decimals: divide by 100, to {values[at] / 100:g}. If it is a decimal "
            "already, pass --set scenarios.check_units=false (check_units=False in Python)."
        )
