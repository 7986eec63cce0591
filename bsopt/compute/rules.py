"""A packed rule or network with any number of actions, on lanes."""

from typing import NamedTuple

from bsopt.arrays import Integers, Singles
from bsopt.compute.compile import inlined
from bsopt.compute.dense import add_units, fill_hidden, load_four
from bsopt.compute.lanes import WIDTH, Lanes, load, maximum, minimum, repeat, store
from bsopt.compute.powers import exp2

RELU, SIGMOID, SOFTMAX, LINEAR = range(4)
ACTIVATIONS = {"relu": RELU, "sigmoid": SIGMOID, "softmax": SOFTMAX, "linear": LINEAR}

TINY = 1e-20
"""Stands in for zero where zero would need a special case, and is lost in rounding elsewhere."""
NEGLIGIBLE = 60.0
"""Scores are powers of two. Beyond this many, a share is nothing to float32."""
SIGMOID_TAIL = -24.0
"""Below this score a sigmoid is an exponential to float32, so a common shift changes no share."""


class Rules(NamedTuple):
    """Policies of one form, as `policies.packing` lays them out."""

    weights: Singles
    size: int
    """Of one policy."""
    widths: Integers
    inputs: Integers
    """Each input's place among the model's variables."""
    actions: int
    activation: int


@inlined
def sigmoid(score: Lanes) -> Lanes:
    """Of a score in powers of two."""
    power = exp2(minimum(maximum(score, -NEGLIGIBLE), NEGLIGIBLE))
    return power / (1.0 + power)


@inlined
def decide(rules: Rules, policy: int, variables: Singles, units: Singles, out: Singles) -> None:
    """Fill `out` with each action's share; or, for levers, with its value before any bounds."""
    weights, widths, inputs = rules.weights, rules.widths, len(rules.inputs)
    for place in range(inputs):
        store(units, place * WIDTH, load(variables, rules.inputs[place] * WIDTH))
    fours, start = (rules.actions + 3) // 4, policy * rules.size
    output, last = fill_hidden(weights, start + fours * (4 + 4 * inputs), widths, units)
    hidden = widths[len(widths) - 1] if len(widths) > 1 else 0
    for four in range(fours):
        at = start + four * (4 + 4 * inputs)
        sums = add_units(load_four(weights, at), weights, at + 4, units, 0, inputs)
        sums = add_units(sums, weights, output + 4 * four * hidden, units, last, last + hidden)
        store(out, 4 * four * WIDTH, sums[0])
        store(out, (4 * four + 1) * WIDTH, sums[1])
        store(out, (4 * four + 2) * WIDTH, sums[2])
        store(out, (4 * four + 3) * WIDTH, sums[3])
    if rules.activation != LINEAR:
        _share_out(out, rules.actions, rules.activation)


@inlined
def _share_out(scores: Singles, actions: int, activation: int) -> None:
    highest = load(scores, 0)
    for action in range(1, actions if activation != RELU else 0):
        highest = maximum(highest, load(scores, action * WIDTH))
    whole = repeat(0.0)
    for action in range(actions):
        score = load(scores, action * WIDTH)
        if activation == RELU:
            part = maximum(score, 0.0 if action else TINY)
        elif activation == SOFTMAX:
            part = exp2(maximum(score - highest, -NEGLIGIBLE))
        else:
            part = sigmoid(score + maximum(SIGMOID_TAIL - highest, 0.0))
        store(scores, action * WIDTH, part)
        whole += part
    per_point = 1.0 / whole
    for action in range(actions):
        store(scores, action * WIDTH, load(scores, action * WIDTH) * per_point)
