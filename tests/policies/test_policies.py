import json

import numpy as np
import pytest
from support import CASE, VARIABLES, linear, random_network, random_rule, static

import bsopt
from bsopt.models.bank.settings import VOCABULARY
from bsopt.policies.rules import ACTIVATIONS
from bsopt.policies.spaces import DeepSpace, LinearSpace

GOOD = json.loads((CASE / "policy.json").read_text())
RNG = np.random.default_rng(0)
STATE = {name: RNG.uniform(0, 0.2, 50) for name in VARIABLES}
SCALES = {name: (0.05 + 0.01 * at, 0.02 + 0.01 * at) for at, name in enumerate(VARIABLES)}


@pytest.mark.parametrize(
    ("activation", "scores"),
    [
        ("relu", [np.log(3), 0, 0, 0]),
        ("softmax", [3, 1, 1, 1 / 3]),
        ("sigmoid", [3 / 4, 1 / 2, 1 / 2, 1 / 4]),
    ],
)
def test_shares_are_activated_scores_over_their_sum(activation, scores):
    rule = linear(("year",), [[1], [0], [0], [-1]], [0, 0, 0, 0], activation)
    assert rule.allocate({"year": np.log([3])})[:, 0] == pytest.approx(
        np.divide(scores, sum(scores))
    )


@pytest.mark.parametrize(
    "policy",
    [
        static(0.1, 0.2, 0.3, 0.4),
        random_rule(RNG, VARIABLES, "sigmoid"),
        random_network(RNG, VARIABLES, "relu", [5, 3]),
    ],
)
def test_a_saved_policy_loads_exactly(policy, tmp_path):
    bsopt.save_policy(policy, tmp_path / "p.json")
    np.testing.assert_array_equal(
        bsopt.load_policy(tmp_path / "p.json").allocate(STATE), policy.allocate(STATE)
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_policy_saved_on_windows_in_any_order_is_the_same(encoding, tmp_path):
    text = json.dumps(GOOD, indent=1, sort_keys=True).replace("\n", "\r\n")
    (tmp_path / "p.json").write_bytes(text.encode(encoding))
    assert bsopt.load_policy(tmp_path / "p.json").weights.tolist() == list(GOOD["weights"].values())


def changed(**changes):
    return json.dumps(
        {name: value for name, value in (GOOD | changes).items() if value is not None}
    )


MALFORMED = {
    "not valid JSON": json.dumps(GOOD)[:-1],
    "one JSON object": "[]",
    "format is missing": changed(format=None),
    "Upgrade bsopt": changed(format=2),
    "Did you mean bank?": changed(model="banks"),
    "family 'tree' is not known": changed(family="tree"),
    "activation is 'tanh'": changed(activation="tanh"),
    "Did you mean cash_rate?": changed(variables=["cashrate", "leverage"]),
    "listed twice": changed(variables=["leverage", "leverage"]),
    "cash has 2 weight(s) for 1 variable(s)": changed(variables=["leverage"]),
    "bias is missing": changed(bias=None),
    "loans is missing": changed(bias={"cash": 1}),
    "'gold' is not known": changed(bias=GOOD["bias"] | {"gold": 1}),
    "bias.cash is nan": changed(bias=GOOD["bias"] | {"cash": float("nan")}),
    "bias.cash is '1'": changed(bias=GOOD["bias"] | {"cash": "1"}),
    "Did you mean weights?": changed(weight=1),
    '"cash" is given twice': json.dumps(GOOD).replace('"bonds": 0.05', '"cash": 0.05'),
    "add up to 2": changed(
        family="static",
        shares=dict.fromkeys(GOOD["bias"], 0.5),
        activation=None,
        variables=None,
        weights=None,
        bias=None,
    ),
    "hidden[0].weights has the wrong shape": changed(
        family="deep", hidden=[{"weights": [[1]], "bias": [0]}], output={}
    ),
}


@pytest.mark.parametrize("cause", MALFORMED)
def test_a_malformed_policy_exits_2_naming_the_cause(cause, cli, tmp_path):
    (tmp_path / "p.json").write_text(MALFORMED[cause])
    code, out, err = cli("evaluate", "p.json", "--scenarios", CASE / "scenarios.csv")
    assert (code, out) == (2, "")
    assert "p.json" in err
    assert cause in err


@pytest.mark.parametrize("activation", ACTIVATIONS)
def test_a_larger_space_holds_a_smaller_rule_exactly(activation):
    rule = random_rule(RNG, ("leverage", "cash_rate"), activation)
    wide = LinearSpace(VOCABULARY, VARIABLES, activation, SCALES)
    for space in (wide, DeepSpace(wide, [8, 8], RNG)):
        (same,) = space.decode(space.tidy(space.encode(rule)[None]))
        np.testing.assert_allclose(same.allocate(STATE), rule.allocate(STATE), atol=1e-12)


@pytest.mark.parametrize("activation", ACTIVATIONS)
def test_a_static_mix_starts_a_rule_of_any_activation(activation):
    space = LinearSpace(VOCABULARY, VARIABLES[:2], activation, SCALES)
    (rule,) = space.decode(space.encode(static(0.25, 0.7, 0, 0.05))[None])
    assert rule.allocate(STATE)[:, 0] == pytest.approx([0.25, 0.7, 0, 0.05], abs=0.003)


def test_rules_that_differ_only_in_scale_have_the_same_standard_form():
    rule = random_rule(RNG, VARIABLES[:2], "relu")
    space = LinearSpace(VOCABULARY, rule.variables, "relu", SCALES)
    larger = linear(rule.variables, 7 * rule.weights, 7 * rule.bias)
    np.testing.assert_allclose(space.standardised(larger), space.standardised(rule))
