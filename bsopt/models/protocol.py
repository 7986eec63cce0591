"""The seam between a model and the shared search, analysis and report."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Protocol, runtime_checkable

from bsopt.arrays import Floats, Singles
from bsopt.data.names import FileName
from bsopt.models.trace import Trace
from bsopt.policies.rules import Policy
from bsopt.policies.spaces import Space
from bsopt.policies.vocabulary import Vocabulary
from bsopt.scenarios.history import History
from bsopt.scenarios.replay import Replay
from bsopt.scenarios.split import AnyPaths, Split
from bsopt.settings import Section
from bsopt.work.workshop import Workshop

READABLE = "linear"
"""The strategy that every model offers, and that reports explain."""
DEEP = "deep"


class Wording(NamedTuple):
    """How reports speak of a model."""

    title: str
    return_name: str
    risk_name: str
    definitions: str
    """What return and risk mean, in plain words."""
    step: str
    """The unit of time."""
    benchmark: str
    """The strategy that the readable rule is first compared with."""
    loss: str | None = None
    """The paper's own criterion, if it is not the ratio. Scores then have it as a third column."""
    fails: str = "fails"
    cause: str = "lack of {}"
    return_style: str = ".1%"
    lowest_return: float = 0.0
    """Where hypervolume is measured from."""
    holdings: str = "Share of assets"

    @property
    def criterion(self) -> str:
        """The metric by which one policy of a strategy is chosen."""
        return "loss" if self.loss else "ratio"

    @property
    def best(self) -> str:
        return f"the lowest loss ({self.loss})" if self.loss else "the most return per unit of risk"


class Habits(NamedTuple):
    """How a model departs from the shared defaults, as its attribute `habits`."""

    defaults: Mapping[str, Any] = {}
    """Shared settings, by dotted name."""
    traced_paths: int = 2048
    """How many paths its reference can follow for each policy of a front."""


def habits(model: Any) -> Habits:
    found: Habits = getattr(model, "habits", Habits())
    return found


@dataclass(frozen=True)
class Strategy:
    """Fixed policies, or a family to search if there is a space."""

    name: str
    label: str
    policies: Sequence[Policy] = ()
    """The fixed policies, or starts for the search."""
    space: Space | None = None
    starts_from: tuple[str, ...] = ()
    """Earlier strategies whose fronts are starts too."""
    reported: bool = True
    """False for a stepping stone to another strategy."""
    single: bool = False
    """Search for the one policy with the lowest loss, and no front."""
    risk_price: float = 0.0
    """What that search adds to the loss for each unit of risk."""
    prepare: "Callable[[Mapping[str, Policy], Workshop], Strategy] | None" = None
    """Completes the strategy, given the policy with the lowest loss of each earlier one."""


class Condition(NamedTuple):
    """One number a path that describes its economy."""

    label: str
    values: Floats
    regime: str | None = None
    """If set, sensitivity studies halve the test paths by it, under this name."""
    style: str = ".1%"


class Shock(NamedTuple):
    description: str
    apply: Callable[[Any], Any]


class Model(Protocol[AnyPaths]):
    """Objectives are always (return, risk): a mean over paths, and the share of paths that fail.

    A model whose wording names a loss gives that as a third objective, also a mean over paths.
    """

    Settings: ClassVar[type[Section]]
    """The model's own sections of a study file."""
    vocabulary: ClassVar[Vocabulary]
    candidates: ClassVar[tuple[str, ...]]
    """The variables that selection chooses among by default."""
    sweeps: ClassVar[Mapping[str, Sequence[Any]]]
    """The settings that a sensitivity study re-optimises over by default."""

    def __init__(self, settings: Any, threads: int) -> None: ...

    @property
    def wording(self) -> Wording: ...

    def require_memory(self) -> None:
        """Refuse at once a study that cannot fit."""

    def scenario_key(self) -> Hashable:
        """Equal for two models that make the same scenarios from the same seed."""

    def scenarios(self, seed: int, paths: int | None = None) -> AnyPaths:
        """The study's paths in random order, or `paths` others drawn from `seed` alone."""

    def split(self, seed: int) -> Split[AnyPaths]: ...

    def read_scenarios(self, file: FileName) -> AnyPaths: ...

    def write_scenarios(self, scenarios: AnyPaths, file: FileName) -> None: ...

    def steps(self, scenarios: AnyPaths) -> int:
        """The horizon."""

    def strategies(self, train: AnyPaths, seed: int) -> list[Strategy]:
        """All that is compared, each after those that it starts from."""

    def score(self, policies: Sequence[Policy], scenarios: AnyPaths) -> Floats:
        """Objectives [policies, 2 or 3] of a whole population."""

    def outcomes(self, policies: Sequence[Policy], scenarios: AnyPaths) -> Singles:
        """What `score` averages, [policies, 2 or 3, paths]."""

    def trace(self, policy: Policy, scenarios: AnyPaths) -> Trace: ...

    def conditions(self, scenarios: AnyPaths) -> list[Condition]: ...

    def stresses(self) -> Mapping[str, Shock]: ...

    def uncertain(self) -> Mapping[str, tuple[float, float]]:
        """Plausible ranges of the settings that are assumed rather than fitted or published."""

    def assumptions(self) -> list[str]:
        """What a reader must know before trusting the result, in plain words."""


@runtime_checkable
class Replays(Protocol):
    """A model that `bsopt backtest` can take through yearly history."""

    def replay(self, history: History, steps: int, first_year: int) -> Replay:
        """Every window of real history from that year on, as paths."""
