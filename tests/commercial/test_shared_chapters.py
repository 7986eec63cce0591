"""The shared commands, on a model of levers that is judged by return at no more risk."""

import json
import re

import numpy as np
import openpyxl
import pytest
from commercial_support import TINY, fixed

import bsopt
from bsopt.policies.files import to_document

RISKY = TINY | {"model": "commercial", "assumed.losses": 4, "risk.event": "below_well_capitalised"}


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    sweep = {"setting": "assumed.thinning", "values": [0.03], "reoptimise": True}
    settings = RISKY | {"sensitivity.sobol_samples": 0, "sensitivity.sweeps": [sweep]}
    # Enough for the chosen rule to fail on some.
    settings["scenarios.paths"] = 2000
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)
        return bsopt.sensitivity(out=tmp_path_factory.mktemp("bank"), overrides=settings)


def test_sweeps_and_regimes_follow_the_chosen_rule(result):
    assert (result.front["strategy"] == "linear").sum() > 1
    cases = result.table("sensitivity").query("strategy == 'linear'").set_index("analysis")
    chosen = pytest.approx(result.summary["chosen"]["linear"]["return"])
    assert cases.loc["assumed.thinning, re-optimised", "return"] == chosen
    assert cases.loc["Test paths halved by rates", "return"].mean() == chosen


def test_no_ratio_is_shown_but_the_files_keep_theirs(result):
    assert not re.search('number">Ratio|ratio less|means over', result.report.read_text("utf-8"))
    head, *rows = openpyxl.load_workbook(bsopt.export(result))["Comparison"].values
    table = {row[0]: dict(zip(head, row, strict=True)) for row in rows}
    rule, filed = (result.summary["chosen"][name]["return"] for name in ("linear", "as_filed"))
    assert "ratio" not in head and table["linear"]["return"] == pytest.approx(rule)
    assert table["as_filed"]["return_lead"] == pytest.approx(rule - filed, abs=1e-7)
    assert "ratio" in result.comparison and "ratio" in result.table("sensitivity")


def test_years_count_from_one(result):
    model = bsopt.load_study(result.folder).build_model()
    years = model.trace(bsopt.load_policy(result.chosen()), model.paths.test).paths["failure_year"]
    worst = np.bincount(years.dropna().astype(int)).argmax()
    assert f"more come in year {worst + 1} than in any other." in result.report.read_text("utf-8")


def test_levers_are_spoken_of_in_words_and_units(cli, tmp_path):
    rule = to_document(fixed(commercial_property=-0.0125, payout=0.2))
    (tmp_path / "rule.json").write_text(json.dumps(rule))
    small = ["--set", "scenarios.paths=200"]
    rows = [" ".join(line.split()) for line in cli("advise", "rule.json", *small).out.splitlines()]
    assert "Commercial property loans -1.25% of assets -1.25%" in rows
    assert "Dividends +20.00% of profit +20.00%" in rows
    assert cli("explain", "rule.json", *small).out.startswith(
        "On average it sets commercial property loans at 1.25% of assets below the filing and "
        "dividends at 20% of profit above the filing."
    )


def test_selection_ranks_by_return_within_the_risk_as_filed(tmp_path, undrawn):
    settings = RISKY | {"selection.candidates": ["slope", "leverage"]}
    result = bsopt.select(out=tmp_path, overrides=settings)
    table, front = result.table("selection"), result.front.set_index("strategy")
    safe = table[table["risk"] <= front.loc["as_filed", "validation_risk"] + 1e-12]
    assert list(safe.index) == list(table.index[table["excess_risk"] == 0])
    assert table["return"][0] == safe["return"].max()
    assert 'number">Ratio' not in result.report.read_text("utf-8")
    with pytest.raises(bsopt.InputError, match="no benchmark"):
        bsopt.select(out=tmp_path / "bank", overrides={"selection.criterion": "return"})
