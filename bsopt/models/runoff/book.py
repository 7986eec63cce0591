"""The opening balance sheet: the paper's, or the user's own."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.special import betainc

from bsopt.arrays import Floats
from bsopt.curves.calibration import CurveCalibration
from bsopt.curves.ladders import add_bond, value
from bsopt.data.rows import read_rows
from bsopt.errors import InputError
from bsopt.models.runoff.policies import TERMS
from bsopt.models.runoff.settings import Runoff

_PAPERS_ASSETS = 100.0
_LONGEST = 360
_SERIES = np.array(list(TERMS.values()))


class Tranche(NamedTuple):
    term: int
    months_left: int
    face: float
    coupon: float


@dataclass(frozen=True)
class Book:
    """Ladders are of one length, which reaches the horizon and every payment."""

    liabilities: Floats
    bonds: Floats
    faces: Floats
    """[series, months]: the bonds' face, by when it is repaid."""
    cash: float
    stocks: float
    assets: float
    equity: float


def papers_ladder(volume: float, curves: CurveCalibration) -> list[Tranche]:
    """Table 1 before the first trade: each series' oldest tranche has just been repaid."""
    return [
        Tranche(term, term - age, volume / term, curves.past_coupon(term, age))
        for term in TERMS.values()
        for age in range(1, term + 1)
    ]


def open_book(runoff: Runoff, curves: CurveCalibration, horizon: int) -> Book:
    payments = (
        _read_liabilities(runoff.liabilities)
        if runoff.liabilities
        else runoff.face * np.diff(betainc(*runoff.shape, np.arange(horizon + 1) / horizon))
    )
    held = (
        _read_bonds(runoff.portfolio) if runoff.portfolio else papers_ladder(runoff.ladder, curves)
    )
    reach = max(_SERIES[-1], horizon, len(payments), *(each.months_left for each in held))
    liabilities = np.pad(payments, (0, reach - len(payments)))
    bonds, faces = np.zeros(reach), np.zeros((len(TERMS), reach))
    for term, left, face, coupon in held:
        if left:
            add_bond(bonds, term, face, coupon, months_left=left)
            faces[_SERIES.searchsorted(min(term, _SERIES[-1])), left - 1] += face
    discounts = curves.curve.monthly(reach)
    invested, owed = value(bonds, discounts) + runoff.stocks, float(value(liabilities, discounts))
    cash = float(_PAPERS_ASSETS - invested) if runoff.cash is None else runoff.cash
    if cash < 0:
        raise InputError(
            f"The opening bonds and stocks are worth {invested:,.4g}, more than the paper's assets "
            "of 100. Give runoff.cash, or lower runoff.ladder or runoff.stocks."
        )
    assets = float(cash + invested)
    if assets <= owed:
        raise InputError(
            f"The liabilities are worth {owed:,.6g} on today's curve and the assets {assets:,.6g}, "
            "so they cannot be met and there is no equity to earn a return on. Raise runoff.cash, "
            "or check that all amounts are in one unit."
        )
    return Book(liabilities, bonds, faces, cash, runoff.stocks, assets, assets - owed)


def _read_liabilities(file: Path) -> Floats:
    rows = read_rows(file, ["month", "amount"])
    return np.bincount(rows.months("month", _LONGEST) - 1, rows.amounts("amount")).astype(float)


def _read_bonds(file: Path) -> list[Tranche]:
    rows = read_rows(file, ["months", "face", "coupon"])
    columns = rows.months("months", _LONGEST), rows.amounts("face"), rows.rates("coupon")
    # Each pays half its coupon every six months, so none counts as a bill.
    return [
        Tranche(max(left, 6), left, face, coupon)
        for left, face, coupon in zip(*(column.tolist() for column in columns), strict=True)
    ]
