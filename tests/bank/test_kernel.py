import json
import multiprocessing
import os
import platform
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import bank_reference as reference
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import (
    CASE,
    LIMITS,
    ROOT,
    VARIABLES,
    limited,
    linear,
    random_network,
    random_rule,
    static,
    steady,
)

import bsopt
from bsopt.models.bank.settings import Bank
from bsopt.policies.rules import ACTIVATIONS

shares = st.floats(0, 1)
banks = st.builds(
    Bank,
    initial_capital=st.floats(0.03, 0.3),
    initial_loans=st.sampled_from([0.0, 0.4, 1.0]),
    initial_loan_yield=st.floats(0.02, 0.1),
    amortisation=st.sampled_from([0.0, 0.1, 0.35, 1.0]),
    operating_cost=st.floats(0, 0.02),
    payout_ratio=shares,
    bond_maturity=st.integers(1, 30),
    minimum_capital_ratio=st.floats(0, 0.12),
    loan_risk_weight=shares,
    bond_risk_weight=shares,
    stock_risk_weight=st.floats(0, 2.5),
    recovery=shares,
)


@st.composite
def policies(draw):
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    variables = tuple(draw(st.lists(st.sampled_from(VARIABLES), unique=True)))
    activation = draw(st.sampled_from(ACTIVATIONS))
    limits = draw(st.sampled_from([None, None, *LIMITS]))
    if variables and draw(st.booleans()):
        widths = draw(st.lists(st.integers(1, 9), min_size=1, max_size=3))
        return limited(random_network(rng, variables, activation, widths), limits)
    return limited(random_rule(rng, variables, activation), limits)


economies = st.builds(
    lambda paths, years, seed: bsopt.generate_scenarios(
        overrides={"scenarios.paths": 200, "scenarios.years": years, "seed": seed}
    ).take(slice(paths)),
    st.integers(1, 200),
    st.integers(1, 25),
    st.integers(0, 1000),
)


def assert_agree(policy, scenarios, bank):
    slow = reference.simulate(policy, scenarios, bank, keep_years=True)
    model = bsopt.load_study(None, {"bank": bank.model_dump()}).build_model(2)
    traced = model.trace(policy, scenarios)
    np.testing.assert_allclose(traced.returns, slow.returns, atol=1e-10)
    for name, amounts in traced.ledger.items():
        expected = np.array([year.sheet[name] for year in slow.years])
        np.testing.assert_allclose(amounts[traced.active], expected[traced.active], atol=1e-11)
    returns, failed = model.outcomes([policy], scenarios)[0]
    np.testing.assert_array_equal(failed, slow.failed)
    np.testing.assert_allclose(returns, slow.returns, atol=1e-3)
    objectives = model.score([policy], scenarios)[0]
    np.testing.assert_allclose(objectives, [slow.returns.mean(), slow.failed.mean()], atol=2e-5)


@given(policies(), economies, banks)
def test_kernel_and_reference_agree_path_by_path(policy, scenarios, bank):
    assert_agree(policy, scenarios, bank)


@pytest.mark.parametrize("activation", ACTIVATIONS)
@pytest.mark.parametrize("name", VARIABLES)
def test_each_variable_reaches_the_kernel(name, activation, paths):
    rule = random_rule(np.random.default_rng(1), (name,), activation)
    assert_agree(rule, paths.take(slice(300)), Bank())


@pytest.mark.parametrize(
    ("activation", "factor", "shift"),
    [
        ("relu", 1e-30, 0),
        ("relu", 1e12, 0),
        ("softmax", 1, 500),
        ("softmax", 90, 0),
        ("sigmoid", 1, -300),
        ("sigmoid", 90, 0),
    ],
)
def test_extreme_scores_neither_overflow_nor_vanish(activation, factor, shift, paths):
    rule = random_rule(np.random.default_rng(2), ("cash_rate", "leverage"), activation)
    extreme = linear(rule.variables, rule.weights * factor, rule.bias * factor + shift, activation)
    assert_agree(extreme, paths.take(slice(300)), Bank())


def test_kernel_and_reference_agree_at_full_size(full_result):
    scenarios = bsopt.generate_scenarios()
    rng = np.random.default_rng(3)
    found = [bsopt.load_policy(full_result.folder / f) for f in full_result.front["policy"][::25]]
    found += [random_rule(rng, VARIABLES, activation) for activation in ACTIVATIONS]
    found.append(random_network(rng, VARIABLES, "relu", [8, 8]))
    slow = [reference.simulate(policy, scenarios, Bank()) for policy in found]
    expected = [[each.returns.mean(), each.failed.mean()] for each in slow]
    assert len(scenarios) == 128_000
    np.testing.assert_allclose(bsopt.evaluate(found, scenarios), expected, atol=1e-4, rtol=0)


@given(policies(), economies, banks)
def test_assets_equal_liabilities_in_every_year_of_every_path(policy, scenarios, bank):
    overrides = {"bank": bank.model_dump()}
    sheets = bsopt.trace(policy, scenarios, overrides=overrides).sheets
    assets = sheets[["cash", "loans", "bonds", "stocks"]]
    assert (assets >= 0).all(axis=None)
    np.testing.assert_allclose(
        assets.sum(axis=1), sheets["equity"] + sheets["deposits"], rtol=1e-12
    )
    kept = (sheets["equity"] + sheets["earnings"] - sheets["dividend"]).clip(lower=0)
    np.testing.assert_allclose(sheets["closing_equity"], kept, atol=1e-12)
    carried = sheets.groupby("path")["closing_loans"].shift(fill_value=bank.initial_loans)
    np.testing.assert_allclose(sheets["loans"], carried + sheets["new_loans"], atol=1e-12)


def test_a_score_depends_on_neither_threads_nor_company():
    scenarios = bsopt.generate_scenarios(overrides={"scenarios.paths": 30_001})
    rng = np.random.default_rng(4)
    mixed = [random_rule(rng, VARIABLES[: 1 + at % 3], ACTIVATIONS[at % 2]) for at in range(12)]
    alone = pd.concat([bsopt.evaluate(p, scenarios, threads=1) for p in mixed], ignore_index=True)
    for threads in (1, 2, 5):
        assert bsopt.evaluate(mixed, scenarios, threads=threads).equals(alone)


def test_the_unit_of_deposits_does_not_matter():
    small, large = (steady(2, deposits=unit * np.array([1, 1.1, 0.9])) for unit in (1e-9, 1e40))
    policy = static(0.3, 0.6, 0.05, 0.05)
    np.testing.assert_allclose(
        bsopt.evaluate(policy, small), bsopt.evaluate(policy, large), atol=1e-6
    )


def test_an_overflow_is_an_error_not_a_number():
    with pytest.raises(bsopt.InputError, match="single precision"):
        bsopt.evaluate(static(1, 0, 0, 0), steady(400, cash_rate=0.9))


def test_several_threads_may_evaluate_at_once(paths):
    policy = static(0.3, 0.7, 0, 0)
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda _: bsopt.evaluate(policy, paths, threads=2), range(16)))
    assert all(each.equals(bsopt.evaluate(policy, paths)) for each in found)


@pytest.mark.skipif(sys.platform != "linux", reason="fork is safe on Linux only")
def test_the_kernel_survives_a_fork(paths):
    policy = static(0.3, 0.7, 0, 0)
    before = bsopt.evaluate(policy, paths, threads=2)
    child = multiprocessing.get_context("fork").Process(
        target=lambda: os._exit(0 if bsopt.evaluate(policy, paths, threads=2).equals(before) else 1)
    )
    child.start()
    child.join(60)
    assert child.exitcode == 0


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="names x86 processors")
@pytest.mark.parametrize(("processor", "register"), [("x86-64", "xmm"), ("haswell", "ymm")])
def test_the_kernel_is_vectorised_and_right_without_avx_512(processor, register, tmp_path):
    program = (
        "import assembly, bsopt, json, sys;"
        "earned = bsopt.evaluate(*sys.argv[1:]).iloc[0, 0];"
        "print(json.dumps([assembly.vector_instructions(), earned]))"
    )
    settings = {
        "NUMBA_CPU_NAME": processor,
        "NUMBA_CPU_FEATURES": "",
        "NUMBA_CACHE_DIR": str(tmp_path),
    }
    output = subprocess.check_output(
        [sys.executable, "-c", program, CASE / "policy.json", CASE / "scenarios.csv"],
        cwd=ROOT / "scripts",
        env=os.environ | settings,
    )
    counts, earned = json.loads(output)
    assert earned == pytest.approx(0.104808, abs=1e-6)
    assert "zmm" not in counts
    assert counts[register] > 20 * counts.get("scalar", 1)


@pytest.mark.parametrize(
    ("activation", "hidden"), [("sigmoid", [16]), ("sigmoid", []), ("softmax", []), ("relu", [])]
)
def test_a_block_its_halves_and_two_blocks_give_the_same(paths, activation, hidden, monkeypatch):
    network = random_network(np.random.default_rng(6), VARIABLES, activation, hidden or [1])
    found = []
    # The last of three blocks has no partner, and is not full.
    policies, some = [network if hidden else network.rule] * 2, paths.take(slice(75))
    for width in (32, 16, 64):
        monkeypatch.setattr("bsopt.compute.machine.paths_at_once", lambda _, width=width: width)
        model = bsopt.load_study().build_model()
        # Banks of the same settings share their kernels.
        model._kernels = {}
        found.append(model.outcomes(policies, some))
        assert model.score(policies, some) == pytest.approx(found[-1].mean(axis=2), abs=1e-6)
    assert found[0][0, 0].std() > 0
    assert np.array(found[1:]) == pytest.approx(np.array([found[0]] * 2), abs=1e-5)


def test_a_wide_network_is_a_loop_that_gives_the_same(paths):
    network = random_network(np.random.default_rng(5), VARIABLES, "softmax", [64, 64, 13])
    assert_agree(network, paths.take(slice(100)), Bank())


def test_the_benchmarks_peers_agree_with_the_kernel(paths):
    import benchmark
    import peers

    rules = benchmark.rules(("cash_rate", "leverage"), "relu", 5)
    for peer in (peers.plain_numba, peers.vectorised_numpy):
        np.testing.assert_allclose(peer(rules, paths)(), bsopt.evaluate(rules, paths), atol=1e-5)


def test_the_peer_in_c_agrees_with_the_kernel(paths):
    import benchmark
    import peers

    if not peers.HAS_C:
        pytest.skip("needs gcc on x86 Linux")
    rules, some = benchmark.rules(("cash_rate", "leverage"), "relu", 5), paths.take(slice(2048))
    found = peers.vectorised_c(rules, some, 32)()
    np.testing.assert_allclose(found, bsopt.evaluate(rules, some), atol=1e-5)
