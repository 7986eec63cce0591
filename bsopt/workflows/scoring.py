"""Scoring given policies on given paths."""

from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from bsopt.analysis.comparison import Resampler
from bsopt.data.names import FileName
from bsopt.errors import InputError
from bsopt.formatting import join
from bsopt.models.protocol import Model
from bsopt.models.trace import Trace
from bsopt.policies.rules import Policy
from bsopt.progress import bars, silent
from bsopt.study.loading import StudySource
from bsopt.workflows.files import Overrides, PolicySource, home_of, load_policy, study_for

Policies = PolicySource | Iterable[PolicySource]


def evaluate(
    policies: Policies,
    scenarios: Any = None,
    *,
    study: StudySource = None,
    overrides: Overrides = None,
    threads: int | None = None,
    paths: int | None = None,
    out: FileName | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """A row a policy, with its `return` and `risk` on every path, from the tuned kernel.

    A model whose paper has a criterion of its own adds that as `loss`.

    `scenarios` is a loaded set or a table's file name, and defaults to the study's test paths.
    `study` and `overrides` give the model's settings, as in `load_study`. Without a study, the
    first policy's result folder gives them if it is a file in one, and otherwise the defaults do.

    With `paths`, that many fresh ones are generated and scored in chunks, and each objective also
    has `_low` and `_high`, its 95% interval. The chunks can go to a Dask `scheduler`, and a folder
    `out` keeps them so that the same call resumes.
    """
    sources = _listed(policies)
    loaded = [load_policy(source) for source in sources]
    if not loaded:
        return pd.DataFrame(np.empty((0, 2)), columns=["return", "risk"])
    _check_one_model(loaded)
    if paths is not None:
        if scenarios is not None:
            raise InputError("Give either scenarios to score on or a number of paths, not both.")
        from bsopt.workflows.streaming import stream

        settings = study_for(loaded[0], study or home_of(sources[0]), overrides)
        show = bars if progress else silent
        return stream(
            loaded, settings, paths, out=out, threads=threads, scheduler=scheduler, progress=show
        )
    if out is not None or scheduler is not None:
        raise InputError(
            "--out and --scheduler serve a long evaluation. Add --paths N, or drop them."
        )
    model, scored, _ = _prepare(loaded[0], sources[0], scenarios, study, overrides, threads)
    scores = model.score(loaded, scored)
    return pd.DataFrame(scores, columns=["return", "risk", "loss"][: scores.shape[1]])


def compare(
    strategies: Mapping[str, Policies],
    scenarios: Any = None,
    *,
    study: StudySource = None,
    overrides: Overrides = None,
    threads: int | None = None,
) -> pd.DataFrame:
    """A row for each named policy or front, with 95% intervals; arguments as in `evaluate`.

    `return`, `risk`, `ratio` and `hypervolume` each come with `_low` and `_high`. So do their
    `_lead`s, which are the first strategy's value less the row's, paired on the same paths.
    """
    sources = {name: _listed(policies) for name, policies in strategies.items()}
    lineup = {name: [load_policy(source) for source in each] for name, each in sources.items()}
    if not lineup or not all(lineup.values()):
        raise InputError("There is nothing to compare. Give each name at least one policy.")
    _check_one_model([policy for each in lineup.values() for policy in each])
    leader = next(iter(lineup))
    first = lineup[leader][0], sources[leader][0]
    model, paths, seed = _prepare(*first, scenarios, study, overrides, threads)
    scores = Resampler(model, paths, seed).score_each(lineup)
    rows = {name: each.row(scores[leader]) for name, each in scores.items()}
    return (
        pd.DataFrame.from_dict(rows, orient="index")
        .assign(paths=len(paths))
        .rename_axis("strategy")
    )


def trace(
    policy: PolicySource,
    scenarios: Any = None,
    *,
    study: StudySource = None,
    overrides: Overrides = None,
) -> Trace:
    """Follow one policy with the float64 reference; arguments as in `evaluate`.

    The result's `sheets` are the balance sheets step by step, and its `paths` give each path's
    return and the cause and time of its failure.
    """
    loaded = load_policy(policy)
    model, paths, _ = _prepare(loaded, policy, scenarios, study, overrides, None)
    return model.trace(loaded, paths)


def _check_one_model(policies: list[Policy]) -> None:
    if len(models := sorted({policy.vocabulary.model for policy in policies})) > 1:
        raise InputError(f"These policies are for {join(models)}. Score one model's at a time.")


def _listed(policies: Policies) -> list[PolicySource]:
    return [policies] if isinstance(policies, Policy | str | PathLike | Mapping) else list(policies)


def _prepare(
    policy: Policy,
    source: PolicySource,
    scenarios: Any,
    study: StudySource,
    overrides: Overrides,
    threads: int | None,
) -> tuple[Model[Any], Any, int]:
    settings = study_for(policy, study or home_of(source), overrides)
    model = settings.build_model(threads)
    if scenarios is None:
        scenarios = model.split(settings.seed).test
    elif isinstance(scenarios, str | PathLike):
        scenarios = model.read_scenarios(scenarios)
    elif isinstance(scenarios, pd.DataFrame) or not hasattr(scenarios, "take"):
        raise InputError(
            f"A {type(scenarios).__name__} is not a set of scenarios. "
            "Use bsopt.load_scenarios, bsopt.generate_scenarios or bsopt.Scenarios."
        )
    elif getattr(scenarios, "model", settings.model) != settings.model:
        raise InputError(
            f"These scenarios are for the {scenarios.model} model and the policy for "
            f"{settings.model}. Load or generate them with that model."
        )
    return model, scenarios, settings.seed
