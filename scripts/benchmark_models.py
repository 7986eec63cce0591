"""Time each monthly model's kernel against vectorised NumPy in one run, and check that they agree.

Both score the same policies on the same paths, on one thread. NumPy is given its curves and all
else that no decision touches ready-made; the kernels make their curves inside the timing.
"""

import runpy
import sys
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
from benchmark import best_times
from environment import ROOT

import bsopt
from bsopt.arrays import Floats
from bsopt.curves.ladders import par_coupon
from bsopt.models.deposits import reference as deposits
from bsopt.models.runoff import reference as runoff
from bsopt.models.treasury import regulation
from bsopt.models.treasury.book import REACH
from bsopt.models.treasury.policies import SIDES, TERMS, VOCABULARY, Schedule
from bsopt.models.treasury.regulation import SHIFTS
from bsopt.paths.steps import Paths
from bsopt.policies.rules import Policy

Peer = Callable[[Policy], Floats]
"""Gives the kernel's first row, or rows: one number a path."""

_POLICIES = 24
_AGREEMENT = 1e-3


def runoff_peer(model: Any, paths: Paths) -> Peer:
    shared = list(model.dynamics.discounts(paths)), paths["stock_return"], model.book

    def equity(policy: Policy) -> Floats:
        (last,) = deque(runoff.simulate(policy, *shared, model.settings.runoff), 1)
        return np.asarray(last.sheet["equity"] / model.book.assets)

    return equity


def immunization_peer(model: Any, paths: Paths) -> Peer:
    simulate = runpy.run_path(str(ROOT / "tests" / "immunization_reference.py"))["simulate"]
    cost = 2 * model.settings.immunization.trading_cost * 12 / paths.steps
    return lambda policy: -cost * sum(step.sheet["turnover"] for step in simulate(policy, paths))


def deposits_peer(model: Any, paths: Paths) -> Peer:
    market, product = model.market(paths), model.settings.deposits

    def margins(policy: Policy) -> Floats:
        months = deposits.follow(policy, market, model.opening, product)
        return np.asarray(sum(month.sheet["earned_margin"] for month in months))

    return margins


def treasury_peer(model: Any, paths: Paths) -> Peer:
    """Leaner than the reference, which keeps accounts: one valuation a month, in float32."""
    book, bank, rules = model.book, model.settings.treasury, model.settings.regulation
    spreads = np.where(np.arange(len(TERMS)) < 13, -bank.investment_spread, bank.funding_spread)
    weights = np.vstack([np.ones(SHIFTS.shape[1]), SHIFTS]).astype(np.float32)
    months: list[dict[str, Any]] = []
    names = regulation.constraints(rules)
    prices = dict(zip(names, model.settings.loss.constraint_weights, strict=True))
    for now in model.business(paths):
        coupons = np.array([par_coupon(now.discounts, term) for term in TERMS]) + spreads[:, None]
        rows = now.values | {
            "discounts": now.discounts.T,
            "payments": coupons * np.minimum(TERMS, 6)[:, None] / 12,
            "flow": now.cash_flow,
            "business": weights @ (now.ladder * now.discounts).T,
            "minimum_reserve": regulation.minimum_reserve(now.values, now.spot(1), rules),
        }
        months.append({name: np.ascontiguousarray(row, np.float32) for name, row in rows.items()})

    def outcome(policy: Any) -> Floats:
        extra, mix = policy.by_month(paths.steps)
        opening = np.pad(book.bonds, [(0, 0), (0, paths.steps)]).astype(np.float32)
        ladders, cash, closed = np.repeat(opening[..., None], len(paths), 2), book.cash, book.equity
        dividends, penalty = np.zeros((2, len(paths)), dtype=np.float32)
        for month, now in enumerate(months):
            cash += now["flow"] + (ladders[0, month - 1] - ladders[1, month - 1] if month else 0)
            for at, side in enumerate(SIDES.values() if month < paths.steps else ()):
                volume = ladders[at, month] + np.float32(extra[month, at] * book.assets)
                volume = np.maximum(volume, 0)
                cash = cash + volume * (2 * at - 1)
                for each in side.start + np.flatnonzero(mix[month, side]):
                    face, end = volume * np.float32(mix[month, each]), month + TERMS[each]
                    first = month + min(TERMS[each], 6) - 1
                    ladders[at, first:end:6] += face * now["payments"][each]
                    ladders[at, end - 1] += face
            held, issued = weights @ (ladders[:, month : month + REACH] * now["discounts"])
            net, up, down = now["business"] + held - issued
            equity = cash + net
            if month == paths.steps:
                break
            sheet = now | {"cash": cash, "investments": held[0], "funding": issued[0]}
            sheet |= {"equity": equity, "up": up, "down": down}
            found = regulation.ratios(sheet, rules, book.assets)
            if month and month % 12 == 0:
                least = regulation.SMALLEST * book.assets
                found["return"] = (equity - closed - rules.minimum_profit) / np.maximum(
                    closed, least
                )
                dividend = bank.payout_ratio * np.maximum(equity - closed, 0)
                cash, closed, dividends = cash - dividend, equity - dividend, dividends + dividend
            for name, ratio in found.items():
                penalty += prices[name] * regulation.squared(
                    regulation.violation(name, ratio, rules)
                )
            charged = np.maximum(cash - bank.free_reserves * now["minimum_reserve"], 0)
            cash = cash - np.maximum(1 - 1 / now["discounts"][0], 0) * charged
        return np.array([equity / book.assets, dividends / book.assets, penalty])

    return outcome


def policies_for(model: Any, paths: Paths) -> list[Policy]:
    """Rules near a start of the search; for the treasury, schedules of eight instruments."""
    rng = np.random.default_rng(0)
    if model.vocabulary.model == "treasury":
        mixes = rng.random((_POLICIES, 1, len(TERMS))) * np.isin(
            np.arange(29), [0, 2, 7, 13, 14, 18, 23, 28]
        )
        for side in SIDES.values():
            mixes[..., side] /= mixes[..., side].sum(axis=-1, keepdims=True)
        return [Schedule(VOCABULARY, np.array([[0.001, 0.0]]), mix) for mix in mixes]
    *others, readable = model.strategies(paths, 0)
    start = readable.space.encode((readable.policies or others[-1].policies)[3])
    return list(readable.space.decode(start + rng.normal(0, 0.002, (_POLICIES, len(start)))))


def compare(name: str, make_peer: Callable[[Any, Paths], Peer], count: int) -> float:
    model: Any = bsopt.load_study(None, {"model": name}).build_model(threads=1)
    paths = model.scenarios(0, count)
    policies, peer = policies_for(model, paths), make_peer(model, paths)
    ways: dict[str, Callable[[], Floats]] = {
        "bsopt": lambda: model.outcomes(policies, paths),
        "NumPy": lambda: np.array([peer(policy) for policy in policies]),
    }
    theirs = ways["NumPy"]().reshape(len(policies), -1, count)
    rows = model.outcomes if name == "immunization" else model.results
    ours, times = rows(policies, paths)[:, : theirs.shape[1]], best_times(ways, 3)
    gap = (np.abs(ours - theirs).max(axis=(0, 2)) / np.abs(theirs).max(axis=(0, 2))).max()
    print(
        f"{name:<14}{count:>7,}{1e3 * times['bsopt']:>11.1f}{1e3 * times['NumPy']:>11.0f}", end=""
    )
    print(f"{times['NumPy'] / times['bsopt']:>8.1f}{gap:>10.0e}", flush=True)
    return float(gap)


if __name__ == "__main__":
    print(f"{_POLICIES} policies each. The target is a ratio of 10.\n")
    print(f"{'Model':<14}{'Paths':>7}{'Kernel, ms':>11}{'NumPy, ms':>11}{'Ratio':>8}{'Gap':>10}")
    gaps = [
        compare("runoff", runoff_peer, 1024),
        compare("immunization", immunization_peer, 8192),
        compare("treasury", treasury_peer, 1024),
        compare("deposits", deposits_peer, 2048),
    ]
    if max(gaps) > _AGREEMENT:
        sys.exit(f"A kernel and NumPy disagree by more than {_AGREEMENT} of the largest value.")
