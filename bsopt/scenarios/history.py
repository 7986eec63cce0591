"""The economy's history: yearly, in decimals, with everything doubtful about it named."""

from dataclasses import dataclass

import pandas as pd

from bsopt.data.series import Series, read_panel, read_series
from bsopt.data.yearly import Years, frequency, spans, year_ends, yearly_means
from bsopt.errors import InputError
from bsopt.scenarios.sources import IN_PERCENT, HistorySettings, Source

# No real rate is this high as a decimal, so a series that gets there is in percent.
_SURELY_PERCENT = dict.fromkeys(IN_PERCENT, 1.0) | {"charge_off": 0.25}


@dataclass(frozen=True)
class History:
    years: dict[str, pd.DataFrame]
    """By series, a row for each year from its first to its last, and a column a bank or just one."""
    origins: dict[str, str]
    """Where each series came from, and how it was read."""
    warnings: list[str]

    def together(self, names: list[str]) -> pd.DataFrame:
        """The years in which all these series have a value, and any gaps among them."""
        table = pd.DataFrame({name: self.years[name].iloc[:, 0] for name in names}).dropna()
        if table.empty:
            covered = "; ".join(f"{name} {spans(list(self.years[name].index))}" for name in names)
            raise InputError(
                f"These series have no year in common: {covered}. Give ones that overlap."
            )
        return table.reindex(range(table.index.min(), table.index.max() + 1))


def load_history(settings: HistorySettings) -> History:
    history = History({}, {}, [])
    for name, source in settings.sources.items():
        try:
            _add(history, name, source, settings)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    return history


def _add(history: History, name: str, source: Source, settings: HistorySettings) -> None:
    place = source.file, source.column, source
    found = read_panel(*place) if source.panel else [read_series(*place)]
    first = source.first_year or settings.first_year or 0
    last = source.last_year or settings.last_year or 9999
    unit = _unit(name, source, found[0]) if name in IN_PERCENT else None
    each: dict[str, Years] = {}
    unusable = 0
    for series in found:
        years = pd.DatetimeIndex(series.values.index).year
        values = series.values[(years >= first) & (years <= last)]
        if unit:
            means = yearly_means(values, settings.minimum_coverage)
            each[series.name] = means._replace(
                values=means.values / (100 if unit == "percent" else 1)
            )
        else:
            unusable += int((values <= 0).sum())
            each[series.name] = year_ends(values[values > 0])
    table = pd.DataFrame({label: years.values for label, years in each.items()})
    if table.empty:
        dates = pd.DatetimeIndex(found[0].values.index)
        raise InputError(
            f"{source.file} runs from {dates.min():%Y-%m} to {dates.max():%Y-%m}, and has no whole "
            "year in the window. Widen --from and --to, or give a longer series."
        )
    table = history.years[name] = table.reindex(range(table.index.min(), table.index.max() + 1))

    what = f"{len(found)} banks" if len(found) > 1 else f'"{found[0].name:.60}"'
    details = [
        frequency(found[0].values)[0],
        *([f"in {unit}".replace("decimal", "decimals")] if unit else []),
    ]
    history.origins[name] = f"{source.file.name}, {what}, {', '.join(details)}"
    problems = {
        "has only part of {}, which is used as it is": [
            y for e in each.values() for y in e.partial
        ],
        "has too little of {}, which is left out": [y for e in each.values() for y in e.dropped],
        "has a gap in {}; no value is made up for it": list(table.index[table.isna().all(axis=1)]),
    }
    for problem, affected in problems.items():
        if affected:
            history.warnings.append(f"{name} {problem.format(spans(sorted(set(affected))))}.")
    if unusable:
        history.warnings.append(f"{name} has {unusable} values of zero or less, taken as missing.")


def _unit(name: str, source: Source, series: Series) -> str:
    largest = series.values.abs().max()
    if source.unit == "decimal" and largest >= 1:
        raise InputError(
            f"{source.file} reaches {largest:g}, too high for a decimal. Its unit is percent."
        )
    if source.unit:
        return source.unit
    if largest > _SURELY_PERCENT[name]:
        return "percent"
    # A workbook keeps 5% as 0.05 even under a header that says percent.
    if series.in_percent and not (series.stored and largest < 0.25):
        return "percent"
    raise InputError(
        f"{source.file}: the largest value, {largest:g}, may be {largest:g}% or {100 * largest:g}%. "
        f"Pass --unit percent or --unit decimal, or --set {name}.unit=... for this series alone."
    )
