"""A ceiling on what any runoff policy can earn over the benchmark.

A freer investor keeps the reserve, and each month moves all else, at no cost, into whichever stock
or zero-coupon bond is expected to earn most in that month. No policy that keeps the reserve can
expect more final equity, and the mean return is at most the return on that mean.
"""

import numpy as np

import bsopt
from bsopt.curves.ladders import roll, value
from bsopt.models.runoff.model import RunoffModel
from bsopt.models.runoff.policies import VOCABULARY, Benchmark


def ceiling(model: RunoffModel, paths: int) -> tuple[float, float]:
    """That ceiling on the yearly return, and the benchmark's return."""
    scenarios, book, walk = model.scenarios(0, paths), model.book, model.dynamics
    bonds, liabilities = book.bonds.copy(), book.liabilities.copy()
    funds, stocks = np.full(paths, book.cash + book.stocks), np.exp(model.source.stock_drift / 12)
    mean_move = np.exp((walk.loadings[:-1] ** 2).sum(axis=0) / 2 - walk.drift)
    for _, discounts in zip(range(scenarios.steps), walk.discounts(scenarios), strict=False):
        next_month = np.column_stack([np.ones(paths), (discounts * mean_move)[:, :-1]])
        best = np.maximum((next_month / discounts).max(axis=1), stocks)
        reserve = model.settings.runoff.reserve * (funds + value(bonds, discounts))
        funds = (
            funds + np.maximum(funds - reserve, 0) * (best - 1) + roll(bonds) - roll(liabilities)
        )
    growth = (funds + value(bonds, discounts)).mean() / book.equity
    return growth ** (12 / scenarios.steps) - 1, model.score([Benchmark(VOCABULARY)], scenarios)[
        0, 0
    ]


if __name__ == "__main__":
    for drift in (1, 0):
        runoff = bsopt.load_study(None, {"model": "runoff", "scenarios.drift": drift}).build_model()
        assert isinstance(runoff, RunoffModel)
        most, benchmark = ceiling(runoff, 10_000)
        print(
            f"Drift {drift}: at most {most:.2%}, {100 * (most - benchmark):.2f} points over "
            f"{benchmark:.2%}"
        )
