"""Policies of one form as the float32 table that `compute.dense` reads."""

from collections.abc import Sequence

import numpy as np

from bsopt.arrays import Floats, Integers, Singles
from bsopt.policies.batch import Batch


def pack(batch: Batch, variables: Sequence[str]) -> tuple[Singles, Integers]:
    """A row a policy, with the variables in the order given, and the network's padded widths.

    Sigmoid and softmax scores come out in powers of two, which kernels find cheaper.
    """
    order = [batch.variables.index(name) for name in variables]
    linear = _in_fours(batch.weights[:, :, order], batch.bias, len(order))
    if batch.activation == "relu":
        # Scale changes no ReLU share. A power of two brings it near 1 without rounding.
        scale = np.ldexp(1.0, -np.frexp(np.abs(linear).max(axis=1, keepdims=True))[1].clip(-900))
    else:
        scale = np.full((len(batch), 1), 1.0 if batch.activation == "linear" else np.log2(np.e))
    parts, widths = [linear * scale], [len(order)]
    for layer, (weights, bias) in enumerate(batch.hidden):
        parts.append(_in_fours(weights if layer else weights[:, :, order], bias, widths[-1]))
        widths.append(bias.shape[1] + -bias.shape[1] % 4)
    if batch.output is not None:
        parts.append(_in_fours(batch.output, None, widths[-1]) * scale)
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
