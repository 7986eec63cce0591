"""Every strategy of a model, brought to its front on the training paths."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from bsopt.models.protocol import Model, Strategy
from bsopt.policies.rules import Policy
from bsopt.scenarios.split import Paths
from bsopt.search.nsga2 import search
from bsopt.search.problem import Front, Problem
from bsopt.search.settings import SearchSettings
from bsopt.seeds import generator
from bsopt.work.workshop import Workshop


def train(
    model: Model[Any],
    strategies: Sequence[Strategy],
    paths: Paths,
    settings: SearchSettings,
    seed: int,
    workshop: Workshop,
) -> dict[str, Front]:
    """Each strategy's front. The work of a stepping stone is counted in those that use it."""
    fronts: dict[str, Front] = {}
    stones = {strategy.name for strategy in strategies if not strategy.reported}
    for planned in strategies:
        strategy = prepared(planned, model, fronts, paths, workshop)
        if strategy.space is None:
            scores = model.score(strategy.policies, paths)
            fronts[strategy.name] = Front(list(strategy.policies), scores[:, :2])
            continue
        goal = bool(model.wording.loss), strategy.single, strategy.risk_price
        front = search(
            Problem(strategy.space, model.score, paths, *goal),
            starts_of(strategy, fronts),
            settings,
            generator(seed, f"search {strategy.name}"),
            label=f"Searching: {strategy.label.lower()}",
            workshop=workshop.under(f"search {strategy.name}"),
        )
        borrowed = sum(fronts[name].simulated_paths for name in stones & set(strategy.starts_from))
        fronts[strategy.name] = replace(front, simulated_paths=front.simulated_paths + borrowed)
    return fronts


def prepared(
    strategy: Strategy,
    model: Model[Any],
    fronts: Mapping[str, Front],
    paths: Paths,
    workshop: Workshop,
) -> Strategy:
    if strategy.prepare is None:
        return strategy
    earlier = {name: front.candidates for name, front in fronts.items()}
    best = {name: each[model.score(each, paths)[:, 2].argmin()] for name, each in earlier.items()}
    return strategy.prepare(best, workshop.under(f"prepare {strategy.name}"))


def starts_of(strategy: Strategy, fronts: Mapping[str, Front]) -> list[Policy]:
    earlier = (policy for name in strategy.starts_from for policy in fronts[name].candidates)
    return [*strategy.policies, *earlier]
