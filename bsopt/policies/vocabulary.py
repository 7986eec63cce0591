"""What a model lets a policy see and decide."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bsopt.arrays import Floats
from bsopt.errors import suggest


class Variable(NamedTuple):
    phrase: str
    """How a sentence names it."""
    meaning: str
    lowest: float = -1.0
    highest: float = 1.0
    """The limits of what is possible, not of what is usual."""
    in_percent: bool = True

    def show(self, value: float) -> str:
        return f"{value:.2%}" if self.in_percent else f"{value:g}"


class Unsellable(NamedTuple):
    action: str
    held: str
    """The variable that gives the share already held."""


@dataclass(frozen=True, eq=False, repr=False)
class Vocabulary:
    model: str
    actions: tuple[str, ...]
    """What is shared out. The first takes everything when all scores are zero."""
    variables: Mapping[str, Variable]
    unsellable: Unsellable | None = None

    def __repr__(self) -> str:
        return f"Vocabulary({self.model!r})"

    def check_variables(self, names: Sequence[str]) -> None:
        for name in names:
            if name not in self.variables:
                raise ValueError(f"{name!r} is not a variable. {suggest(name, self.variables)}")
            if names.count(name) > 1:
                raise ValueError(f"{name!r} is listed twice. Keep one.")

    def in_action_order(self, names: Sequence[str]) -> tuple[str, ...]:
        """The actions, once `names` is known to hold each and nothing else."""
        for name in names:
            if name not in self.actions:
                raise ValueError(f"{name!r} is not known. {suggest(name, self.actions)}")
        if missing := [action for action in self.actions if action not in names]:
            raise ValueError(f"{missing[0]} is missing. Give each of {', '.join(self.actions)}.")
        return self.actions

    def check_shares(self, shares: Mapping[str, float]) -> Floats:
        """Named shares as an array, if they name each action and add up to 1 but for rounding."""
        values = np.array([shares[action] for action in self.in_action_order(list(shares))])
        if abs(values.sum() - 1) > 0.005:
            raise ValueError(f"the shares add up to {values.sum():g}. Make them add up to 1.")
        return values

    def attainable(self, targets: Floats, state: Mapping[str, Floats]) -> Floats:
        """The shares [actions, paths] held once what cannot be sold is kept."""
        if self.unsellable is None or self.unsellable.held not in state:
            return targets
        row = self.actions.index(self.unsellable.action)
        kept = np.maximum(targets[row], state[self.unsellable.held])
        others = np.delete(targets, row, axis=0).sum(axis=0)
        shares = targets * (1 - kept) / np.where(others > 0, others, 1)
        shares[row] = kept
        return np.asarray(shares)
