import json

import formulas
import numpy as np
import pytest
from support import (
    CASE,
    LIMITS,
    SMALL,
    VARIABLES,
    limited,
    linear,
    random_network,
    random_rule,
    static,
)

import bsopt
from bsopt.analysis.behaviour import behaviour, exposures
from bsopt.analysis.formulas import spreadsheet
from bsopt.analysis.headline import headline
from bsopt.jobs.runner import Runner
from bsopt.policies.rules import ACTIVATIONS
from bsopt.study.fronts import find

MODEL = bsopt.load_study().build_model()
POLICY = CASE / "policy.json"


def calculate(cells):
    """Column B, worked out by a spreadsheet engine."""
    sheet = {f"B{row}": content for row, (_, content, _) in enumerate(cells, 1)}
    solved = formulas.ExcelModel().from_dict(sheet).calculate()
    return {label: solved[f"B{row}"].value[0, 0] for row, (label, _, _) in enumerate(cells, 1)}


@pytest.mark.parametrize("activation", ACTIVATIONS)
@pytest.mark.parametrize(("held", "shift"), [(0.1, 0), (0.9, 0), (0.3, -800)])
@pytest.mark.parametrize("limits", [None, *LIMITS[1:]])
def test_spreadsheet_formulas_agree_with_advise(activation, held, shift, limits):
    rule = random_rule(np.random.default_rng(1), ("cash_rate", "leverage", "year"), activation)
    rule = limited(linear(rule.variables, rule.weights, rule.bias + shift, activation), limits)
    state = {"cash_rate": 0.04, "leverage": 0.07, "year": 3, "loan_share": held}
    cells = spreadsheet(rule, state)
    found = calculate(cells)
    assert found == pytest.approx({cell.label: cell.value for cell in cells})
    advice = bsopt.advise(rule, state, overrides=SMALL)
    assert {a: found[f"{a} share"] for a in advice.allocation} == pytest.approx(
        advice.allocation, abs=1e-8
    )


def test_effects_are_on_shares_even_where_a_weights_sign_says_otherwise():
    # The loans score rises with the cash rate, but the cash score rises faster.
    rule = linear(("cash_rate",), [[6], [1], [-1], [0]], [0.1, 0.9, -0.1, 0])
    found = bsopt.explain(rule, overrides=SMALL)
    effect = found.effects.loc["cash_rate"]
    assert effect["loans"] < 0 < effect["cash"]
    assert found.never_held == ["bonds", "stocks"]
    assert f"{100 * effect['cash']:.1f} points more in cash" in found.sentences[-1]
    assert found.equations[0] == "cash score = max(0, 0.1 + 6 * cash_rate)"


def test_an_effect_by_hand():
    # The scores always add up to 1, so a point of the cash rate moves two points.
    rule = linear(("cash_rate",), [[2], [0], [-2], [0]], [0.1, 0, 0.9, 0])
    effect = bsopt.explain(rule, overrides=SMALL).effects.loc["cash_rate"]
    assert effect.tolist() == pytest.approx([0.01, 0.02, 0, -0.02, 0])


def test_static_and_deep_policies_are_explained_too():
    assert "same in every state" in str(bsopt.explain(static(0.3, 0.7, 0, 0), overrides=SMALL))
    deep = bsopt.explain(
        random_network(np.random.default_rng(0), VARIABLES, "relu", [4, 4]), overrides=SMALL
    )
    assert (len(deep.effects), deep.equations) == (9, [])


def test_advice_is_the_worked_cases_first_year_and_its_parts_add_up(cli):
    code, out, _ = cli("advise", POLICY, "cash_rate=4%", "leverage=0.05", "--json")
    advice = json.loads(out)
    assert code == 0
    assert [105 * share for share in advice["allocation"].values()] == pytest.approx(
        [17.5, 77, 4.375, 6.125]
    )
    for asset, target in advice["target"].items():
        parts = sum(part[asset] for part in advice["contributions"].values())
        assert advice["usual"][asset] + parts == pytest.approx(target)


def test_a_variable_without_weight_has_no_part():
    rule = linear(("cash_rate", "year"), [[2, 0], [0, 0], [-2, 0], [0, 0]], [0.1, 0, 0.9, 0])
    advice = bsopt.advise(rule, {"cash_rate": 0.1, "year": 9}, overrides=SMALL)
    assert set(advice.contributions["year"].values()) == {0}
    assert advice.contributions["cash_rate"]["cash"] == pytest.approx(0.3 - advice.usual["cash"])


def test_advice_keeps_loans_that_cannot_be_sold_as_the_simulator_does():
    year = bsopt.trace(POLICY, CASE / "scenarios.csv").sheets.iloc[4]
    state = {name: year[name] for name in ("cash_rate", "leverage", "loan_share")}
    advice = bsopt.advise(POLICY, state, overrides=SMALL)
    held = {asset: year[asset] / (year["equity"] + year["deposits"]) for asset in advice.allocation}
    assert advice.allocation == pytest.approx(held)
    assert advice.target["loans"] < advice.allocation["loans"]
    assert "cannot be sold" in advice.notes[0]


def test_a_copied_policy_still_warns_outside_its_trained_range(small_result, cli, tmp_path):
    (tmp_path / "p.json").write_bytes(small_result.chosen().read_bytes())
    assert cli("advise", "p.json", "cash_rate=0.04", "leverage=0.07").err == ""
    code, _, err = cli("advise", "p.json", "cash_rate=0.4", "leverage=0.07")
    assert code == 0
    assert "cash_rate is 40.00%, outside the range that the rule was trained on" in err


@pytest.mark.parametrize(
    ("state", "cause"),
    [
        (["cash_rate=0.04"], "missing leverage"),
        (["cash_rate=0.04", "leverag=0.07"], "Did you mean leverage?"),
        (["cash_rate=4", "leverage=0.07"], "0.04 is 4%"),
        (["cash_rate=high", "leverage=0.07"], "does not give cash_rate a number"),
        (["cash_rate", "leverage=0.07"], "does not give cash_rate a number"),
        (["cash_rate=0.04", "cash_rate=0.05"], "given twice"),
    ],
)
def test_a_bad_state_exits_2_naming_the_cause(state, cause, cli):
    code, _, err = cli("advise", POLICY, *state)
    assert code == 2
    assert cause in err


@pytest.mark.parametrize("counted", [False, True])
def test_failures_by_cause_and_year_match_a_full_trace(paths, counted):
    policy = static(0, 0.95, 0, 0.05)
    ends = MODEL.trace(policy, paths).paths
    counts = MODEL.counted_failures([static(1, 0, 0, 0), policy], paths)[1] if counted else None
    found = behaviour(MODEL, policy, paths.take(slice(50)), paths, counts).failures
    for cause, by_year in found.items():
        years = ends.loc[ends["failure"] == cause, "failure_year"].to_numpy(dtype=int)
        assert len(years) > 0
        np.testing.assert_allclose(by_year, np.bincount(years, minlength=10) / len(paths))


def test_a_stock_heavy_bank_is_broken_by_stock_crashes(paths):
    model = bsopt.load_study(
        None, {"bank.initial_capital": 0.3, "scenarios.paths": 4}
    ).build_model()
    worst = exposures(model, static(0.3, 0, 0, 0.7), paths)[0]
    assert worst.label == "Worst year's stock return"
    assert worst.risks[0] > worst.risks[-1]


def test_a_chosen_rule_without_weights_is_not_said_to_watch_anything(monkeypatch):
    # With no search at all, the rules are the fixed mixes that they start from.
    monkeypatch.setattr(
        "bsopt.search.fronts.hybrid",
        lambda problem, first, *_: {
            "genes": first,
            "objectives": problem.objectives(first),
            "history": np.zeros(1),
        },
    )
    model = bsopt.load_study(None, {"scenarios.paths": 400}).build_model(1)
    said = headline(find(Runner(model)))[0]
    assert said.startswith("A rule that gives no weight to the cash rate and leverage earns")
