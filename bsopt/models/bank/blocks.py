"""Scenarios laid out for the kernel, with all that no decision touches worked out once."""

from weakref import WeakKeyDictionary

import numpy as np

from bsopt.arrays import Floats, Singles
from bsopt.compute.lanes import WIDTH
from bsopt.compute.memory import aligned
from bsopt.models.bank.reference import bond_return
from bsopt.scenarios.paths import Scenarios

# Where each row starts within one year of a block. Deposits are scaled to start at 1.
(
    NEXT_DEPOSITS,
    PER_DEPOSIT,
    DEPOSIT_INTEREST,
    BOND_RETURN,
    STOCK_RETURN,
    NEXT_CHARGE_OFF,
    GROWTH_TO_HORIZON,
    LOAN_RATE,
    CASH_RATE,
    BOND_YIELD,
    CHARGE_OFF,
    DEPOSIT_RATE,
    YEAR,
    YEAR_SIZE,
) = range(0, 14 * WIDTH, WIDTH)

MARKET_ROWS = {
    "loan_rate": LOAN_RATE,
    "bond_yield": BOND_YIELD,
    "cash_rate": CASH_RATE,
    "charge_off": CHARGE_OFF,
    "deposit_rate": DEPOSIT_RATE,
    "year": YEAR,
}

_BLOCKS_A_PASS = 128
_packed: WeakKeyDictionary[Scenarios, tuple[int, Singles]] = WeakKeyDictionary()


def blocks_of(scenarios: Scenarios, bond_maturity: int) -> Singles:
    """A flat [block, year, row, WIDTH paths] array, kept for as long as the scenarios live."""
    kept = _packed.get(scenarios)
    if kept is None or kept[0] != bond_maturity:
        kept = _packed[scenarios] = bond_maturity, _pack(scenarios, bond_maturity)
    return kept[1]


def _pack(scenarios: Scenarios, bond_maturity: int) -> Singles:
    count = -(-len(scenarios) // WIDTH)
    flat = aligned(count * scenarios.years * YEAR_SIZE)
    blocks = flat.reshape(count, scenarios.years, YEAR_SIZE)
    # An overflow comes out of the kernel as NaN, and is reported there.
    with np.errstate(over="ignore"):
        for first in range(0, count, _BLOCKS_A_PASS):
            target = blocks[first : first + _BLOCKS_A_PASS]
            paths = slice(first * WIDTH, (first + len(target)) * WIDTH)
            for start, values in _rows(scenarios, paths, bond_maturity).items():
                if spare := -len(values) % WIDTH:
                    values = np.pad(values, [(0, spare), (0, 0)], mode="edge")
                by_block = values.T.reshape(scenarios.years, -1, WIDTH)
                target[:, :, start : start + WIDTH] = by_block.swapaxes(0, 1)
    return flat


def _rows(scenarios: Scenarios, paths: slice, bond_maturity: int) -> dict[int, Floats]:
    """Each row's values, [paths, years]."""
    deposits = scenarios.deposits[paths] / scenarios.deposits[paths, :1]
    now = {name: getattr(scenarios, name)[paths, :-1] for name in MARKET_ROWS if name != "year"}
    now["year"] = np.broadcast_to(np.arange(scenarios.years), now["cash_rate"].shape)
    growth = np.ones_like(now["cash_rate"])
    for year in range(scenarios.years - 1, 0, -1):
        growth[:, year - 1] = growth[:, year] * (1 + now["cash_rate"][:, year])
    return {MARKET_ROWS[name]: values for name, values in now.items()} | {
        NEXT_DEPOSITS: deposits[:, 1:],
        PER_DEPOSIT: 1 / deposits[:, :-1],
        DEPOSIT_INTEREST: now["deposit_rate"] * deposits[:, :-1],
        BOND_RETURN: bond_return(now["bond_yield"], scenarios.bond_yield[paths, 1:], bond_maturity),
        STOCK_RETURN: scenarios.stock_return[paths, 1:],
        NEXT_CHARGE_OFF: scenarios.charge_off[paths, 1:],
        GROWTH_TO_HORIZON: growth,
    }
