"""Work on real history: calibrating the economy, and backtesting a policy."""

import logging
from collections.abc import Mapping
from typing import Any

import pandas as pd

from bsopt.analysis.backtest import TESTED, Backtest
from bsopt.analysis.choice import best_ratio
from bsopt.analysis.diagnostics import check_table, coefficient_table
from bsopt.data.documents import to_json
from bsopt.data.names import FileName
from bsopt.models.protocol import DEEP, READABLE
from bsopt.policies.files import to_document
from bsopt.progress import bars, silent
from bsopt.report.backtest import backtest_chapters
from bsopt.report.calibration import calibration_chapters, calibration_finding
from bsopt.report.page import write_report
from bsopt.results.folder import ResultFolder
from bsopt.results.result import SUMMARY_FORMAT, Result, load_result
from bsopt.scenarios import calibrate as fitting
from bsopt.scenarios.history import load_history
from bsopt.scenarios.sources import (
    NATIONAL_DEPOSITS,
    HistorySettings,
    HistorySource,
    history_settings,
)
from bsopt.search.training import train
from bsopt.settings import Section, Whole
from bsopt.study.loading import StudySource
from bsopt.workflows.files import Overrides, PolicySource, home_of, load_policy, study_for

_log = logging.getLogger("bsopt")


def calibrate(
    history: HistorySource,
    *,
    out: FileName | None = None,
    overrides: Overrides = None,
    reading: Mapping[str, Any] | None = None,
) -> Result:
    """Fit the economy to history, and write calibration.json with its report.

    `history` is one or more of: a folder, a table with columns named after the series, a TOML file,
    and "NAME=FILE" or "NAME=FILE#COLUMN". `overrides` sets options by dotted name, such as
    {"first_year": 1990, "cash_rate.unit": "decimal"}, and `reading` those of every series at once.
    """
    settings = history_settings(history, overrides, reading)
    deposits = settings.deposits
    if deposits and deposits.file.stem == NATIONAL_DEPOSITS and len(settings.sources) > 1:
        _log.warning(
            "%s is not fitted: the national total is far smoother than one bank.",
            deposits.file.name,
        )
        settings = settings.model_copy(update={"deposits": None})
    folder = ResultFolder(out, "calibrate", settings, "calibration")
    if folder.finished:
        return load_result(folder.path)
    years = load_history(settings)
    found = fitting.calibrate(years, settings)
    coefficients, checks = coefficient_table(found), check_table(found)
    chapters = calibration_chapters(found, coefficients, checks)

    folder.open()
    folder.write("calibration.json", to_json(found.calibration.model_dump(mode="json")))
    folder.write("coefficients.csv", coefficients)
    folder.write("checks.csv", checks)
    columns = {
        name if table.shape[1] == 1 else f"{name} {bank}": table[bank]
        for name, table in years.years.items()
        for bank in table.columns
    }
    folder.write(
        "history.csv", pd.DataFrame(columns).sort_index().rename_axis("year").reset_index()
    )
    write_report(folder.write, "The economy: calibration", chapters)
    summary = {
        "finding": calibration_finding(found),
        "warnings": found.calibration.warnings,
        "series": years.origins,
    }
    return _finish(folder, summary)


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
    sources = history_settings(history, {"first_year": first_year - 1} | of_history, reading)
    work = _BacktestSettings(
        policy=to_document(loaded),
        first_year=first_year,
        history=sources,
        study=settings.model_dump(mode="json"),
    )
    folder = ResultFolder(out, "backtest", work, f"{settings.model}-backtest")
    if folder.finished:
        return load_result(folder.path)
    years, model = load_history(sources), settings.build_model(threads)
    paths = model.split(settings.seed)
    replay = model.replay(years, model.steps(paths.train), first_year)
    folder.open()

    # Searched baselines are chosen on simulated paths, as the policy was, never on this history.
    baselines = [
        s
        for s in model.strategies(paths.train, settings.seed)
        if s.reported and s.name not in (READABLE, DEEP)
    ]
    fronts = train(
        model, baselines, paths.train, settings.search, settings.seed, bars if progress else silent
    )
    lineup = {TESTED: loaded}
    for name, front in fronts.items():
        lineup[name] = front.policies[best_ratio(model.score(front.policies, paths.validation))]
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
    return _finish(
        folder,
        {
            "model": settings.model,
            "comparison": test.comparison(),
            "finding": test.finding(),
            "warnings": warnings,
        },
    )


def _finish(folder: ResultFolder, summary: Mapping[str, Any]) -> Result:
    folder.write("summary.json", to_json({"format": SUMMARY_FORMAT, **summary}))
    folder.finish()
    return load_result(folder.path)
