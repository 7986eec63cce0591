"""The default search: warm starts, polished by CMA-ES, then spread by a modified NSGA-II."""

from bisect import bisect_right
from math import ceil

import numpy as np
from numpy.random import Generator

from bsopt.arrays import Floats
from bsopt.jobs.checkpoints import Arrays
from bsopt.progress import Advance, Task
from bsopt.search import seeding
from bsopt.search.evolution import descend
from bsopt.search.operators import breed, survivors
from bsopt.search.problem import TO_COSTS, Problem, hypervolume, lowest_return
from bsopt.search.settings import SearchSettings

_FULL_EFFORT = SearchSettings.model_fields["generations"].default
# Few weights settle soon, and for a front the descent is only the first step.
_DESCENT_A_GENE = {False: 1 / 3, True: 1 / 2}
_MUCH_GAIN, _MUCH_OF_BOX = 30, 0.4
_FEWEST_CHILDREN, _FEWEST_A_CALL = 0.03, 0.25


def hybrid(
    problem: Problem, first: Floats, settings: SearchSettings, rng: Generator, task: Task
) -> Arrays:
    trails, length = seeding.plan(problem, settings.seeding * settings.generations / _FULL_EFFORT)
    pace = _DESCENT_A_GENE[problem.single] * problem.space.size
    descent = round(min(pace, settings.descent) * settings.generations) if problem.has_loss else 0
    steps = descent + (0 if problem.single else length + settings.generations)
    found = Arrays()
    with task(steps) as advance:
        if problem.has_loss:
            best = descend(problem, first, descent, settings.batch, rng, advance)[None]
            found = {"best": best[0], "loss": problem.losses(best)[0]}
            first = np.vstack([first, best])
        if problem.single:
            found |= {"genes": best, "objectives": problem.objectives(best)}
            found["history"] = np.array([hypervolume(found["objectives"])])
        else:
            # This keeps the other threads busy, since the seeding's calls are short.
            answer = problem.ask(first)
            seeds = seeding.seed(problem, first, trails, length, settings.batch, rng, advance)
            scores = [answer()[:, :2], *([problem.objectives(seeds)] if length else [])]
            starts = np.vstack([first, seeds]), np.vstack(scores)
            found |= _evolve(problem, *starts, settings, rng, advance)
    return found


def _evolve(
    problem: Problem,
    genes: Floats,
    objectives: Floats,
    settings: SearchSettings,
    rng: Generator,
    advance: Advance,
) -> Arrays:
    """The last generation's genes and objectives, and the hypervolume of each generation."""
    rng = np.random.default_rng(int(rng.integers(2**63)))
    floor, size = lowest_return(objectives), settings.population
    # The starts do not count as a generation.
    history, bred = [hypervolume(objectives, floor)], [0]
    while len(history) <= settings.generations and not _has_converged(history, settings):
        brood = _brood(history, bred, objectives, settings)
        # A call reads all paths however few its policies are, so small broods are born together.
        together = min(ceil(_FEWEST_A_CALL * size / brood), settings.generations + 1 - len(history))
        children = problem.space.tidy(breed(genes, objectives, together * brood, rng))
        genes = np.vstack([genes, children])
        # On all paths: a sample of them rules out few children, and some of those wrongly.
        objectives = np.vstack([objectives, problem.objectives(children)])
        kept = survivors(objectives * TO_COSTS, size, settings.spacing, rng)
        genes, objectives = genes[kept], objectives[kept]
        history += [*history[-1:] * (together - 1), hypervolume(objectives, floor)]
        bred += [*bred[-1:] * (together - 1), bred[-1] + len(children)]
        for _ in range(together):
            advance()
    return {"genes": genes, "objectives": objectives, "history": np.array(history)}


def _brood(
    hypervolumes: list[float], bred: list[int], objectives: Floats, settings: SearchSettings
) -> int:
    """As many children as the population while they gain much, and fewer as they gain less.

    `bred` is the number of children so far, at each generation.
    """
    size = settings.population
    if (since := bisect_right(bred, bred[-1] - size) - 1) < 0:
        return size
    gain = (hypervolumes[-1] - hypervolumes[since]) * size / (bred[-1] - bred[since])
    # Where all risks are tiny, a gain that matters is a tiny share of the hypervolume.
    box = float(np.ptp(objectives, axis=0).prod())
    much = min(_MUCH_GAIN * settings.tolerance * hypervolumes[-1], _MUCH_OF_BOX * box)
    return ceil(size * (min(max(gain / much, _FEWEST_CHILDREN), 1) if much > 0 else 1))


def _has_converged(hypervolumes: list[float], settings: SearchSettings) -> bool:
    if settings.tolerance == 0 or len(hypervolumes) <= settings.patience:
        return False
    gain = hypervolumes[-1] - hypervolumes[-1 - settings.patience]
    return gain < settings.tolerance * hypervolumes[-1]
