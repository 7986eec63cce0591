"""Starts for NSGA-II, found by CMA-ES.

With many weights NSGA-II alone stalls far from the best rules. CMA-ES learns how the weights must
move together, but serves one objective. So it first seeks a balance of return and risk, then slides
the balance to each end of the front in turn, leaving a trail of good policies behind.
"""

from itertools import zip_longest

import numpy as np
from numpy.random import Generator

from bsopt.arrays import Floats
from bsopt.paths.steps import Paths
from bsopt.progress import Advance
from bsopt.search.cmaes import Evolution
from bsopt.search.problem import TO_COSTS, Problem, non_dominated

_KEPT = 50
_BOLD = 0.1
_OPENINGS = (0.4, 0.6), (0.7, 0.9)
_SMALLEST_SCALES = (1e-5, 1e-3)
_GENERATIONS_A_GENE = 28
_FEW_GENES, _EFFORT_FOR_TWO, _GENES_FOR_THREE = 8, 0.3, 24
# Beyond this many genes a full covariance is learnt too slowly, so only each gene's scale is.
_MANY_GENES = 64
# Many rough generations go further than a few exact ones. Only the safest policies, which differ on
# a handful of paths, need a whole batch: those between these two shares of the way along a trail.
_SAFEST = 0.5, 0.56
# With fewer paths than these, a generation's time is mostly Python's.
_PARTS_OF_A_BATCH, _FEWEST_PATHS = 8, 1000
# Below this risk a part of a batch has too few failures to tell a safer policy.
_RARE = 0.04


def plan(problem: Problem, effort: float) -> tuple[int, int]:
    """The number of independent trails, and of generations in each."""
    size = problem.space.size
    # More weights bring more local optima. A network starts from the best rule, so needs one trail.
    several = _FEW_GENES < size <= _MANY_GENES and effort >= _EFFORT_FOR_TWO
    trails = 2 + (min(effort, 1) * size >= _GENES_FOR_THREE) if several else 1
    return trails, round(effort * _GENERATIONS_A_GENE * min(size, _MANY_GENES))


def seed(
    problem: Problem,
    starts: Floats,
    trails: int,
    length: int,
    batch: int,
    rng: Generator,
    advance: Advance,
) -> Floats:
    """Genes along the front, after `length` generations from the most balanced of `starts`."""
    if not length:
        return starts[:0]
    exact, fewest = problem.batches(batch), max(_FEWEST_PATHS, batch // _PARTS_OF_A_BATCH)
    rough, schedule = problem.batches(min(batch, fewest)), _risk_weights(length, trails)
    objectives = problem.objectives(starts, next(rough))
    is_rare = objectives[:, 1].min() < _RARE
    if is_rare:
        objectives = problem.objectives(starts, next(exact))
        # The noise of so few failures stalls a trail's return, so one more seeks that alone.
        schedule = np.column_stack([schedule, np.zeros(length)])

    def paths_of(generation: int) -> list[Paths]:
        """For each trail."""
        is_whole = is_rare or _SAFEST[0] <= generation / length < _SAFEST[1]
        return [next(exact if is_whole else rough)] * trails + ([next(rough)] if is_rare else [])

    # Equal weights on these relative costs rank policies nearly as return over risk does.
    scale = TO_COSTS / np.maximum(
        np.abs(np.median(objectives[non_dominated(objectives)], axis=0)), _SMALLEST_SCALES
    )
    first = starts[(objectives * scale).sum(axis=1).argmin()]
    diagonal = problem.space.size > _MANY_GENES
    evolutions = [Evolution(first, problem.space.step, diagonal) for _ in schedule[0]]
    recent, passed = np.array([first] * len(evolutions)), []
    batches = map(paths_of, range(length))
    answers = [
        problem.ask(each.ask(rng), paths)
        for each, paths in zip(evolutions, next(batches), strict=True)
    ]
    for weights, following in zip_longest(schedule, batches):
        # While one trail learns, the other threads score the next.
        for trail, (each, mix) in enumerate(zip(evolutions, weights, strict=True)):
            costs = answers[trail]()[:, :2] * scale
            each.tell(costs[:, 0] * (1 - mix) + costs[:, 1] * mix)
            if following is not None:
                answers[trail] = problem.ask(each.ask(rng), following[trail])
        # Batches make a mean wander about the best policy, so its average is nearer.
        recent = recent + ([each.mean for each in evolutions] - recent) / max(1, length / 40)
        passed.append(recent)
        advance()
    kept = np.unique(np.linspace(_SAFEST[0] * length, length - 1, _KEPT).astype(int))
    return problem.space.tidy(np.vstack([passed[at] for at in kept]))


def _risk_weights(length: int, trails: int) -> Floats:
    """[generations, trails]: up to risk, with return to break ties, then down to return.

    Risk is the noisier of the two, and sought too soon it drives a rule into a corner, or shuts a
    risky action out for good. Yet the safest rules are found only so. Several trails try both.
    """
    times, now = (0, 0.35, *_SAFEST, 0.63, 0.88), np.arange(length) / length
    late, early = (np.interp(now, times, (*start, 0.99, 0.99, 0.5, 0)) ** 2 for start in _OPENINGS)
    return np.transpose([late] if trails == 1 else [early, _BOLD * late, late][:trails])
