"""Driving the duration-matching kernel."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from bsopt.arrays import Floats, Singles
from bsopt.compute.lanes import WIDTH
from bsopt.models.immunization import kernel
from bsopt.models.immunization.policies import INPUTS, VOCABULARY, Recurrent, Redington
from bsopt.models.immunization.redington import short_share
from bsopt.models.launching import Launch, in_blocks, packed_rules
from bsopt.policies.batch import batches, own
from bsopt.policies.rules import Policy
from bsopt.scenarios.steps import Steps

# Each gate in powers of two, and the candidate doubled so that a sigmoid gives its tanh.
_GATE_SCALES = np.array([1, 1, 2, 1]) * kernel.TWICE_LOG2_E / 2


def pack_paths(paths: Steps) -> Singles:
    duration, short, long = inputs = [paths[name] for name in INPUTS]
    trend = (duration - duration[:, :1]) / np.arange(paths.steps + 1).clip(1)
    moves = np.diff(duration, prepend=duration[:, :1])
    return in_blocks(
        [*inputs, short_share(*inputs), long - short, 1 / (long - short), trend, moves]
    )


def launches(
    policies: Sequence[Policy], paths: Steps, data: Singles, tolerance: float
) -> Iterator[Launch]:
    none = kernel.Others(1, 0, np.zeros(0, dtype=np.float32), 0, np.zeros(0, dtype=np.int64))
    no_rules = packed_rules(None)
    groups = [(places, packed_rules(batch), none) for places, batch in batches(policies)]
    for place, fixed in own(policies, Redington):
        groups.append(([place], no_rules, none._replace(every=fixed.every, phase=fixed.phase)))
    networks: dict[tuple[int, ...], dict[int, Recurrent]] = defaultdict(dict)
    for place, network in own(policies, Recurrent):
        networks[network.widths][place] = network
    for widths, alike in networks.items():
        weights = _pack(list(alike.values())).astype(np.float32)
        packed = kernel.Others(1, 0, weights.ravel(), weights.shape[1], np.array(widths, np.int64))
        groups.append((list(alike), no_rules, packed))

    shared = data, paths.steps, -(-len(paths) // WIDTH), tolerance
    for places, rules, others in groups:
        cells = int(others.widths.sum())
        scratch = len(VOCABULARY.variables), int(rules.widths.sum()) + cells, 4, 2 * cells
        yield Launch(
            places, partial(kernel.run_blocks, *shared, rules, others, len(places)), scratch
        )


def _pack(networks: list[Recurrent]) -> Floats:
    parts = [np.array([each.centres for each in networks])]
    parts.append(1 / np.array([each.spreads for each in networks]))
    for layers in zip(*(each.layers for each in networks), strict=True):
        weights, bias = map(np.array, zip(*layers, strict=True))
        table = np.concatenate([bias[..., None], weights], axis=-1)
        by_unit = table.reshape(len(networks), -1, 4, table.shape[-1]).swapaxes(2, 3)
        parts.append((by_unit * _GATE_SCALES).reshape(len(networks), -1))
    return np.hstack([*parts, np.array([each.output for each in networks])])
