"""The part of the `Model` protocol that is the same for every model whose paths are `Steps`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from numpy.random import Generator

from bsopt.arrays import Floats, Integers, Singles
from bsopt.compute.memory import require_memory
from bsopt.data.hints import Hints
from bsopt.data.names import FileName
from bsopt.data.rows import refuse
from bsopt.errors import InputError
from bsopt.policies.rules import Policy
from bsopt.policies.vocabulary import Vocabulary
from bsopt.scenarios.settings import MonthlyPaths
from bsopt.scenarios.split import Split, split
from bsopt.scenarios.steps import Steps
from bsopt.scenarios.table import read_paths, write_paths
from bsopt.seeds import generator

if TYPE_CHECKING:
    from bsopt.models.launching import Launch

AnySettings = TypeVar("AnySettings")
Kept = TypeVar("Kept")

_OUTCOMES_A_CALL = 2_000_000


class SteppedModel(ABC, Generic[AnySettings]):
    vocabulary: ClassVar[Vocabulary]
    step: ClassVar[str] = "month"
    columns: ClassVar[Mapping[str, tuple[float, float]]]
    """Those of its paths, each with the values that are possible."""
    bytes_a_step: ClassVar[int]
    """The memory that one step of one path takes in a study."""
    kernel_rows: ClassVar[int]

    def __init__(self, settings: AnySettings, threads: int) -> None:
        self.settings, self.threads = settings, threads
        self._kept: WeakKeyDictionary[Steps, dict[str, Any]] = WeakKeyDictionary()

    @property
    @abstractmethod
    def source(self) -> MonthlyPaths: ...

    @property
    def horizon(self) -> int:
        return self.source.months

    @abstractmethod
    def draw(self, paths: int, rng: Generator) -> dict[str, Floats]:
        """Each column, [paths, horizon + 1]."""

    @abstractmethod
    def launches(self, policies: Sequence[Policy], scenarios: Steps) -> "Iterator[Launch]": ...

    @abstractmethod
    def objectives(self, results: Any, steps: int) -> Any:
        """Return, failure and loss [..., 3, paths] from the kernel's or the reference's rows."""

    def require_memory(self) -> None:
        if self.source.file is None:
            self._require_memory(self.source.paths)

    def _require_memory(self, paths: int) -> None:
        require_memory(
            paths * (self.horizon + 1) * self.bytes_a_step,
            f"{paths:,} paths of {self.horizon:,} {self.step}s",
            "Lower scenarios.paths, or the horizon.",
        )

    def scenario_key(self) -> Hashable:
        return self.source

    def scenarios(self, seed: int, paths: int | None = None) -> Steps:
        source = self.source
        seed = source.seed if source.seed is not None and paths is None else seed
        if source.file is not None:
            table = self.read_scenarios(source.file)
            return table.take(generator(seed, "shuffle").permutation(len(table)))
        count = paths or source.paths
        self._require_memory(count)
        columns = self.draw(count, generator(seed, "scenarios"))
        return Steps(self.vocabulary.model, columns, np.arange(count))

    def split(self, seed: int) -> Split[Steps]:
        return split(self.scenarios(seed), self.source.split)

    def read_scenarios(self, file: FileName) -> Steps:
        def check(name: str, values: Floats, rows: Integers) -> None:
            low, high = self.columns[name] if self.source.check_units else (-np.inf, np.inf)
            wrong = ~((values > low) & (values < high))
            refuse(wrong, name, values, rows, file, f"between {low:g} and {high:g}, as a decimal")

        hints = Hints(sheet=self.source.sheet)
        labels, columns = read_paths(file, self.step, list(self.columns), check, hints)
        return Steps(self.vocabulary.model, columns, labels)

    def write_scenarios(self, scenarios: Steps, file: FileName) -> None:
        if scenarios.model != self.vocabulary.model:
            raise InputError(
                f"These are {scenarios.model} scenarios. Pass model={scenarios.model!r}."
            )
        write_paths(file, self.step, scenarios.labels, scenarios.columns)

    def steps(self, scenarios: Steps) -> int:
        return scenarios.steps

    def keep(self, scenarios: Steps, name: str, make: Callable[[], Kept]) -> Kept:
        """What no decision touches, worked out once and kept for as long as the paths live."""
        kept = self._kept.setdefault(scenarios, {})
        if name not in kept:
            kept[name] = make()
        found: Kept = kept[name]
        return found

    def score(self, policies: Sequence[Policy], scenarios: Steps) -> Floats:
        most = max(1, _OUTCOMES_A_CALL // len(scenarios))
        parts = (
            [policies[at : at + most] for at in range(0, len(policies), most)]
            if len(policies) > most
            else [policies]
        )
        return np.vstack(
            [self.outcomes(part, scenarios).mean(axis=2, dtype=np.float64) for part in parts]
        )

    def outcomes(self, policies: Sequence[Policy], scenarios: Steps) -> Singles:
        found: Singles = self.objectives(self.results(policies, scenarios), scenarios.steps)
        return found

    def results(self, policies: Sequence[Policy], scenarios: Steps) -> Singles:
        """The kernel's own rows, [policies, rows, paths]."""
        # Imported here so that commands which only explain a rule do not wait for Numba.
        from bsopt.models.launching import launch

        launches = self.launches(policies, scenarios)
        found = launch(launches, len(policies), self.kernel_rows, len(scenarios), self.threads)
        if not np.isfinite(found).all():
            raise InputError(
                "An amount grows beyond what single precision can hold. Check the size of the "
                "scenarios' values and of the policy's weights, or shorten the horizon."
            )
        return found
