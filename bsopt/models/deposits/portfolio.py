"""The replicating portfolio that a study opens with, and what a trade costs."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from bsopt.arrays import Floats
from bsopt.data.rows import read_rows
from bsopt.errors import InputError
from bsopt.models.deposits.factors import DepositCalibration
from bsopt.models.deposits.policies import FIVE_YEARS, LONGEST, YEARS
from bsopt.models.deposits.settings import Deposits


class Portfolio(NamedTuple):
    """[maturities, months 0 to 120], per unit of today's volume. Month 0 matures today."""

    amounts: Floats
    interest: Floats
    """A year's, after spreads."""


def trading_cost(trades: Floats, volume: Floats, market: Deposits) -> Floats:
    """What the spreads take each year from trades [maturities, paths], in either direction."""
    size = np.abs(trades)
    further = sum(np.maximum(size - end * volume, 0) for end in market.tranche_ends)
    return np.asarray((np.array(market.spreads)[:, None] * size + market.spread_step * further) / 2)


def papers_ladder(calibration: DepositCalibration, market: Deposits) -> Portfolio:
    """Half of last month's volume in an even ladder of two years, and half in one of five."""
    amounts, interest = np.zeros((2, len(YEARS), LONGEST + 1))
    half = calibration.today.previous_volume / calibration.today.volume / 2
    for row, rates in [(1, calibration.past_2y), (FIVE_YEARS, calibration.past_5y)]:
        amounts[row, : len(rates)] = half / len(rates)
        paid = np.array(rates) - market.sign * market.spreads[row] / 2
        interest[row, : len(rates)] = half / len(rates) * paid
    return Portfolio(amounts, interest)


def read_portfolio(file: Path, volume: float) -> Portfolio:
    """Each tranche counts as one of the shortest maturity that could have that long to run."""
    rows = read_rows(file, ["months", "amount", "rate"])
    months, held = rows.months("months", LONGEST, least=0), rows.amounts("amount") / volume
    if not 0.5 <= held.sum() <= 1.5:
        raise InputError(
            f"The tranches in {file} add up to {held.sum() * volume:,.6g}, and the volume is "
            f"{volume:,.6g}. Give both in one unit, or set deposits.volume."
        )
    amounts, interest = np.zeros((2, len(YEARS), LONGEST + 1))
    place = np.searchsorted(12 * YEARS, months), months
    np.add.at(amounts, place, held)
    np.add.at(interest, place, held * rows.rates("rate"))
    return Portfolio(amounts, interest)
