"""Dated series of history."""

import numpy as np
import pandas as pd

from bsopt.data.table import column_names, read_table
from bsopt.data.text import FileName
from bsopt.errors import InputError


def read_series(file: FileName, column: str | None = None) -> "pd.Series[float]":
    """A column by date, oldest first, without missing values.

    The first row is the header and the first column holds dates as YYYY-MM-DD, as in FRED's
    downloads. `column` may be left out when there is only one other.
    """
    names = [name for name in column_names(file) if name.strip()]
    if len(names) < 2:
        raise InputError(f"{file} should start with a header row: the date, then the values.")
    if column is None and len(names) > 2:
        raise InputError(f"{file} has several columns. Name one of: {', '.join(names[1:])}.")
    column = column or names[1]
    table = read_table(file, names[:1], [column])
    written = table.texts[names[0]]
    dates = pd.to_datetime(written, format="%Y-%m-%d", errors="coerce")
    for wrong, problem in [
        (dates.isna(), "is not a date. Write it as YYYY-MM-DD"),
        (dates.duplicated(), "is repeated. Keep one row for each date"),
    ]:
        if (at := np.flatnonzero(np.array(wrong))[:1]).size:
            raise InputError(f'{file}, row {table.rows[at[0]]}: "{written[at[0]]:.40}" {problem}.')
    return pd.Series(table.numbers[column], index=dates, name=str(file)).dropna().sort_index()
