"""Trained fronts, chosen among on validation paths and then scored on test paths."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from bsopt.analysis.behaviour import SAMPLE_PATHS, Behaviour, behaviour
from bsopt.analysis.choice import best_ratio
from bsopt.analysis.comparison import Resampler, Scores
from bsopt.arrays import Floats
from bsopt.models.protocol import DEEP, READABLE, Model, Strategy
from bsopt.policies.rules import Policy
from bsopt.progress import Progress
from bsopt.scenarios.split import Split
from bsopt.search.problem import Front


@dataclass(frozen=True)
class Contender:
    name: str
    label: str
    front: Front
    validation: Floats
    test: Scores

    @property
    def searched(self) -> bool:
        return bool(self.front.history)

    @cached_property
    def chosen(self) -> int:
        return best_ratio(self.validation)

    @property
    def policy(self) -> Policy:
        return self.front.policies[self.chosen]

    @property
    def chosen_test(self) -> Scores:
        return self.test.only(self.chosen)

    def file(self, row: int) -> str:
        """Where a policy is kept, relative to the result folder."""
        return (
            f"policies/{self.name}-{row:03}.json" if self.searched else f"policies/{self.name}.json"
        )


@dataclass(frozen=True)
class Findings:
    model: Model[Any]
    paths: Split[Any]
    contenders: dict[str, Contender]
    """The readable rule first."""

    @property
    def readable(self) -> Contender:
        return self.contenders[READABLE]

    @property
    def benchmark(self) -> Contender:
        return self.contenders[self.model.wording.benchmark]

    @property
    def searched(self) -> list[Contender]:
        return [contender for contender in self.contenders.values() if contender.searched]

    @property
    def pairs(self) -> list[tuple[Contender, Contender]]:
        """The comparisons worth making: the readable rule with each simpler strategy, and any deep
        policy with the readable rule and the benchmark."""
        pairs = [
            (self.readable, c) for c in self.contenders.values() if c.name not in (READABLE, DEEP)
        ]
        if deep := self.contenders.get(DEEP):
            pairs += [(deep, self.readable), (deep, self.benchmark)]
        return pairs

    @property
    def sample(self) -> Any:
        """The training paths on which policies are followed step by step."""
        return self.paths.train.take(slice(SAMPLE_PATHS))


def assess(
    model: Model[Any],
    strategies: Sequence[Strategy],
    fronts: Mapping[str, Front],
    paths: Split[Any],
    seed: int,
) -> Findings:
    judge = Resampler(model, paths.test, seed)
    contenders = {}
    for strategy in sorted(strategies, key=lambda each: (each.name != READABLE, each.name != DEEP)):
        if strategy.reported:
            front = fronts[strategy.name]
            scores = model.score(front.policies, paths.validation), judge.score(front.policies)
            contenders[strategy.name] = Contender(strategy.name, strategy.label, front, *scores)
    return Findings(model, paths, contenders)


Behaviours = dict[str, list[Behaviour]]


def observe(findings: Findings, progress: Progress) -> Behaviours:
    """How every policy of every strategy behaves."""
    contenders, sample = findings.contenders.values(), findings.sample
    seen: Behaviours = {contender.name: [] for contender in contenders}
    with progress(
        "Following each policy", sum(len(c.front.policies) for c in contenders)
    ) as advance:
        for contender in contenders:
            for policy in contender.front.policies:
                seen[contender.name].append(
                    behaviour(findings.model, policy, sample, findings.paths.test)
                )
                advance()
    return seen
