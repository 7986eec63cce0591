"""Policies of one form as the tables of weights that kernels read."""

import numpy as np

from bsopt.arrays import Floats, Integers, Singles
from bsopt.policies.batch import Batch


def tables(batch: Batch) -> list[Floats]:
    """The rule's, then any network's, each [policies, outputs, a bias and a weight an input].

    Sigmoid and softmax scores come out in powers of two, which kernels find cheaper.
    """
    layers = [(batch.weights, batch.bias), *batch.hidden]
    layers += [] if batch.output is None else [(batch.output, np.zeros_like(batch.bias))]
    found = [np.concatenate([bias[..., None], weights], axis=-1) for weights, bias in layers]
    scale = np.array(1.0 if batch.activation == "linear" else np.log2(np.e))
    if batch.activation == "relu":
        # Scale changes no ReLU share. A power of two brings it near 1 without rounding.
        largest = np.abs(found[0]).max(axis=(1, 2), keepdims=True)
        scale = np.ldexp(1.0, np.minimum(-np.frexp(largest)[1], 900))
    return [each * scale if at in (0, len(found) - 1) else each for at, each in enumerate(found)]


def in_fours(batch: Batch) -> tuple[Singles, Integers]:
    """A row a policy, as `compute.rules` reads it, and the network's padded widths."""
    rule, *network = tables(batch)
    widths = [len(batch.variables), *(each.shape[1] + -each.shape[1] % 4 for each in network[:-1])]
    parts = []
    for table, inputs in zip([rule, *network], [widths[0], *widths], strict=False):
        padded = np.zeros((len(batch), table.shape[1] + -table.shape[1] % 4, 1 + inputs))
        padded[:, : table.shape[1], : table.shape[2]] = table
        parts.append(padded.reshape(len(batch), -1, 4, 1 + inputs).swapaxes(2, 3))
    flat = np.hstack([part.reshape(len(batch), -1) for part in parts])
    return flat.astype(np.float32), np.array(widths, dtype=np.int64)
