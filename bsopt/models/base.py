"""The seam between a model and the shared search, analysis and report."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cached_property, partial
from typing import ClassVar, NamedTuple, Protocol
from weakref import WeakKeyDictionary

import numpy as np
from threadpoolctl import threadpool_limits

from bsopt.arrays import Floats, Integers, Singles
from bsopt.compute.memory import require_memory
from bsopt.compute.threads import for_each_range
from bsopt.data.hints import Hints
from bsopt.data.names import FileName
from bsopt.data.rows import refuse
from bsopt.errors import InputError
from bsopt.models.strategies import Strategy, fixed_strategy, rule_strategies
from bsopt.models.trace import Trace
from bsopt.paths.evidence import Evidence, Refit
from bsopt.paths.settings import PathSettings
from bsopt.paths.split import Split, split
from bsopt.paths.steps import Paths, Steps
from bsopt.paths.table import read_paths
from bsopt.policies.rules import Policy
from bsopt.policies.settings import RuleSettings
from bsopt.policies.vocabulary import Vocabulary
from bsopt.seeds import generator
from bsopt.settings import Section

_OUTCOMES_A_CALL = 2_000_000
_PATHS_A_PART = 256
NO_REFITS = (
    "The calibration holds no refits to resampled history. To get them, run `bsopt calibrate` on "
    "its history again, and give the new file as scenarios.calibration."
)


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
    matches_risk: bool = False
    """Choose the most return at no more risk than the benchmark, which is one fixed policy. A
    ratio is useless where risks are near zero."""
    first_step: int = 0
    """The number that reports give the first step."""

    @property
    def criterion(self) -> str:
        """The metric by which one policy of a strategy is chosen."""
        return "loss" if self.loss else "return" if self.matches_risk else "ratio"

    @property
    def judges_fronts(self) -> bool:
        """Whether strategies are compared by means over their fronts, or by one policy each."""
        return self.criterion == "ratio"

    @property
    def measure(self) -> str:
        """The criterion in words."""
        return self.criterion.replace("ratio", "return per unit of risk")

    @property
    def best(self) -> str:
        if self.matches_risk:
            return f"the most return at no more risk than {self.benchmark}"
        return f"the lowest loss ({self.loss})" if self.loss else "the most return per unit of risk"


class Condition(NamedTuple):
    """One number a path that describes its economy."""

    label: str
    values: Floats
    regime: str | None = None
    """If set, sensitivity studies halve the test paths by it, under this name."""
    style: str = ".1%"


class Shock(NamedTuple):
    description: str
    apply: Callable[[Paths], Paths]


class Dial(NamedTuple):
    """A shock whose size the user chooses. A size of zero leaves the paths as they are."""

    label: str
    meaning: str
    lowest: float
    highest: float
    step: float
    apply: Callable[[Paths, float], Paths]

    def checked(self, name: str, size: float) -> float:
        if not (low := self.lowest) <= size <= (high := self.highest):
            raise InputError(
                f"The shock {name} is {size:g}, but it should be from {low:g} to {high:g}, which "
                f"is {low:.0%} to {high:.0%}."
            )
        return size


class Sections(Protocol):
    """What every model's settings have."""

    @property
    def policy(self) -> RuleSettings: ...

    @property
    def scenarios(self) -> PathSettings: ...


class Model(ABC):
    """It needs `Settings`, `vocabulary`, `wording`, `draw`, `outcomes` and `trace`.

    Objectives are always (return, risk): a mean over paths, and the share of paths that fail. A
    model whose wording names a loss gives that as a third objective, also a mean over paths.
    """

    Settings: ClassVar[type[Section]]
    """The model's own sections of a study file."""
    vocabulary: ClassVar[Vocabulary]

    defaults: ClassVar[Mapping[str, object]] = {}
    """Shared settings that it changes, by dotted name."""
    candidates: ClassVar[tuple[str, ...]] = ()
    """The variables that selection chooses among by default, if not the first six."""
    sweeps: ClassVar[Mapping[str, Sequence[object]]] = {}
    """The settings that a sensitivity study re-optimises over by default."""
    columns: ClassVar[Mapping[str, tuple[float, float]]] = {}
    """Those of its scenario tables, each with the values that are possible."""
    bytes_a_step: ClassVar[int] = 200
    """The memory that one step of one path takes in a study."""
    traced_paths: ClassVar[int] = 2048
    """How many paths are followed in float64 for each policy of a front."""
    refit_paths: ClassVar[int | None] = None
    """How many are scored under each refit, if not as many as are traced."""
    quick_paths: ClassVar[int | None] = None
    """Those of a what-if's first estimate, if a shock to all of them takes too long."""
    templates: ClassVar[Mapping[str, Callable[[], str]]] = {}
    """Files to fill in, by name, which `bsopt init` writes beside the study."""
    History: ClassVar[type[Section] | None] = None
    """What `bsopt calibrate` fits it to."""

    def __init__(self, settings: Sections, seed: int, threads: int) -> None:
        self.settings, self.seed, self.threads = settings, seed, threads

    @property
    @abstractmethod
    def wording(self) -> Wording: ...

    @abstractmethod
    def draw(self, paths: int, seed: int) -> Mapping[str, Floats]:
        """Each column, [paths, horizon + 1], in random order."""

    @abstractmethod
    def outcomes(self, policies: Sequence[Policy], scenarios: Paths) -> Singles:
        """Each path's objectives, [policies, 2 or 3, paths]."""

    @abstractmethod
    def trace(self, policy: Policy, scenarios: Paths) -> Trace: ...

    def score(self, policies: Sequence[Policy], scenarios: Paths) -> Floats:
        """The means of `outcomes`, [policies, 2 or 3]."""
        most, size = max(1, _OUTCOMES_A_CALL // len(scenarios)), len(policies)
        parts = (
            policies[at : at + most] if size > most else policies for at in range(0, size, most)
        )
        return np.vstack([self.outcomes(part, scenarios).mean(2, np.float64) for part in parts])

    def begin_score(self, policies: Sequence[Policy], scenarios: Paths) -> Callable[[], Floats]:
        """What gives their `score`. Other threads may work at it until then."""
        return partial(self.score, policies, scenarios)

    def counted_failures(self, policies: Sequence[Policy], scenarios: Paths) -> dict[int, Integers]:
        """The paths that first fail [causes, steps], by the place of each policy whose kernel can
        tell. The others' failures are traced."""
        return {}

    def forget(self, scenarios: Paths) -> None:  # noqa: B027
        """Free what was derived from paths that will not be scored for a while."""

    def strategies(self, train: Paths, seed: int) -> list[Strategy]:
        """All that is compared, each after those that it starts from."""
        policy, pilot = self.settings.policy, train.take(slice(2 * self.traced_paths))
        fixed = fixed_strategy(policy.bound)
        # Variables are standardised by the states that the safest start leads to.
        returns, risks = self.score(fixed.policies, pilot).T[:2]
        scales = self.trace(fixed.policies[np.lexsort([-returns, risks])[0]], pilot).scales()
        return [fixed, *rule_strategies(policy, scales, seed)]

    def networks(self) -> list[Strategy]:
        """Those that are trained by backpropagation."""
        return []

    def compared(self) -> list[Strategy]:
        """All that the study asks for."""
        networks = self.networks() if self.settings.policy.backprop else []
        return [*self.strategies(self.paths.train, self.seed), *networks]

    def in_parts(
        self, follow: Callable[[Policy, Paths], Floats], network: Policy, scenarios: Paths
    ) -> Floats:
        """Rows [rows, paths] of a policy that no kernel runs. That is slow, so they are kept."""
        kept = self._followed.setdefault(scenarios, WeakKeyDictionary())
        if network not in kept:
            parts = {}

            def work(first: int, last: int) -> None:
                parts[first] = follow(network, scenarios.take(slice(first, last)))

            with threadpool_limits(1, "blas"):
                for_each_range(work, len(scenarios), _PATHS_A_PART, self.threads)
            kept[network] = np.hstack([parts[first] for first in sorted(parts)])
        return kept[network]

    @cached_property
    def _followed(self) -> WeakKeyDictionary[Paths, WeakKeyDictionary[Policy, Floats]]:
        return WeakKeyDictionary()

    def conditions(self, scenarios: Paths) -> list[Condition]:
        return []

    def stresses(self) -> Mapping[str, Shock]:
        return {}

    def dials(self) -> Mapping[str, Dial]:
        """The shocks of a what-if."""
        return {}

    def readings(self) -> Mapping[str, Sequence[str]]:
        """By setting: what it made of a file that is more than a plain table."""
        return {}

    def uncertain(self) -> Mapping[str, tuple[float, float]]:
        """Plausible ranges of the settings that are assumed rather than fitted or published."""
        return {}

    @cached_property
    def evidence(self) -> Evidence | None:
        """Its calibration's refits and record, if it has a calibration."""
        return None

    def draw_refit(self, refit: Refit, paths: int, seed: int) -> Mapping[str, Floats]:
        """As `draw`, with the same luck, under one of the refits in `evidence`."""
        raise NotImplementedError

    def measures(self, scenarios: Paths) -> Mapping[str, Floats]:
        """Levels, spreads and changes [paths, steps], named as in the record of `evidence`."""
        return {}

    def assumptions(self) -> list[str]:
        """What a reader must know before trusting the result, in plain words."""
        return []

    def cautions(self) -> list[str]:
        """What the user should be told once, before a study starts."""
        return []

    def fingerprints(self) -> dict[str, str]:
        """Of the code that it brings from outside bsopt, to stand beside its input files'."""
        return {}

    def check(self) -> None:
        """Refuse at once a study that cannot fit, or cannot run."""
        if self.source.file is None:
            self._require_memory(self.source.paths, self.kept)
        if self.source.uncertainty:
            self._refits()

    def rehearse(self) -> None:
        """Make the study's paths, and refuse whatever only they can show to be wrong."""
        _ = self.paths

    @property
    def source(self) -> PathSettings:
        return self.settings.scenarios

    @property
    def kept(self) -> float:
        """The share of `bytes_a_step` that a study holds at one time."""
        return 1

    def scenario_key(self) -> Hashable:
        """Equal for two models that make the same scenarios from the same seed."""
        return self.source

    @cached_property
    def paths(self) -> Split:
        return self.split(self.seed)

    def split(self, seed: int) -> Split:
        return split(self.scenarios(seed), self.source.split)

    def scenarios(self, seed: int, paths: int | None = None) -> Paths:
        """The study's paths in random order, or `paths` others drawn from `seed` alone."""
        source = self.source
        seed = source.seed if source.seed is not None and paths is None else seed
        if source.file is not None:
            table = self.read_scenarios(source.file)
            return table.take(generator(seed, "shuffle").permutation(len(table)))
        self._require_memory(count := paths or source.paths)
        draw = self._draw_across_refits if source.uncertainty else self.draw
        return self.assemble(draw(count, seed), np.arange(count))

    def _refits(self) -> Sequence[Refit]:
        if self.source.file or self.evidence is None:
            lack = "a scenario table" if self.source.file else f"the {self.vocabulary.model} model"
            raise InputError(f"scenarios.uncertainty: {lack} has no fit to history. Remove it.")
        if not self.evidence.refits:
            raise InputError(f"scenarios.uncertainty: {NO_REFITS}")
        return self.evidence.refits

    def _draw_across_refits(self, paths: int, seed: int) -> dict[str, Floats]:
        """Equal numbers from each refit, in random order."""
        refits, rng = self._refits(), generator(seed, "refits")
        places = np.array_split(rng.permutation(paths), min(paths, len(refits)))
        columns: dict[str, Floats] = {}
        for at, some in zip(rng.permutation(len(refits)), places, strict=False):
            drawn = self.draw_refit(refits[at], len(some), int(rng.integers(2**62)))
            for name, values in drawn.items():
                if name not in columns:
                    columns[name] = np.empty((paths, values.shape[1]), order="F")
                columns[name][some] = values
        return columns

    def assemble(self, columns: Mapping[str, Floats], labels: Integers) -> Paths:
        return Steps(self.vocabulary.model, columns, labels)

    def read_scenarios(self, file: FileName, hints: Hints | None = None) -> Paths:
        hints, step = hints or Hints(sheet=self.source.sheet), self.wording.step
        return self.assemble(*read_paths(file, step, list(self.columns), self.check_column, hints))

    def check_column(self, name: str, values: Floats, rows: Integers, file: FileName) -> None:
        low, high = self.columns[name] if self.source.check_units else (-np.inf, np.inf)
        wrong = ~((values > low) & (values < high))
        refuse(wrong, name, values, rows, file, f"between {low:g} and {high:g}, as a decimal")

    def _require_memory(self, paths: int, kept: float = 1) -> None:
        require_memory(
            (kept * paths + 6 * self.traced_paths) * (self.source.horizon + 1) * self.bytes_a_step,
            f"{paths:,} paths of {self.source.horizon:,} {self.wording.step}s",
            "Lower scenarios.paths, or the horizon.",
        )
