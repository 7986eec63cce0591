"""Many rules of one form as stacked arrays, so that a search makes no object for each."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from bsopt.arrays import Floats
from bsopt.policies.rules import (
    Activation,
    DeepPolicy,
    Layer,
    LinearPolicy,
    OwnPolicy,
    Policy,
    StaticPolicy,
)
from bsopt.policies.vocabulary import Vocabulary

Own = TypeVar("Own", bound=OwnPolicy)


@dataclass(frozen=True, eq=False)
class Batch(Sequence[Policy]):
    """The arrays are those of one policy, with a first axis for the policies."""

    vocabulary: Vocabulary
    variables: tuple[str, ...]
    activation: Activation
    weights: Floats
    bias: Floats
    adjusts: OwnPolicy | None = None
    hidden: tuple[Layer, ...] = ()
    output: Floats | None = None

    def __len__(self) -> int:
        return len(self.bias)

    def __getitem__(self, row: Any) -> Any:
        if isinstance(row, slice):
            return [self[each] for each in range(len(self))[row]]
        if not self.variables and self.activation == "relu":
            return StaticPolicy(self.vocabulary, self.bias[row])
        form = self.vocabulary, self.variables, self.activation
        rule = LinearPolicy(*form, self.weights[row], self.bias[row], adjusts=self.adjusts)
        if self.output is None:
            return rule
        layers = tuple(Layer(weights[row], bias[row]) for weights, bias in self.hidden)
        return DeepPolicy(rule, layers, self.output[row])


def batches(policies: Sequence[Policy]) -> list[tuple[list[int], Batch]]:
    """The rules that can share a kernel call, with their places. `OwnPolicy`s are left out."""
    if isinstance(policies, Batch):
        return [(list(range(len(policies))), policies)]
    groups: dict[Hashable, list[int]] = defaultdict(list)
    for place, policy in enumerate(policies):
        if not isinstance(policy, OwnPolicy):
            rule, words = policy.rule, policy.vocabulary
            widths = tuple(len(layer.bias) for layer in getattr(policy, "hidden", ()))
            form = rule.variables, rule.activation, id(rule.adjusts), words.actions, words.limits
            groups[form, widths].append(place)
    return [(places, _stack([policies[at] for at in places])) for places in groups.values()]


def own(policies: Sequence[Policy], kind: type[Own]) -> list[tuple[int, Own]]:
    """The policies of one of a model's own kinds, with their places."""
    listed = () if isinstance(policies, Batch) else enumerate(policies)
    return [(place, policy) for place, policy in listed if isinstance(policy, kind)]


def _stack(policies: list[Policy]) -> Batch:
    rules = [policy.rule for policy in policies]
    networks = [policy for policy in policies if isinstance(policy, DeepPolicy)]
    layers = zip(*(network.hidden for network in networks), strict=True)
    return Batch(
        rules[0].vocabulary,
        rules[0].variables,
        rules[0].activation,
        np.array([rule.weights for rule in rules]),
        np.array([rule.bias for rule in rules]),
        rules[0].adjusts,
        tuple(Layer(*map(np.array, zip(*layer, strict=True))) for layer in layers),
        np.array([network.output for network in networks]) if networks else None,
    )
