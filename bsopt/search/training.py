"""Every strategy of a model, brought to its front on the training paths."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from bsopt.models.protocol import Model, Strategy
from bsopt.policies.rules import Policy
from bsopt.progress import Progress
from bsopt.scenarios.split import Paths
from bsopt.search.nsga2 import search
from bsopt.search.problem import Front, Problem
from bsopt.search.settings import SearchSettings
from bsopt.seeds import generator


def train(
    model: Model[Any],
    strategies: Sequence[Strategy],
    paths: Paths,
    settings: SearchSettings,
    seed: int,
    progress: Progress,
) -> dict[str, Front]:
    """Each strategy's front. The work of a stepping stone is counted in those that use it."""
    fronts: dict[str, Front] = {}
    stones = {strategy.name for strategy in strategies if not strategy.reported}
    for strategy in strategies:
        if strategy.space is None:
            fronts[strategy.name] = Front(
                list(strategy.policies), model.score(strategy.policies, paths)
            )
            continue
        front = search(
            Problem(strategy.space, model.score, paths),
            starts_of(strategy, fronts),
            settings,
            generator(seed, f"search {strategy.name}"),
            progress,
            f"Searching: {strategy.label.lower()}",
        )
        borrowed = sum(fronts[name].simulated_paths for name in stones & set(strategy.starts_from))
        fronts[strategy.name] = replace(front, simulated_paths=front.simulated_paths + borrowed)
    return fronts


def starts_of(strategy: Strategy, fronts: Mapping[str, Front]) -> list[Policy]:
    earlier = (policy for name in strategy.starts_from for policy in fronts[name].policies)
    return [*strategy.policies, *earlier]
