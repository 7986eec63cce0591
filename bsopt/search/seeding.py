"""Starts for NSGA-II, found by CMA-ES.

With many weights NSGA-II alone stalls far from the best rules. CMA-ES learns how the weights must
move together, but serves one objective. So it first seeks a balance of return and risk, then slides
the balance toward each end of the front, leaving a trail of good policies behind.
"""

from functools import partial

import numpy as np
from numpy.random import Generator

from bsopt.arrays import Floats
from bsopt.progress import Advance
from bsopt.search.evolution import evolution
from bsopt.search.problem import TO_COSTS, Problem

_TRAIL = 100
_SMALLEST_SCALES = (1e-5, 1e-3)
_GENERATIONS_A_GENE = 32
_GENES_A_TRAIL = 9
# Beyond this many genes a full covariance is learnt too slowly, so only each gene's scale is.
_MANY_GENES = 64


def plan(problem: Problem, effort: float) -> list[int]:
    """The number of generations of each independent trail."""
    size = problem.space.size
    length = round(effort * _GENERATIONS_A_GENE * min(size, _MANY_GENES))
    # More weights bring more local optima. A network starts from the best rule, so needs one trail.
    trails = 1 if size > _MANY_GENES else max(1, round(min(effort, 1) * size / _GENES_A_TRAIL))
    return [length] * trails if length else []


def seed(
    problem: Problem, starts: Floats, length: int, batch: int, rng: Generator, advance: Advance
) -> Floats:
    """Genes along the front, after `length` generations from the most balanced of `starts`."""
    batches = problem.batches(batch)
    objectives = problem.objectives(starts, next(batches))
    # Equal weights on these relative costs rank policies nearly as return over risk does.
    scale = TO_COSTS / np.maximum(np.abs(np.median(objectives, axis=0)), _SMALLEST_SCALES)
    first = starts[(objectives * scale).sum(axis=1).argmin()]

    def cost(weight: float, genes: Floats) -> Floats:
        costs = problem.objectives(genes, next(batches)) * scale
        return np.asarray((costs * [1 - weight, weight]).sum(axis=1))

    trail = []
    with evolution(first, problem.space.step, problem.space.size > _MANY_GENES, rng) as generation:
        for weight in _risk_weights(length):
            trail.append(generation(partial(cost, weight)))
            advance()
    kept = np.unique(np.linspace(3 * length // 8, length - 1, _TRAIL).astype(int))
    return problem.space.tidy(np.array(trail)[kept])


def _risk_weights(length: int) -> Floats:
    """Balanced at first, then up to risk alone, then slowly down to return alone."""
    time = np.linspace(0, 1, length)
    rising = np.interp(time, [0.375, 0.5], [0.5, 1.0])
    falling = np.interp(time, [0.5, 0.9], [0.7, 0.0]) ** 2
    return np.where(time < 0.5, rising, falling)
