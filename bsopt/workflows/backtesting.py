"""Following a policy through real history."""

from collections.abc import Mapping
from typing import Any

from bsopt.analysis.backtest import TESTED, Backtest
from bsopt.analysis.choice import best
from bsopt.data.documents import to_json
from bsopt.data.names import FileName
from bsopt.errors import InputError
from bsopt.models.protocol import DEEP, READABLE, Replays
from bsopt.policies.files import to_document
from bsopt.progress import Progress, bars, silent
from bsopt.report.backtest import backtest_chapters
from bsopt.report.page import write_report
from bsopt.results.folder import ResultFolder
from bsopt.results.result import Result, load_result
from bsopt.results.saving import save_summary
from bsopt.scenarios.history import load_history
from bsopt.scenarios.sources import HistorySettings, HistorySource, history_settings
from bsopt.search.training import train
from bsopt.settings import Section, Whole, validate
from bsopt.study.loading import StudySource
from bsopt.study.settings import build_study
from bsopt.work.workshop import Site, Workshop
from bsopt.workflows.files import Overrides, PolicySource, home_of, load_policy, study_for


class _BacktestSettings(Section):
    policy: dict[str, Any]
    first_year: Whole
    history: HistorySettings
    study: dict[str, Any]


def backtest(
    policy: PolicySource,
    history: HistorySource,
    *,
    first_year: int = 1985,
    out: FileName | None = None,
    study: StudySource = None,
    overrides: Overrides = None,
    reading: Mapping[str, Any] | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> Result:
    """Follow a policy and the baselines through every window of history from `first_year` on.

    `history` and `reading` are as in `calibrate`, and `study` as in `explain`. `overrides` may hold
    both the study's settings and those of a series, such as "cash_rate.unit". The results are
    `result.table("windows")` and `result.table("balance_sheets")`.
    """
    of_history = {
        k: v
        for k, v in (overrides or {}).items()
        if k.partition(".")[0] in HistorySettings.model_fields
    }
    of_study = {k: v for k, v in (overrides or {}).items() if k not in of_history}
    loaded = load_policy(policy)
    settings = study_for(loaded, study or home_of(policy), of_study)
    if not isinstance(settings.build_model(threads), Replays):
        raise InputError(
            f"`bsopt backtest` replays yearly history, which the {settings.model} model does not "
            "use. For deposits, `bsopt run --model deposits --history ...` has its own backtest."
        )
    work = _BacktestSettings(
        policy=to_document(loaded),
        first_year=first_year,
        history=history_settings(history, {"first_year": first_year - 1} | of_history, reading),
        study=settings.model_dump(mode="json"),
    )
    return _backtest(work, out, threads, bars if progress else silent)


def repeat_backtest(stored: Mapping[str, Any], out: FileName, threads: int | None) -> Result:
    """From the settings in a manifest."""
    return _backtest(validate(_BacktestSettings, stored, "The manifest"), out, threads, silent)


def _backtest(
    work: _BacktestSettings, out: FileName | None, threads: int | None, progress: Progress
) -> Result:
    site = Site(build_study(work.study, "The study"), threads)
    study, model = site.study, site.model
    folder = ResultFolder(out, "backtest", work, f"{study.model}-backtest")
    if folder.finished:
        return load_result(folder.path)
    years, paths = load_history(work.history), site.paths
    replay = model.replay(years, model.steps(paths.train), work.first_year)
    # Searched baselines are chosen on simulated paths, as the policy was, never on this history.
    baselines = [
        strategy
        for strategy in model.strategies(paths.train, study.seed)
        if strategy.reported and strategy.name not in (READABLE, DEEP)
    ]
    with folder.open() as checkpoints:
        workshop = Workshop(site, checkpoints, progress)
        fronts = train(model, baselines, paths.train, study.search, study.seed, workshop)
        lineup = {TESTED: load_policy(work.policy)}
        for name, front in fronts.items():
            lineup[name] = front.policies[best(model.score(front.policies, paths.validation))]
            folder.write(f"baselines/{name}.json", to_json(to_document(lineup[name])))
        test = Backtest(
            replay,
            {name: model.trace(each, replay.windows) for name, each in lineup.items()},
            {TESTED: "The policy"} | {strategy.name: strategy.label for strategy in baselines},
        )
        folder.write("windows.csv", test.windows)
        folder.write("balance_sheets.csv", test.sheets)
        warnings = [*replay.warnings, *years.warnings]
        origins = [f"{name}: {origin}." for name, origin in years.origins.items()]
        chapters = backtest_chapters(test, model.vocabulary.actions, warnings, origins)
        write_report(folder.write, f"{model.wording.title}: backtest", chapters)
        found = {"comparison": test.comparison(), "finding": test.finding(), "warnings": warnings}
        save_summary(folder, {"model": study.model, **found})
    return load_result(folder.path)
