"""Weighted sums on lanes, four outputs at a time, so that each input is loaded once for four."""

from bsopt.arrays import Integers, Singles
from bsopt.compute.compile import inlined
from bsopt.compute.lanes import WIDTH, Lanes, load, load_one, maximum, store

Four = tuple[Lanes, Lanes, Lanes, Lanes]


@inlined
def load_four(weights: Singles, at: int) -> Four:
    return (
        load_one(weights, at),
        load_one(weights, at + 1),
        load_one(weights, at + 2),
        load_one(weights, at + 3),
    )


@inlined
def add_weighted(sums: Four, weights: Singles, at: int, value: Lanes) -> Four:
    """Add `value` to each sum, times the four weights at `at`."""
    a, b, c, d = load_four(weights, at)
    return sums[0] + a * value, sums[1] + b * value, sums[2] + c * value, sums[3] + d * value


@inlined
def add_network(sums: Four, weights: Singles, at: int, widths: Integers, units: Singles) -> Four:
    """Add the output of a network, whose weights follow those of `fill_hidden` and have no bias."""
    at, last = fill_hidden(weights, at, widths, units)
    return add_units(sums, weights, at, units, last, last + widths[len(widths) - 1])


@inlined
def fill_hidden(weights: Singles, at: int, widths: Integers, units: Singles) -> tuple[int, int]:
    """Run ReLU layers whose inputs are the first lanes of `units`. Gives the place after their
    weights, and the first unit of the last layer.

    `widths` counts the inputs, then each hidden layer in multiples of four. From `at`, every four
    hidden units have four biases and then four weights an input.
    """
    below = 0
    for layer in range(1, len(widths)):
        above = below + widths[layer - 1]
        for unit in range(above, above + widths[layer], 4):
            four = add_units(load_four(weights, at), weights, at + 4, units, below, above)
            at += 4 + 4 * (above - below)
            store(units, unit * WIDTH, maximum(four[0], 0.0))
            store(units, (unit + 1) * WIDTH, maximum(four[1], 0.0))
            store(units, (unit + 2) * WIDTH, maximum(four[2], 0.0))
            store(units, (unit + 3) * WIDTH, maximum(four[3], 0.0))
        below = above
    return at, below


@inlined
def add_units(sums: Four, weights: Singles, at: int, units: Singles, start: int, stop: int) -> Four:
    for unit in range(start, stop):
        sums = add_weighted(sums, weights, at + 4 * (unit - start), load(units, unit * WIDTH))
    return sums
