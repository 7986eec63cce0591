"""How NSGA-II breeds and thins its population."""

from typing import Any

import numpy as np
from pymoo.config import Config
from pymoo.operators.survival.rank_and_crowding.metrics import (
    CrowdingDiversity,
    get_crowding_function,
)
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting
from pymoo.util.randomized_argsort import randomized_argsort

from bsopt.arrays import Floats, Integers

# pymoo would print this to standard output, which belongs to --json.
Config.warnings["not_compiled"] = False

_END_SHARE = 0.1
_LOCAL_SHARE = 0.7
_NEIGHBOURHOOD = 0.15
_MUTATED_GENES = 1.5
_MUTATION_DECADES = (-3.0, -0.7)


def breed(genes: Floats, children: int, rng: np.random.Generator) -> Floats:
    """Each child is a parent plus a part of the difference between two others, lightly mutated.

    `genes` are in order of risk. Good rules lie along narrow ridges on which many weights move
    together. Differences between neighbours on the front point along those ridges, which
    gene-by-gene crossover cannot follow.
    """
    size, shape = len(genes), (children, genes.shape[1])
    # Only the end policies can lengthen the front, so they get extra children.
    ends = rng.choice([0, size - 1], children)
    at_end = rng.random(children) < _END_SHARE
    parents = np.where(at_end, ends, np.arange(children) % size)
    local = rng.random(children) < _LOCAL_SHARE
    reach = np.where(local, max(2, round(_NEIGHBOURHOOD * size)), size)
    low = np.clip(parents - reach, 0, np.maximum(size - 2 * reach, 0))
    one, other = rng.integers(low, np.minimum(low + 2 * reach, size), (2, children))
    step = rng.uniform(0.2, 1, (children, 1)) * (genes[one] - genes[other])
    mutated = rng.random(shape) < _MUTATED_GENES / shape[1]
    sizes = 10 ** rng.uniform(*_MUTATION_DECADES, (children, 1))
    return np.asarray(genes[parents] + step + mutated * sizes * rng.standard_normal(shape))


def survivors(costs: Floats, places: int, spacing: str, rng: np.random.Generator) -> Integers:
    """NSGA-II's survival: whole ranks while they fit, then the least crowded of the next."""
    crowding = HypervolumeCrowding() if spacing == "hypervolume" else get_crowding_function("cd")
    places = min(places, len(costs))
    *ranks, last = NonDominatedSorting().do(costs, n_stop_if_ranked=places)
    if surplus := sum(map(len, ranks)) + len(last) - places:
        room = crowding.do(costs[last], n_remove=surplus)
        last = last[randomized_argsort(room, order="descending", random_state=rng)[:-surplus]]
    return np.concatenate([*ranks, last])


class HypervolumeCrowding(CrowdingDiversity):
    """Crowding as the area that a policy alone dominates.

    Distance would spend many policies on the front's flat tail, where much more risk buys almost
    no return. Area puts them where the trade-off is real, and still keeps both ends.
    """

    def _do(self, costs: Floats, n_remove: int = 0, **_: Any) -> Floats:
        order = np.lexsort(costs.T[::-1])
        # The padding gives both ends an infinite area.
        x = [-np.inf, *costs[order, 0].tolist(), np.inf]
        y = [np.inf, *costs[order, 1].tolist(), -np.inf]
        left, right = list(range(-1, len(x) - 1)), list(range(1, len(x) + 1))

        def area(at: int) -> float:
            width, height = x[right[at]] - x[at], y[left[at]] - y[at]
            return np.inf if np.inf in (width, height) else width * height

        areas = np.array([np.inf, *map(area, range(1, len(x) - 1)), np.inf])
        removed = []
        # One at a time, or two close neighbours would both go and leave a hole.
        for _step in range(min(n_remove, len(costs) - 2)):
            worst = int(areas.argmin())
            removed.append(worst)
            areas[worst] = np.inf
            before, after = left[worst], right[worst]
            right[before], left[after] = after, before
            areas[before], areas[after] = area(before), area(after)
        areas[removed] = -1
        crowding = np.empty(len(costs))
        crowding[order] = areas[1:-1]
        return crowding
