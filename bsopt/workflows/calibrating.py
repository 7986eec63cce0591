"""Fitting a model's scenarios to history."""

import logging
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd
from pydantic import create_model

from bsopt.analysis.diagnostics import check_table, coefficient_table
from bsopt.data.documents import to_json
from bsopt.data.names import FileName
from bsopt.errors import InputError
from bsopt.models import DEFAULT_MODEL, model_class
from bsopt.models.extras import Calibrates, Fit, Review
from bsopt.report.calibration import calibration_chapters, calibration_finding
from bsopt.report.page import write_report
from bsopt.results.folder import ResultFolder
from bsopt.results.result import Result, load_result
from bsopt.results.saving import save_summary
from bsopt.scenarios import calibrate as fitting
from bsopt.scenarios.history import load_history
from bsopt.scenarios.sources import (
    NATIONAL_DEPOSITS,
    HistorySettings,
    HistorySource,
    history_settings,
    named_files,
)
from bsopt.settings import Section, nest, validate
from bsopt.workflows.files import Overrides

_log = logging.getLogger("bsopt")


def calibrate(
    history: HistorySource,
    *,
    model: str = DEFAULT_MODEL,
    out: FileName | None = None,
    overrides: Overrides = None,
    reading: Mapping[str, Any] | None = None,
) -> Result:
    """Fit a model's scenarios to history, and write calibration.json with its report.

    For the bank, `history` is one or more of: a folder, a table with columns named after the
    series, a TOML file, and "NAME=FILE" or "NAME=FILE#COLUMN". For the other models it is a file of
    yield curves and any such pairs. `overrides` sets options by dotted name, such as
    {"first_year": 1990, "cash_rate.unit": "decimal"}, and `reading` those of every series at once.
    """
    if model != DEFAULT_MODEL:
        options = {**(reading or {}), **nest(overrides or {})}
        given = named_files(history, _calibrator(model).History) | options
        return repeat_calibration({"model": model, "history": given}, out)
    settings = history_settings(history, overrides, reading)
    deposits = settings.deposits
    if deposits and deposits.file.stem == NATIONAL_DEPOSITS and len(settings.sources) > 1:
        _log.warning(
            "%s is not fitted: the national total is far smoother than one bank.",
            deposits.file.name,
        )
        settings = settings.model_copy(update={"deposits": None})
    return _publish(settings, lambda: _fit_economy(settings), "The economy", out)


def repeat_calibration(stored: Mapping[str, Any], out: FileName | None) -> Result:
    """From settings as a manifest holds them."""
    if "model" not in stored:
        settings = validate(HistorySettings, stored, "The manifest")
        return _publish(settings, lambda: _fit_economy(settings), "The economy", out)
    name, model = stored["model"], _calibrator(stored["model"])
    history = validate(model.History, stored["history"], "The history")
    kind = create_model("Work", __base__=Section, model=(str, ...), history=(model.History, ...))
    work = kind.model_validate({"model": name, "history": history})
    return _publish(work, lambda: model.calibrate(history), f"The {name} model", out)


def _calibrator(name: str) -> Calibrates:
    model: object = model_class(name, "--model")
    if not isinstance(model, Calibrates):
        raise InputError(f"The {name} model has nothing to fit. Set its numbers in a study file.")
    return model


def _fit_economy(settings: HistorySettings) -> Fit:
    years = load_history(settings)
    found = fitting.calibrate(years, settings)
    coefficients, checks = coefficient_table(found), check_table(found)
    columns = {
        name if table.shape[1] == 1 else f"{name} {bank}": table[bank]
        for name, table in years.years.items()
        for bank in table.columns
    }
    review = Review(
        calibration_finding(found),
        calibration_chapters(found, coefficients, checks),
        tables={
            "coefficients": coefficients,
            "checks": checks,
            "history": pd.DataFrame(columns).sort_index().rename_axis("year").reset_index(),
        },
    )
    return Fit(found.calibration, review, found.calibration.warnings, years.origins)


def _publish(settings: Section, fit: Callable[[], Fit], title: str, out: FileName | None) -> Result:
    folder = ResultFolder(out, "calibrate", settings, "calibration")
    if not folder.finished:
        found = fit()
        with folder.open():
            folder.write("calibration.json", to_json(found.calibration.model_dump(mode="json")))
            for name, table in found.review.tables.items():
                folder.write(f"{name}.csv", table)
            write_report(folder.write, f"{title}: calibration", found.review.chapters)
            told = {"finding": found.review.finding, "warnings": found.warnings}
            save_summary(folder, {**told, "series": found.origins})
    return load_result(folder.path)
