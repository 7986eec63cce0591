"""What a search is given, and what it gives back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import moocore
import numpy as np

from bsopt.arrays import Floats, Integers
from bsopt.policies.rules import Policy
from bsopt.policies.spaces import Space
from bsopt.scenarios.split import Paths

# Objectives are (return, risk) everywhere; libraries minimise both.
TO_COSTS = np.array([-1.0, 1.0])


@dataclass
class Problem:
    """A family of policies and the training paths. It counts the work done on them."""

    space: Space
    score: Callable[[Sequence[Policy], Any], Floats]
    train: Paths
    simulated_paths: int = field(default=0, init=False)

    def objectives(self, genes: Floats, paths: Paths | None = None) -> Floats:
        """Return and risk of each row, in one kernel call, on all training paths by default."""
        paths = self.train if paths is None else paths
        self.simulated_paths += len(genes) * len(paths)
        return self.score(self.space.decode(genes), paths)


@dataclass(frozen=True)
class Front:
    """Policies from the safest to the most rewarding, with their training objectives."""

    policies: list[Policy]
    objectives: Floats
    history: list[list[float]] = field(default_factory=list)
    """For each restart, the training hypervolume after each generation."""
    simulated_paths: int = 0
    parameters: int = 0


def non_dominated(objectives: Floats) -> Integers:
    """The rows that no other row beats on both counts, without repeats, by rising risk."""
    rows = np.flatnonzero(moocore.is_nondominated(objectives * TO_COSTS))
    return rows[np.argsort(objectives[rows, 1], kind="stable")]


def hypervolume(objectives: Floats, lowest_return: float = 0.0) -> float:
    """The area that the policies dominate, measured from that return and a risk of 1."""
    return float(moocore.hypervolume(objectives * TO_COSTS, ref=[-lowest_return, 1.0]))
