"""Duration matching on lanes: what `reference.py` does, in float32."""

from typing import NamedTuple

from bsopt.arrays import Integers, Singles
from bsopt.compute.compile import inlined, kernel
from bsopt.compute.dense import add_units, load_four
from bsopt.compute.lanes import WIDTH, Lanes, load, load_one, maximum, minimum, repeat, store, where
from bsopt.compute.rules import Rules, decide, sigmoid

# The rows of one step of the packed paths. The first three are the network's inputs.
EXACT, SPAN, PER_SPAN, TREND, LAST_MOVE, PATH_ROWS = range(3 * WIDTH, 9 * WIDTH, WIDTH)
INPUTS = 3
TWICE_LOG2_E = 2.8853900817779268


class Others(NamedTuple):
    """The policies that are no rules: networks if there are `weights`, and else Redington's."""

    every: int
    phase: int
    weights: Singles
    """For each network: the inputs' centres and inverse spreads, the gates, then the output."""
    size: int
    widths: Integers


@inlined
def _tanh(twice_in_powers_of_two: Lanes) -> Lanes:
    return 2.0 * sigmoid(twice_in_powers_of_two) - 1.0


@inlined
def _network(
    others: Others, policy: int, data: Singles, now: int, units: Singles, memory: Singles
) -> Lanes:
    """`memory` has each unit's cell, and then room for its new output."""
    weights, widths, at = others.weights, others.widths, policy * others.size
    for place in range(INPUTS):
        centred = load(data, now + place * WIDTH) - load_one(weights, at + place)
        store(units, place * WIDTH, centred * load_one(weights, at + INPUTS + place))
    at += 2 * INPUTS
    below = 0
    for layer in range(1, len(widths)):
        first = below + widths[layer - 1]
        last = first + widths[layer]
        for unit in range(first, last):
            gates = add_units(load_four(weights, at), weights, at + 4, units, below, last)
            at += 4 + 4 * (last - below)
            cell = sigmoid(gates[1]) * load(memory, 2 * unit * WIDTH)
            cell += sigmoid(gates[0]) * _tanh(gates[2])
            store(memory, 2 * unit * WIDTH, cell)
            store(memory, (2 * unit + 1) * WIDTH, sigmoid(gates[3]) * _tanh(cell * TWICE_LOG2_E))
        for unit in range(first, last):
            store(units, unit * WIDTH, load(memory, (2 * unit + 1) * WIDTH))
        below = first
    share = load_one(weights, at)
    for place in range(INPUTS):
        share += load_one(weights, at + 1 + place) * load(units, place * WIDTH)
    for place in range(widths[len(widths) - 1]):
        share += load_one(weights, at + 1 + INPUTS + place) * load(units, (below + place) * WIDTH)
    return share


@kernel
def run_blocks(
    data: Singles,
    steps: int,
    blocks: int,
    tolerance: float,
    rules: Rules,
    others: Others,
    policies: int,
    first_block: int,
    last_block: int,
    scratch: tuple[Singles, ...],
    out: Singles,
) -> None:
    """Each path's turnover, 1 if its mismatch passes the tolerance, and its squared errors."""
    variables, units, actions, memory = scratch
    for block in range(first_block, last_block):
        start = block * (steps + 1) * PATH_ROWS
        for policy in range(policies):
            for unit in range(len(memory) // (2 * WIDTH)):
                store(units, unit * WIDTH, repeat(0.0))
                store(memory, 2 * unit * WIDTH, repeat(0.0))
            share = load(data, start + EXACT)
            turnover = worst = squares = repeat(0.0)
            for step in range(steps + 1):
                now = start + step * PATH_ROWS
                exact, span = load(data, now + EXACT), load(data, now + SPAN)
                gap = (share - exact) * span
                if rules.actions:
                    store(variables, 0, gap)
                    store(variables, WIDTH, load(data, now + TREND))
                    store(variables, 2 * WIDTH, load(data, now + LAST_MOVE))
                    store(variables, 3 * WIDTH, repeat(step / steps))
                    decide(rules, policy, variables, units, actions)
                    change = maximum(load(actions, 0), 0.0) - maximum(load(actions, WIDTH), 0.0)
                    wanted = share - change * load(data, now + PER_SPAN)
                elif len(others.weights):
                    wanted = _network(others, policy, data, now, units, memory)
                else:
                    wanted = exact if step % others.every == others.phase else share
                wanted = minimum(maximum(wanted, 0.0), 1.0)
                error = (exact - wanted) * span
                turnover += maximum(wanted - share, share - wanted)
                worst = maximum(worst, maximum(gap * gap, error * error))
                squares += error * error
                share = wanted
            place = (3 * policy * blocks + block) * WIDTH
            store(out, place, turnover)
            store(out, place + blocks * WIDTH, where(worst > tolerance * tolerance, 1.0, 0.0))
            store(out, place + 2 * blocks * WIDTH, squares)
