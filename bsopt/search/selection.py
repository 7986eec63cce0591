"""Choosing a rule's variables and activation: the bank paper's Algorithm 1, and a race."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from math import ceil
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bsopt.analysis.comparison import Resampler, estimate
from bsopt.arrays import Floats
from bsopt.errors import InputError
from bsopt.models.protocol import READABLE, Model
from bsopt.policies.rules import Activation
from bsopt.policies.spaces import LinearSpace
from bsopt.progress import Progress
from bsopt.scenarios.split import Split
from bsopt.search.nsga2 import search
from bsopt.search.problem import Problem
from bsopt.search.settings import SearchSettings, SelectionSettings
from bsopt.search.training import starts_of, train
from bsopt.seeds import generator


class Configuration(NamedTuple):
    variables: tuple[str, ...]
    activation: Activation

    def __str__(self) -> str:
        return f"{'+'.join(self.variables)} with {self.activation}"


class Round(NamedTuple):
    """Shares of all configurations, of the training paths and of the full effort."""

    entrants: float
    paths: float
    effort: float


# The last round is the plain grid's own search, so a finalist scores just as it would there.
_FULL = Round(1, 1, 1)
_RACE = (Round(1, 1 / 16, 0.35), Round(0.27, 1 / 5, 0.5), Round(0.115, 1, 1))
_FEWEST_ENTRANTS = 2
_FEWEST_PATHS = 500


class _Entry(NamedTuple):
    """All that is kept of a configuration: its front is dropped as soon as it is scored."""

    round: int
    metrics: dict[str, float]
    draws: Floats
    simulated_paths: int


@dataclass(frozen=True)
class Selection:
    table: pd.DataFrame
    """A row a configuration, the winner first, on validation paths."""
    winner: Configuration
    simplest: Configuration
    """The fewest variables among those statistically tied with the winner."""
    path_steps: int
    """Simulated paths times the horizon, training and validation together."""


def configurations(model: Model[Any], settings: SelectionSettings) -> list[Configuration]:
    candidates = settings.candidates or model.candidates
    try:
        model.vocabulary.check_variables(candidates)
    except ValueError as error:
        raise InputError(f"selection.candidates: {error}") from None
    subsets = (s for size in range(len(candidates)) for s in combinations(candidates, size + 1))
    activations = dict.fromkeys(settings.activations)
    return [Configuration(subset, activation) for subset in subsets for activation in activations]


def select_among(
    grid: Sequence[Configuration],
    model: Model[Any],
    paths: Split[Any],
    settings: SelectionSettings,
    full_search: SearchSettings,
    seed: int,
    progress: Progress,
) -> Selection:
    """Train each configuration on the training paths, and rank them on the validation paths."""
    strategies = model.strategies(paths.train, seed)
    readable = next(strategy for strategy in strategies if strategy.name == READABLE)
    earlier = [strategy for strategy in strategies if strategy.name in readable.starts_from]
    fronts = train(model, earlier, paths.train, full_search, seed, progress)
    starts, family = starts_of(readable, fronts), readable.space
    if not isinstance(family, LinearSpace):
        raise InputError(f"The {model.vocabulary.model} model's rule has no variables to select.")
    judge = Resampler(model, paths.validation, seed)
    entries: dict[Configuration, _Entry] = {}

    def rank(entrant: Configuration) -> tuple[int, float, float]:
        entry = entries[entrant]
        score = entry.metrics[settings.criterion]
        # A front that never fails has no ratio: it is the best if it earns, the worst if not.
        score = np.copysign(np.inf, entry.metrics["return"]) if np.isnan(score) else score
        return -entry.round, -score, -entry.metrics["return"]

    entrants = list(grid)
    rounds = _RACE if settings.race else (_FULL,)
    for number, stage in enumerate(rounds, 1):
        entrants = entrants[: max(_FEWEST_ENTRANTS, ceil(stage.entrants * len(grid)))]
        some = paths.train.take(slice(max(_FEWEST_PATHS, ceil(stage.paths * len(paths.train)))))
        generations = ceil(full_search.generations * settings.effort * stage.effort)
        budget = full_search.model_copy(update={"generations": generations})
        label = f"Round {number} of {len(rounds)}" if settings.race else "Grid"
        with progress(f"{label}: {len(entrants)} configurations", len(entrants)) as advance:
            for entrant in entrants:
                space = replace(family, variables=entrant.variables, activation=entrant.activation)
                rng = generator(seed, f"select {entrant}")
                front = search(Problem(space, model.score, some), starts, budget, rng)
                scores = judge.score(front.policies)
                work = front.simulated_paths + len(front.policies) * len(paths.validation)
                entries[entrant] = _Entry(
                    number,
                    {name: float(scores.metric(name)[0]) for name in _COLUMNS},
                    scores.metric(settings.criterion),
                    work + (entries[entrant].simulated_paths if number > 1 else 0),
                )
                advance()
        entrants.sort(key=rank)

    ranked = sorted(entries, key=rank)
    table = _table(ranked, entries, model.steps(paths.train))
    tied = [entrant for entrant, is_tied in zip(ranked, table["tied"], strict=True) if is_tied]
    shared = sum(front.simulated_paths for front in fronts.values()) * model.steps(paths.train)
    simplest = min(tied, key=lambda entrant: len(entrant.variables))
    return Selection(table, ranked[0], simplest, shared + int(table["path_steps"].sum()))


_COLUMNS = ("ratio", "hypervolume", "return", "risk")


def _table(
    ranked: list[Configuration], entries: dict[Configuration, _Entry], steps: int
) -> pd.DataFrame:
    winner, rows = entries[ranked[0]], []
    for entrant in ranked:
        entry = entries[entrant]
        gap = estimate(winner.draws - entry.draws)
        # A configuration dropped early was not trained enough to be called tied.
        tied = entry is winner or (entry.round == winner.round and gap.low <= 0)
        names = {"variables": "+".join(entrant.variables), "activation": entrant.activation}
        behind = {"gap_low": gap.low, "gap_high": gap.high, "tied": tied, "round": entry.round}
        rows.append(names | entry.metrics | behind | {"path_steps": entry.simulated_paths * steps})
    return pd.DataFrame(rows)
