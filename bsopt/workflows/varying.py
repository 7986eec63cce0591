"""The parts of a sensitivity study that change settings: sweeps and Sobol samples."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from bsopt.analysis.cases import Case, Lineup
from bsopt.analysis.comparison import Resampler
from bsopt.analysis.findings import Findings
from bsopt.analysis.settings import Sweep
from bsopt.analysis.sobol import sobol_indices
from bsopt.arrays import Floats
from bsopt.errors import InputError
from bsopt.models.protocol import Model
from bsopt.policies.rules import Policy
from bsopt.progress import Progress
from bsopt.results.manifest import input_hashes
from bsopt.scenarios.split import Split
from bsopt.seeds import generator
from bsopt.study.settings import Study
from bsopt.study.template import to_toml
from bsopt.workflows.fitting import fit

_NO_EFFECT = ("format", "model", "selection", "sensitivity", "stresses")
_SEARCH_ONLY = ("search", "policy")


@dataclass(frozen=True)
class Plan:
    """Everything that will be varied, checked before any long work starts."""

    study: Study
    sweeps: list[tuple[Sweep, list[Study]]]
    ranges: Mapping[str, tuple[float, float]]


def plan(study: Study, model: Model[Any]) -> Plan:
    settings = study.sensitivity
    sweeps = settings.sweeps
    if sweeps is None:
        defaults = model.sweeps.items()
        sweeps = tuple(
            Sweep(setting=name, values=tuple(v), reoptimise=True) for name, v in defaults
        )
    planned = [
        (sweep, [_variant(study, sweep.setting, value, sweep.reoptimise) for value in sweep.values])
        for sweep in sweeps
    ]
    ranges = (settings.sobol_ranges or model.uncertain()) if settings.sobol_samples else {}
    for name, (low, high) in ranges.items():
        # A point inside the range shows up settings that take whole numbers only.
        for value in (low, low + 0.382 * (high - low), high):
            _variant(study, name, value, reoptimise=False)
    return Plan(study, planned, ranges)


def _variant(study: Study, setting: str, value: Any, reoptimise: bool) -> Study:
    variant = study.changed({setting: value}, f"Varying {setting}")
    section = setting.partition(".")[0]
    if section in _NO_EFFECT:
        raise InputError(f"{setting} changes no policy's return or risk. Vary another setting.")
    if section in _SEARCH_ONLY and not reoptimise:
        raise InputError(f"{setting} has no effect on a fixed policy. Sweep it with --reoptimise.")
    variant.build_model().require_memory()
    input_hashes(variant)
    return variant


def sweep_cases(
    planned: Plan, base: Findings, fixed: Lineup, threads: int | None, progress: Progress
) -> list[Case]:
    cases = []
    for sweep, variants in planned.sweeps:
        title = f"{sweep.setting}, {'re-optimised' if sweep.reoptimise else 'policies fixed'}"
        for value, variant in zip(sweep.values, variants, strict=True):
            model = variant.build_model(threads)
            same = (model.scenario_key(), variant.seed) == (
                base.model.scenario_key(),
                planned.study.seed,
            )
            paths: Split[Any] = base.paths if same else model.split(variant.seed)
            if not sweep.reoptimise:
                scores = Resampler(model, paths.test, variant.seed).score_each(fixed)
            else:
                unchanged = variant.model_dump() == planned.study.model_dump()
                found = base if unchanged else fit(variant, model, paths, progress)
                scores = {name: contender.test for name, contender in found.contenders.items()}
            cases.append(Case(title, value if isinstance(value, str) else to_toml(value), scores))
    return cases


def sobol_table(
    planned: Plan, base: Findings, policy: Policy, threads: int | None, progress: Progress
) -> pd.DataFrame:
    study, count = planned.study, planned.study.sensitivity.sobol_paths
    # Every sample has the same shocks, which are not those that the policy was trained on.
    fresh = int(generator(study.seed, "sobol paths").integers(2**62))
    kept = {base.model.scenario_key(): base.paths.test.take(slice(count))}
    latest: dict[Any, Any] = {}

    def objectives(values: dict[str, float]) -> Floats:
        model = study.changed(values, "Sobol sample").build_model(threads)
        key = model.scenario_key()
        # Neighbouring samples differ in one setting, so most can reuse the paths before.
        if key not in kept and key not in latest:
            latest.clear()
            latest[key] = model.scenarios(fresh, count)
        return model.score([policy], (kept | latest)[key]).ravel()

    samples = study.sensitivity.sobol_samples
    return sobol_indices(objectives, planned.ranges, samples, study.seed, progress)
