"""What a runoff policy sees and decides, and the paper's benchmark."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from bsopt.policies.files import PolicyFile
from bsopt.policies.rules import OwnPolicy
from bsopt.policies.vocabulary import Phrasing, Variable, Vocabulary
from bsopt.settings import validate

TERMS = {"1m": 1, "3m": 3, "6m": 6, "1y": 12, "5y": 60, "10y": 120}
BONDS = tuple(f"bonds_{name}" for name in TERMS)


@dataclass(frozen=True, eq=False)
class Benchmark(OwnPolicy):
    vocabulary: Vocabulary
    family: ClassVar[str] = "benchmark"

    def content(self) -> dict[str, Any]:
        return {}

    def describe(self) -> list[str]:
        return [
            "It sells an equal part of the opening stocks each month.",
            "Cash beyond the reserve buys one-month bonds, whenever they pay more than nothing.",
        ]


def _read_benchmark(document: Mapping[str, Any], vocabulary: Vocabulary, source: str) -> Benchmark:
    validate(PolicyFile, document, source)
    return Benchmark(vocabulary)


VOCABULARY = Vocabulary(
    model="runoff",
    actions=("cash", *BONDS, "stocks"),
    variables={
        "leverage": Variable("leverage", "equity over assets"),
        "liquidity": Variable("liquidity", "cash over assets"),
        "stock_share": Variable("the stock share", "stocks over assets", lowest=0.0),
        "stock_holding": Variable(
            "the stock holding", "stocks at opening prices over opening assets", 0.0, math.inf
        ),
        "time": Variable("time", "the share of the horizon that has passed", lowest=0.0),
        "yield_1m": Variable("the 1m yield", "the spot rate for one month"),
        **{
            f"spread_{name}": Variable(f"the {name} spread", f"the {name} yield less the 1m yield")
            for name in list(TERMS)[1:]
        },
    },
    takes_limits=False,
    phrasing=Phrasing("spare funds", "puts", "into", "never puts anything into"),
    notes=(
        "The shares are of each month's spare funds: cash and stocks beyond the cash reserve. "
        "Bonds already held stay until they mature.",
    ),
    families={Benchmark.family: _read_benchmark},
)
