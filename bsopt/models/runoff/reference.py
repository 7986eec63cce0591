"""The runoff month by month, in float64 NumPy that reads like the equations."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from bsopt.arrays import Flags, Floats
from bsopt.curves.ladders import add_bond, par_coupon, roll, value
from bsopt.models.runoff.book import Book
from bsopt.models.runoff.policies import BONDS, TERMS, Benchmark
from bsopt.models.runoff.settings import Runoff
from bsopt.policies.rules import Policy

NOTHING = 1e-6
"""Of opening assets. Cash this little below zero is rounding, and no divisor is smaller."""


class Month(NamedTuple):
    state: dict[str, Floats]
    sheet: dict[str, Floats]
    shares: Floats


class Outcome(NamedTuple):
    equity: Floats
    """At the horizon."""
    breaches: Flags
    """[no equity or no cash, months, paths]"""
    months: list[Month]


def simulate(
    policy: Policy,
    curves: Iterable[Floats],
    stock_returns: Floats,
    book: Book,
    rules: Runoff,
    keep_months: bool = False,
) -> Outcome:
    """`curves` gives each month's discount factors. `stock_returns` is [paths, months + 1]."""
    paths, horizon = len(stock_returns), stock_returns.shape[1] - 1
    cash, stocks, price = (np.full(paths, start) for start in (book.cash, book.stocks, 1.0))
    bonds, liabilities = np.tile(book.bonds, (paths, 1)), book.liabilities.copy()
    bought = np.zeros((len(TERMS), horizon, paths))
    breaches, months = np.zeros((2, horizon, paths), dtype=bool), []

    for month, discounts in enumerate(curves):
        held, owed = value(bonds, discounts), value(liabilities, discounts)
        assets = cash + held + stocks
        equity = assets - owed
        breaches[0, max(month - 1, 0)] |= equity < 0
        if month == horizon:
            break

        size = np.maximum(assets, NOTHING * book.assets)
        yields = {name: -12 / term * np.log(discounts[:, term - 1]) for name, term in TERMS.items()}
        state = {
            "leverage": np.maximum(equity / size, -1),
            "liquidity": np.maximum(cash / size, -1),
            "stock_share": np.minimum(stocks / size, 1),
            "stock_holding": stocks / price / book.assets,
            "time": np.full(paths, month / horizon),
            "yield_1m": yields["1m"],
            **{f"spread_{name}": yields[name] - yields["1m"] for name in list(TERMS)[1:]},
        }
        coupons = [par_coupon(discounts, term) for term in TERMS.values()]
        spare = np.maximum(cash + stocks - rules.reserve * np.maximum(assets, 0), 0)
        if isinstance(policy, Benchmark):
            amounts = np.zeros((2 + len(TERMS), paths))
            amounts[-1] = book.stocks * price * (1 - (month + 1) / horizon)
            free = cash + (stocks - amounts[-1]) * (1 - rules.stock_cost)
            free -= rules.reserve * np.maximum(assets, 0)
            amounts[1] = np.where(coupons[0] > 0, np.maximum(free, 0), 0)
            amounts[0] = np.maximum(spare - amounts.sum(axis=0), 0)
        else:
            amounts = spare * policy.allocate(state)

        trading_cost = rules.stock_cost * np.abs(amounts[-1] - stocks)
        bought[:, month] = amounts[1:-1]
        cash = cash - amounts[1:-1].sum(axis=0) - (amounts[-1] - stocks) - trading_cost
        stocks = amounts[-1]
        for term, face, coupon in zip(TERMS.values(), amounts[1:-1], coupons, strict=True):
            add_bond(bonds, term, face, coupon)
        shortfall = np.maximum(rules.reserve * (assets - trading_cost) - cash, 0)
        penalty = rules.penalty / 12 * shortfall
        # The cost of a trade in stocks is no reason to have run out.
        breaches[1, month] = cash + trading_cost < -NOTHING * book.assets

        if keep_months:
            faces = {
                name: opening[month:].sum() + new[max(month + 1 - term, 0) : month + 1].sum(axis=0)
                for name, term, opening, new in zip(
                    BONDS, TERMS.values(), book.faces, bought, strict=True
                )
            }
            sheet = {"cash": cash, **faces, "stocks": stocks}
            sheet |= {"bond_value": held + amounts[1:-1].sum(axis=0), "liabilities": owed}
            sheet |= {"equity": equity - trading_cost, "trading_cost": trading_cost}
            shares = amounts / np.maximum(amounts.sum(axis=0), 1e-300)
            shares[0] = 1 - shares[1:].sum(axis=0)
            months.append(Month(state, sheet | {"penalty": penalty}, shares))

        cash = cash + roll(bonds) - roll(liabilities) - penalty
        growth = np.exp(stock_returns[:, month + 1])
        stocks, price = stocks * growth, price * growth
    return Outcome(equity, breaches, months)
