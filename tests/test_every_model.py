"""The four monthly models, through the commands that they share with the bank."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from support import QUICK, contents, flags

import bsopt
from bsopt.policies.files import to_document

STRATEGIES = {
    "runoff": ({"benchmark", "static", "linear", "deep"}, {"mean_equity"}),
    "immunization": ({"redington", "redington_weekly", "linear", "deep"}, {"mismatch_sd"}),
    "treasury": (
        {"equal", "constant", "scheduled", "linear", "deep", "deep_swaps"},
        {"loss", "mean_equity_ratio"},
    ),
    "deposits": ({"static", "stochastic_program", "linear", "deep"}, {"mean_margin", "margin_sd"}),
}


@pytest.fixture(scope="module", params=list(QUICK))
def result(request, tmp_path_factory):
    settings = {"model": request.param, "policy.deep": True, **QUICK[request.param]}
    return bsopt.run(out=tmp_path_factory.mktemp(request.param), overrides=settings, threads=2)


def test_the_summary_has_the_promised_strategies_and_metrics(result):
    strategies, metrics = STRATEGIES[result.summary["model"]]
    assert set(result.comparison.index) == strategies
    assert result.comparison[["return", "risk", *metrics]].notna().all(axis=None)
    assert "nan" not in " ".join(result.summary["finding"])


def test_saved_policies_earn_what_the_front_says(result):
    found = bsopt.evaluate([result.folder / file for file in result.front["policy"]])
    np.testing.assert_allclose(
        found[["return", "risk"]], result.front[["test_return", "test_risk"]], atol=1e-7
    )
    for file in result.folder.glob("policies/*"):
        assert to_document(bsopt.load_policy(file)) == json.loads(file.read_text())


def test_one_thread_and_a_rebuilt_report_give_the_same_bytes(result, tmp_path, undrawn):
    def without_figures(folder):
        return {
            k: v for k, v in contents(folder).items() if not k.startswith(("figures", "report"))
        }

    again = bsopt.run(result.folder, out=tmp_path, threads=1)
    assert without_figures(tmp_path) == without_figures(result.folder)
    before = contents(tmp_path)
    again.report.unlink()
    shutil.rmtree(tmp_path / "figures")
    bsopt.rebuild_report(tmp_path)
    assert contents(tmp_path) == before


def test_its_policies_can_be_picked_explained_applied_and_exported(result, cli):
    assert json.loads(cli("pick", result.folder, "--max-risk", 1, "--json").out)["policy"]
    for name in result.summary["chosen"]:
        assert cli("explain", result.chosen(name), "--json").code == 0
    policy = bsopt.load_policy(result.chosen())
    state = {name: span.high for name, span in policy.trained_range.items()}
    assert (
        cli(
            "advise", result.chosen(), *(f"{name}={value:.12f}" for name, value in state.items())
        ).code
        == 0
    )

    from bsopt.analysis.formulas import spreadsheet

    rounded = {name: float(f"{value:.4g}") for name, value in state.items()}
    cells = spreadsheet(policy, rounded)[-len(policy.bias) :]
    advised = bsopt.advise(policy, rounded).allocation
    assert [cell.value for cell in cells] == pytest.approx(list(advised.values()), abs=1e-8)
    assert cli("export", result.folder, "--out", "rule.xlsx").code == 0
    assert "bank model" not in cli("backtest", result.chosen(), "--history", ".").err


def test_its_scenarios_survive_a_table(result, cli):
    assert cli("scenarios", "paths.csv", "--study", result.folder, "--part", "test").code == 0
    told = cli(
        "evaluate", result.chosen(), "--scenarios", "paths.csv", "--json", "--trace", "t.csv"
    )
    assert json.loads(told.out)["loss"] == pytest.approx(result.summary["chosen"]["linear"]["loss"])
    bsopt.save_scenarios(bsopt.generate_scenarios(result.folder, part="test"), "same.csv")
    assert Path("same.csv").read_bytes() == Path("paths.csv").read_bytes()
    with pytest.raises(bsopt.InputError, match="are for the bank model"):
        bsopt.evaluate(result.chosen(), bsopt.generate_scenarios(overrides={"scenarios.paths": 8}))


@pytest.mark.parametrize("model", QUICK)
def test_init_writes_its_defaults(model, cli):
    assert cli("init", "--model", model).code == 0
    assert (
        bsopt.load_study("study.toml").model_dump()
        == bsopt.load_study(None, {"model": model}).model_dump()
    )


@pytest.mark.parametrize("model", QUICK)
def test_selection_ranks_its_variables(model, cli, undrawn):
    candidates = bsopt.load_study(None, {"model": model}).build_model().candidates[:2]
    options = ["--model", model, "--candidates", ",".join(candidates), *flags(QUICK[model])]
    assert cli("select", *options, "--criterion", "loss", "--out", "out").code == 0
    result = bsopt.load_result("out")
    table = result.table("selection")
    assert (table["variables"].nunique(), table["loss"].is_monotonic_increasing) == (3, True)
    assert "+".join(bsopt.load_policy(result.chosen()).variables) == table["variables"][0]


@pytest.mark.parametrize("model", QUICK)
def test_sensitivity_sweeps_stresses_and_ranks_its_assumptions(model, cli, undrawn):
    few = {"sensitivity.sobol_samples": 2, "sensitivity.sobol_paths": 32}
    assert (
        cli("sensitivity", "--model", model, *flags(QUICK[model] | few), "--out", "out").code == 0
    )
    result = bsopt.load_result("out")
    rule = result.table("sensitivity").query("strategy == 'linear'")
    assert rule["analysis"].str.contains("re-optimised").sum() == 2
    assert rule.query("analysis == 'Stresses'")["return"].is_unique
    assert result.table("sobol")["total"].notna().any()


@pytest.mark.parametrize("name", ["runoff", "immunization", "treasury", "deposits"])
def test_the_benchmarks_peer_agrees_with_the_kernel(name, monkeypatch):
    import benchmark_models

    monkeypatch.setattr(benchmark_models, "_POLICIES", 1)
    assert benchmark_models.compare(name, getattr(benchmark_models, f"{name}_peer"), 32) < 1e-3
