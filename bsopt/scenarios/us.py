"""The recipe for the shipped calibration: which US series, over which years."""

from pathlib import Path

import numpy as np
import pandas as pd

from bsopt.data.series import read_series
from bsopt.data.text import FileName
from bsopt.scenarios.economy import Calibration, Economy, StartingState
from bsopt.scenarios.fit import Yearly, fit_charge_offs, fit_rates, fit_stocks

_RATE_SERIES = {
    "loan_rate": "MORTGAGE30US",
    "cash_rate": "FEDFUNDS",
    "deposit_rate": "M2OWN",
    "bond_yield": "GS10",
}
_STARTING_YEARS = (1985, 1995, 2005, 2015)
_SOURCES = (
    "Loan rate: Freddie Mac, 30-year fixed mortgage average (FRED MORTGAGE30US), 1971-2016",
    "Cash rate and bond yield: Federal Reserve Board (FRED FEDFUNDS and GS10), 1971-2016",
    "Deposit rate: Federal Reserve Bank of St. Louis, M2 own rate (FRED M2OWN), 1971-2016",
    "Charge-offs: Federal Reserve Board, all loans of all banks (FRED CORALACBN), 1985-2016",
    "Stocks: Robert Shiller, S&P Composite prices and dividends, 1946-2016",
    "Deposits: assumed, in line with the growth of single US banks in FDIC reports",
)


def calibrate_us(folder: FileName) -> Calibration:
    """Fit the economy to the history files in `folder`, which docs/economy.md lists."""

    def yearly_mean(series: str) -> Yearly:
        percent = read_series(Path(folder, f"{series}.csv"))
        return percent.groupby(pd.DatetimeIndex(percent.index).year).mean() / 100

    def december(column: str) -> Yearly:
        monthly = read_series(Path(folder, "shiller_sp500.csv"), column)
        dates = pd.DatetimeIndex(monthly.index)
        return monthly.set_axis(dates.year)[dates.month == 12].loc[1946:2016]

    all_rates = pd.DataFrame({name: yearly_mean(series) for name, series in _RATE_SERIES.items()})
    rates = all_rates.reindex(range(1971, 2017))
    charge_offs = yearly_mean("CORALACBN").reindex(range(1985, 2017))
    prices, dividends = december("SP500"), december("Dividend")

    def start(year: int) -> StartingState:
        return StartingState(
            year=year,
            rates=tuple(rates.T[year]),
            previous_rates=tuple(rates.T[year - 1]),
            charge_off=charge_offs[year],
            previous_charge_off=charge_offs.get(year - 1),
            dividend_yield=dividends[year] / prices[year],
            stock_return=np.log((prices[year] + dividends[year]) / prices[year - 1]),
        )

    economy = Economy(
        rates=fit_rates(rates),
        charge_offs=fit_charge_offs(charge_offs),
        stocks=fit_stocks(prices, dividends),
        starts=tuple(start(year) for year in _STARTING_YEARS),
    )
    return Calibration(sources=_SOURCES, economy=economy)
