"""The scenario tree: yearly stages whose branches match the shocks' mean and covariance."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from math import factorial, prod

import numpy as np
from scipy.linalg import helmert

from bsopt.arrays import Floats, Integers
from bsopt.models.deposits.factors import DepositCalibration
from bsopt.models.deposits.settings import BRANCHES

_SHOCKS = 3


@cache
def multinomial_points(order: int, size: int = _SHOCKS) -> tuple[Floats, Floats]:
    """Points [branches, size] and their probabilities, with mean zero and unit covariance.

    They are the outcomes of `order` draws among size + 1 equal chances, turned so that the
    direction in which the counts cannot vary drops out. Order 0 is the mean alone.
    """
    counts = [each for each in product(range(order + 1), repeat=size + 1) if sum(each) == order]
    ways = np.array([factorial(order) / prod(map(factorial, each)) for each in counts])
    points = np.array(counts) @ helmert(size + 1).T * np.sqrt((size + 1) / max(order, 1))
    return points, ways / (size + 1) ** order


def node_count(branches: Sequence[int]) -> int:
    return sum(prod(branches[:stage]) for stage in range(len(branches) + 1))


@dataclass(frozen=True)
class Tree:
    """A row a node, stage by stage. The root is its own parent."""

    parent: Integers
    stage: Integers
    probability: Floats
    factors: Floats
    par: Floats
    client_rate: Floats
    volume: Floats
    """1 at the root."""

    def __len__(self) -> int:
        return len(self.parent)


def grow(calibration: DepositCalibration, branches: Sequence[int], months_on: int = 0) -> Tree:
    """From the calibration's `today`, which lies `months_on` after the end of its fit.

    Between two stages the factors move in a straight line, along which the client rate takes its
    expected change and the volume its fitted growth, month by month.
    """
    rates, today = calibration.rates, calibration.today
    factors, levels = np.array([[today.levels[0], today.spread]]), np.array(today.levels)[:, None]
    rate, volume, chance = np.array([today.client_rate]), np.ones(1), np.ones(1)
    stages, first = [(np.zeros(1, np.int64), chance, factors, rate, volume)], 0
    for stage, count in enumerate(branches):
        points, weights = multinomial_points(BRANCHES.index(count))
        before = np.repeat(np.arange(len(chance)), count)
        shocks, start = np.tile(points, (len(chance), 1)), factors[before]
        factors = rates.expected(start, 1) + rates.deviations(1) * shocks[:, :2]
        rate, levels = rate[before], levels[:, before]
        growth = np.sqrt(12) * calibration.volume.noise * shocks[:, 2]
        for month in range(1, 13):
            now = start + (factors - start) * month / 12
            levels = np.vstack([now[:, 0], levels[:-1]])
            rate = calibration.client_rate.following(rate, list(levels), now[:, 1], None)
            growth = growth + calibration.volume.growth(months_on + 12 * stage + month, now)
        volume, parents = volume[before] * np.exp(growth), first + before
        first, chance = first + len(chance), np.outer(chance, weights).ravel()
        stages.append((parents, chance, factors, rate, volume))
    parent, probability, factors, rate, volume = map(np.concatenate, zip(*stages, strict=True))
    numbers = np.repeat(np.arange(len(stages)), [len(each[0]) for each in stages])
    par = calibration.par(factors, 12 * numbers.astype(np.float64))
    return Tree(parent, numbers, probability, factors, par, rate, volume)
