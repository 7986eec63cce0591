"""The six constraints, the paper's loss, and the supervisory shocks."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bsopt.arrays import Floats
from bsopt.models.treasury.book import MONTHS
from bsopt.models.treasury.settings import Loss, Regulation
from bsopt.models.utility import utility

CONSTRAINTS = {
    "lcr": "liquidity coverage ratio",
    "nsfr": "net stable funding ratio",
    "reserve": "minimum reserve",
    "capital": "capital ratio",
    "sensitivity": "limit on rate sensitivity",
    "return": "minimum yearly return",
}
REGULATORY = tuple(CONSTRAINTS)[:5]
SHIFTS = np.expm1(np.outer([-0.01, 0.01], MONTHS / 12))
"""The relative change in each month's discount factor if rates rise, or fall, by a point."""
SMALLEST = 1e-4
"""Of opening assets. No ratio has a smaller divisor."""
UTILITY_FLOOR = 0.01

# Parallel, short and long, as of 2024.
_SHOCKS = {"USD": (0.02, 0.03, 0.0225), "EUR": (0.0225, 0.035, 0.02), "CHF": (0.0175, 0.025, 0.02)}
Sheet = Mapping[str, Floats]


def minimum_reserve(sheet: Sheet, short_rate: Floats, rules: Regulation) -> Floats:
    share, relief = rules.reserve_weights
    term = sheet["term_deposits"] * (1 - relief * (short_rate >= 0))
    return np.asarray(share * (sheet["sight_deposits"] + term))


def ratios(sheet: Sheet, rules: Regulation, opening_assets: float) -> dict[str, Floats]:
    """The five regulatory ones. `sheet` also has `minimum_reserve`, and equity's change if rates go
    `up` or `down`."""

    def weighted(weights: tuple[float, ...], *names: str) -> Any:
        return sum(weight * sheet[name] for weight, name in zip(weights, names, strict=True))

    sources, (bonds, loans) = ("sight_deposits", "term_deposits", "funding"), rules.required_weights
    assets = "investments", "mortgages", "enterprise_loans"
    parts = {
        "lcr": (
            weighted(rules.liquid_weights, "cash", "investments"),
            weighted(rules.outflow_weights, *sources),
        ),
        "nsfr": (
            weighted(rules.stable_weights, *sources) + sheet["equity"],
            weighted((bonds, loans, loans), *assets),
        ),
        "reserve": (sheet["cash"], sheet["minimum_reserve"]),
        "capital": (sheet["equity"], weighted(rules.risk_weights, *assets)),
        "sensitivity": (np.maximum(np.abs(sheet["up"]), np.abs(sheet["down"])), sheet["equity"]),
    }
    least = SMALLEST * opening_assets
    return {name: top / np.maximum(bottom, least) for name, (top, bottom) in parts.items()}


def lacking_cash(sheet: Sheet, rules: Regulation, opening_assets: float) -> Floats:
    """What must be borrowed, and kept as cash, to meet both the reserve and the LCR."""
    (on_cash, on_bonds), (sight, term, funding) = rules.liquid_weights, rules.outflow_weights
    outflows = sight * sheet["sight_deposits"] + term * sheet["term_deposits"]
    outflows = outflows + funding * sheet["funding"]
    gap = rules.lcr * outflows - on_cash * sheet["cash"] - on_bonds * sheet["investments"]
    for_reserve = rules.reserve * sheet["minimum_reserve"] - sheet["cash"]
    lacking = np.maximum(for_reserve, gap / lcr_gain(rules)) + SMALLEST * opening_assets
    return np.asarray(np.clip(lacking, 0, opening_assets))


def lcr_gain(rules: Regulation) -> float:
    """How far borrowing 1 narrows the LCR's gap. The funding is worth a little over its face."""
    return max(rules.liquid_weights[0] - 1.03 * rules.lcr * rules.outflow_weights[2], SMALLEST)


def violation(name: str, ratio: Floats, rules: Regulation) -> Floats:
    """How far a ratio is below its floor, or sensitivity above its cap."""
    bound = 0.0 if name == "return" else getattr(rules, name)
    return np.asarray(np.maximum(ratio - bound if name == "sensitivity" else bound - ratio, 0))


def squared(excess: Any) -> Any:
    """The paper's penalty, (1 + x)^2 - 1."""
    return excess * (2 + excess)


def target_loss(growth: Any, years: float, loss: Loss) -> Any:
    return (loss.equity_unit * np.maximum((1 + loss.target_return) ** years - growth, 0)) ** 2


def utility_loss(growth: Any, loss: Loss) -> Any:
    return -utility(np.maximum(growth, UTILITY_FLOOR), loss.risk_aversion)


def total_loss(growth: Any, penalty: Any, years: float, loss: Loss) -> Any:
    """`growth` is final over opening equity, and `penalty` the weighted sum over all months."""
    own = target_loss(growth, years, loss) if loss.form == "target" else utility_loss(growth, loss)
    return own + loss.penalty_weight * squared(penalty)


def shock_sizes(rules: Regulation, preset: str) -> tuple[float, float, float]:
    chosen = rules.shocks or ("CHF" if preset.startswith("snb") else "EUR")
    return _SHOCKS[chosen] if isinstance(chosen, str) else chosen


def supervisory_shocks(years: Floats, sizes: tuple[float, float, float]) -> dict[str, Floats]:
    """The change of the spot rate at each term."""
    decay = np.exp(-years / 4)
    parallel, short, long = np.full(len(years), sizes[0]), sizes[1] * decay, sizes[2] * (1 - decay)
    return {
        "parallel_up": parallel,
        "parallel_down": -parallel,
        "short_up": short,
        "short_down": -short,
        "steepener": -0.65 * short + 0.9 * long,
        "flattener": 0.8 * short - 0.6 * long,
    }
