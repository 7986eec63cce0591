"""What a search is given, and what it gives back."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import cycle, pairwise
from typing import NamedTuple, Self

import moocore
import numpy as np

from bsopt.arrays import Floats, Integers
from bsopt.compute.memory import WIDTH
from bsopt.formatting import join
from bsopt.jobs.checkpoints import Answer, Checkpoints, Journal
from bsopt.models.base import Model
from bsopt.paths.steps import Paths
from bsopt.policies.rules import Policy
from bsopt.policies.spaces import Space

# Objectives are (return, risk) everywhere; libraries minimise both.
TO_COSTS = np.array([-1.0, 1.0])


@dataclass
class Problem:
    """A family of policies and the training paths. It counts the work done on them."""

    space: Space
    score: Callable[[Sequence[Policy], Paths], Floats]
    train: Paths
    has_loss: bool = False
    single: bool = False
    """Whether only the lowest loss is sought."""
    risk_price: float = 0.0
    journal: Journal = field(default_factory=lambda: Journal(Checkpoints()))
    begin_score: Callable[[Sequence[Policy], Paths], Answer] | None = None
    """As `Model.begin_score`. Without it, nothing is scored until the answer is wanted."""
    simulated_paths: int = field(default=0, init=False)

    @classmethod
    def of(cls, model: Model, space: Space, single: bool = False, risk_price: float = 0.0) -> Self:
        aims = bool(model.wording.loss), single, risk_price
        return cls(space, model.score, model.paths.train, *aims, begin_score=model.begin_score)

    def objectives(self, genes: Floats, paths: Paths | None = None) -> Floats:
        """Return and risk of each row, in one kernel call, on all training paths by default."""
        return self.ask(genes, paths)()[:, :2]

    def losses(self, genes: Floats, paths: Paths | None = None) -> Floats:
        scores = self.ask(genes, paths)()
        return np.asarray(scores[:, 2] + self.risk_price * scores[:, 1])

    def ask(self, genes: Floats, paths: Paths | None = None) -> Answer:
        """For each row's return, risk and any loss. The search can do its own work meanwhile."""
        paths = self.train if paths is None else paths
        self.simulated_paths += len(genes) * len(paths)
        begin = self.begin_score or partial(partial, self.score)
        return self.journal.ask(genes, lambda: begin(self.space.decode(genes), paths))

    def batches(self, size: int) -> Iterator[Paths]:
        """Parts of the training paths in turn: cheaper than all, and none is overfitted."""
        paths = len(self.train)
        # Whole blocks, so that the kernel can read them from the packing of all paths.
        unit = WIDTH if size >= WIDTH else 1
        starts = np.linspace(0, paths, max(1, paths // size), endpoint=False) // unit * unit
        return cycle(self.train.part(*pair) for pair in pairwise([*map(int, starts), paths]))


class Training(NamedTuple):
    """The course of a backpropagation. Entry 0 is the start, and None stands for no finite loss."""

    training: list[float | None]
    validation: list[float | None]
    """None for an epoch that diverged."""
    batch: int
    paths: int
    """In an epoch."""

    @property
    def epochs(self) -> int:
        return len(self.validation) - 1

    @property
    def best(self) -> int:
        return min((loss, at) for at, loss in enumerate(self.validation) if loss is not None)[1]

    @property
    def warning(self) -> str | None:
        if diverged := [str(at) for at, loss in enumerate(self.validation) if loss is None]:
            return (
                f"Training diverged in epoch {join(diverged)}, and went back to its best "
                f"checkpoint. Epoch {self.best} is kept. Lower backprop.rate."
            )
        if not self.best:
            return (
                "No epoch improved on the start, which is kept. Raise backprop.epochs, or lower "
                "backprop.rate."
            )
        return None


@dataclass(frozen=True)
class Front:
    """Policies from the safest to the most rewarding, with their training objectives."""

    policies: list[Policy]
    objectives: Floats
    history: list[list[float]] = field(default_factory=list)
    """For each restart, the training hypervolume after each generation."""
    simulated_paths: int = 0
    parameters: int = 0
    lowest_loss: Policy | None = None
    """The policy with the lowest loss, if it is not on the front."""
    training: Training | None = None

    @property
    def candidates(self) -> list[Policy]:
        """All that one policy may be chosen from."""
        return [*self.policies, *([self.lowest_loss] if self.lowest_loss else [])]


def non_dominated(objectives: Floats) -> Integers:
    """The rows that no other row beats on both counts, without repeats, by rising risk."""
    rows = np.flatnonzero(moocore.is_nondominated(objectives * TO_COSTS))
    return rows[np.argsort(objectives[rows, 1], kind="stable")]


def lowest_return(objectives: Floats) -> float:
    """Where no policy earns anything, the usual hypervolume is zero and shows no progress."""
    return min(0.0, 2 * objectives[:, 0].min()) if objectives[:, 0].max() <= 0 else 0.0


def hypervolume(objectives: Floats, lowest_return: float = 0.0) -> float:
    """The area that the policies dominate, measured from that return and a risk of 1."""
    return float(moocore.hypervolume(objectives * TO_COSTS, ref=[-lowest_return, 1.0]))
