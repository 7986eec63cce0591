"""The bank's baselines, and the families of rules that are searched."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from bsopt.models.bank.settings import VOCABULARY, PolicySettings
from bsopt.models.protocol import DEEP, READABLE, Strategy
from bsopt.policies.rules import Policy, StaticPolicy
from bsopt.policies.spaces import DeepSpace, LinearSpace, Scales, StaticSpace
from bsopt.policies.vocabulary import Vocabulary
from bsopt.seeds import generator

_GRID_STEPS = 10


def static_grid(vocabulary: Vocabulary = VOCABULARY) -> list[Policy]:
    """Every mix in steps of 10%."""
    mixes = product(range(_GRID_STEPS + 1), repeat=len(vocabulary.actions))
    whole = [mix for mix in mixes if sum(mix) == _GRID_STEPS]
    return [StaticPolicy(vocabulary, shares) for shares in np.array(whole) / _GRID_STEPS]


def strategies(
    policy: PolicySettings, grid: Sequence[Policy], scales: Scales, seed: int
) -> list[Strategy]:
    vocabulary = VOCABULARY.with_limits(policy.limits)
    equal = StaticPolicy(vocabulary, np.full(4, 0.25))
    sixty_forty = StaticPolicy(vocabulary, vocabulary.check_shares(policy.sixty_forty))
    readable = LinearSpace(vocabulary, policy.variables, policy.activation, scales)
    found = [
        Strategy("static", "Fixed mix", grid, StaticSpace(vocabulary)),
        Strategy(READABLE, "Readable rule", space=readable, starts_from=("static",)),
        Strategy("equal_weight", "Equal weight", [equal]),
        Strategy("sixty_forty", "60/40", [sixty_forty]),
    ]
    if not policy.deep:
        return found
    # The network corrects the best linear rules on all variables, so those are found first.
    full = LinearSpace(vocabulary, tuple(vocabulary.variables), policy.activation, scales)
    network = DeepSpace(full, policy.hidden, generator(seed, "network"))
    return [
        *found,
        Strategy("full", "Rule on all variables", (), full, (READABLE,), reported=False),
        Strategy(DEEP, "Deep policy", space=network, starts_from=(READABLE, "full")),
    ]
