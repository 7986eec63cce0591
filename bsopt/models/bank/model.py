"""The bank, as the shared machinery sees it."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from bsopt.arrays import Floats, Singles
from bsopt.compute.memory import require_memory
from bsopt.data.hints import Hints
from bsopt.data.names import FileName
from bsopt.models.bank import describe, reference
from bsopt.models.bank.settings import VOCABULARY, BankSettings
from bsopt.models.bank.strategies import static_grid, strategies
from bsopt.models.protocol import Condition, Shock, Strategy
from bsopt.models.trace import SURVIVED, Trace, stacked
from bsopt.policies.rules import Policy
from bsopt.scenarios.generate import generate
from bsopt.scenarios.history import History
from bsopt.scenarios.paths import Scenarios
from bsopt.scenarios.replay import Replay, replay
from bsopt.scenarios.split import Split, split
from bsopt.scenarios.table import read_scenarios, write_scenarios
from bsopt.seeds import generator

# Seven float64 factors, thirteen float32 rows, those again for the seeding's batches, and slack.
_BYTES_A_PATH_YEAR = 160
# A trace holds about sixty float64 arrays while it is built.
_BYTES_A_TRACED_YEAR = 500
_PILOT_PATHS = 4096


class BankModel:
    Settings: ClassVar = BankSettings
    vocabulary: ClassVar = VOCABULARY
    wording: ClassVar = describe.WORDING
    candidates: ClassVar = tuple(VOCABULARY.variables)[:6]
    sweeps: ClassVar[Mapping[str, Sequence[Any]]] = {"bank.initial_capital": (0.05, 0.15)}

    def __init__(self, settings: BankSettings, threads: int) -> None:
        self.settings = settings
        self.threads = threads

    def require_memory(self) -> None:
        source = self.settings.scenarios
        if source.file is None:
            self._require_memory(source.paths)

    def _require_memory(self, paths: int) -> None:
        years = self.settings.scenarios.years
        traced = min(paths, _PILOT_PATHS) * _BYTES_A_TRACED_YEAR
        require_memory(
            (paths * _BYTES_A_PATH_YEAR + traced) * (years + 1),
            f"{paths:,} paths of {years:,} years",
            "Lower scenarios.paths or scenarios.years.",
        )

    def scenario_key(self) -> Hashable:
        return self.settings.scenarios, self.settings.economy, self.settings.today

    def scenarios(self, seed: int, paths: int | None = None) -> Scenarios:
        source = self.settings.scenarios
        if source.seed is not None and paths is None:
            seed = source.seed
        if source.file is not None:
            table = self.read_scenarios(source.file)
            return table.take(generator(seed, "shuffle").permutation(len(table)))
        self._require_memory(paths or source.paths)
        today = self.settings.today
        return generate(
            today.starting(self.settings.economy) if today else self.settings.economy,
            paths=paths or source.paths,
            years=source.years,
            burn_in=self.settings.burn_in,
            simple_stock_returns=source.stock_return == "simple",
            seed=seed,
        )

    def split(self, seed: int) -> Split[Scenarios]:
        return split(self.scenarios(seed), self.settings.scenarios.split)

    def read_scenarios(self, file: FileName) -> Scenarios:
        source = self.settings.scenarios
        return read_scenarios(file, check_units=source.check_units, hints=Hints(sheet=source.sheet))

    def write_scenarios(self, scenarios: Scenarios, file: FileName) -> None:
        write_scenarios(scenarios, file)

    def replay(self, history: History, steps: int, first_year: int) -> Replay:
        source = self.settings.scenarios
        fitted = {} if source.file else self.settings.calibration.windows
        found = replay(history, steps, first_year, source.stock_return == "simple", fitted.values())
        if self.settings.bank.initial_loans:
            found.warnings.append(
                "Every window opens with the study's loan book and its yield, whatever rates were "
                "then. --set bank.initial_loans=0 opens each at the rates of its time."
            )
        return found

    def steps(self, scenarios: Scenarios) -> int:
        return scenarios.years

    def strategies(self, train: Scenarios, seed: int) -> list[Strategy]:
        # Variables are standardised by the states that the safest coarse mix leads to.
        grid = static_grid(VOCABULARY.with_limits(self.settings.policy.limits))
        pilot = train.take(slice(_PILOT_PATHS))
        returns, risks = self.score(grid, pilot).T
        scales = self.trace(grid[np.lexsort([-returns, risks])[0]], pilot).scales()
        return strategies(self.settings.policy, grid, scales, seed)

    def score(self, policies: Sequence[Policy], scenarios: Scenarios) -> Floats:
        # Imported here so that commands which only explain a rule do not wait for Numba.
        from bsopt.models.bank.scoring import score

        return score(policies, scenarios, self.settings.bank, self.threads)

    def outcomes(self, policies: Sequence[Policy], scenarios: Scenarios) -> Singles:
        from bsopt.models.bank.scoring import outcomes

        return outcomes(policies, scenarios, self.settings.bank, self.threads)

    def trace(self, policy: Policy, scenarios: Scenarios) -> Trace:
        needed = len(scenarios) * scenarios.years * _BYTES_A_TRACED_YEAR
        if len(scenarios) > _PILOT_PATHS:
            require_memory(2 * needed, f"Tracing {len(scenarios):,} paths", "Trace fewer paths.")
        outcome = reference.simulate(policy, scenarios, self.settings.bank, keep_years=True)
        years = outcome.years
        ledger = stacked([year.sheet for year in years])
        capital = np.any([year.capital_failure for year in years], axis=0)
        return Trace(
            step_name=self.wording.step,
            labels=scenarios.labels,
            returns=outcome.returns,
            cause=np.select([capital, outcome.failed], [0, 1], SURVIVED),
            causes=("capital", "liquidity"),
            active=np.array([year.operating for year in years]),
            state=stacked([year.state for year in years]),
            ledger=ledger,
            shares=np.array([ledger[name] for name in VOCABULARY.actions])
            / (ledger["equity"] + ledger["deposits"]),
        )

    def conditions(self, scenarios: Scenarios) -> list[Condition]:
        return describe.conditions(scenarios)

    def stresses(self) -> Mapping[str, Shock]:
        named = self.settings.stresses.items()
        return {name: Shock(stress.describe(), stress.apply) for name, stress in named}

    def uncertain(self) -> Mapping[str, tuple[float, float]]:
        return describe.uncertain(self.settings)

    def assumptions(self) -> list[str]:
        return describe.assumptions(self.settings)
