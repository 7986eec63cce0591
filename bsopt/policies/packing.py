"""Policies of one form as the float32 table that `compute.dense` reads."""

from collections.abc import Sequence

import numpy as np

from bsopt.arrays import Floats, Integers, Singles
from bsopt.policies.rules import DeepPolicy, Policy


def hidden_widths(policy: Policy) -> tuple[int, ...]:
    layers = policy.hidden if isinstance(policy, DeepPolicy) else ()
    return tuple(len(layer.bias) for layer in layers)


def pack(policies: Sequence[Policy], variables: Sequence[str]) -> tuple[Singles, Integers]:
    """A row a policy, with the variables in the order given, and the network's padded widths.

    Sigmoid and softmax scores come out in powers of two, which kernels find cheaper.
    """
    order = [policies[0].variables.index(name) for name in variables]
    weights = np.array([policy.rule.weights for policy in policies])[:, :, order]
    linear = _in_fours(weights, np.array([policy.rule.bias for policy in policies]), len(order))
    if policies[0].activation == "relu":
        # Scale changes no ReLU share. A power of two brings it near 1 without rounding.
        scale = np.ldexp(1.0, -np.frexp(np.abs(linear).max(axis=1, keepdims=True))[1].clip(-900))
    else:
        scale = np.full((len(policies), 1), np.log2(np.e))
    parts, widths = [linear * scale], [len(order)]

    if networks := [policy for policy in policies if isinstance(policy, DeepPolicy)]:
        for layer, width in enumerate(hidden_widths(networks[0])):
            weights = np.array([network.hidden[layer].weights for network in networks])
            bias = np.array([network.hidden[layer].bias for network in networks])
            parts.append(_in_fours(weights if layer else weights[:, :, order], bias, widths[-1]))
            widths.append(width + -width % 4)
        output = np.array([network.output for network in networks])
        parts.append(_in_fours(output, None, widths[-1]) * scale)
    return np.hstack(parts).astype(np.float32), np.array(widths, dtype=np.int64)


def _in_fours(weights: Floats, bias: Floats | None, inputs: int) -> Floats:
    """[policies, outputs, inputs] as [policies, four outputs, bias and inputs, 4], zero-padded."""
    policies, outputs, given = weights.shape
    first = int(bias is not None)
    table = np.zeros((policies, outputs + -outputs % 4, first + inputs))
    table[:, :outputs, first : first + given] = weights
    if bias is not None:
        table[:, :outputs, 0] = bias
    return table.reshape(policies, -1, 4, first + inputs).swapaxes(2, 3).reshape(policies, -1)
