"""pymoo's NSGA-II, with a whole generation scored in one kernel call."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.config import Config
from pymoo.core.population import Population
from pymoo.core.problem import Problem as Shape
from pymoo.core.termination import NoTermination
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding
from threadpoolctl import threadpool_limits

from bsopt.arrays import Floats
from bsopt.policies.rules import Policy
from bsopt.progress import Advance, Progress, silent
from bsopt.search import seeding
from bsopt.search.operators import DifferentialMating, HypervolumeCrowding
from bsopt.search.problem import TO_COSTS, Front, Problem, hypervolume, non_dominated
from bsopt.search.settings import SearchSettings

# pymoo would print this to standard output, which belongs to --json.
Config.warnings["not_compiled"] = False

_FULL_EFFORT = SearchSettings.model_fields["generations"].default


def search(
    problem: Problem,
    starts: Sequence[Policy],
    settings: SearchSettings,
    rng: Generator,
    progress: Progress = silent,
    label: str = "Searching",
) -> Front:
    """The front on the training paths, which is never worse than `starts` where the space can
    express them and the population can hold them."""
    first = problem.space.tidy(np.array([problem.space.encode(policy) for policy in starts]))
    trails = seeding.plan(problem, settings.seeding * settings.generations / _FULL_EFFORT)
    runs = []
    # BLAS threads would compete with the kernel's, and could change CMA-ES's last bits.
    with (
        progress(label, settings.restarts * (sum(trails) + settings.generations)) as advance,
        threadpool_limits(1, "blas"),
    ):
        for stream in rng.spawn(settings.restarts):
            seeds = [seeding.seed(problem, first, length, stream, advance) for length in trails]
            genes = np.vstack([first, *seeds])
            runs.append(_evolve(problem, genes, settings, stream, advance))

    genes, objectives = (np.vstack([run[part] for run in runs]) for part in (0, 1))
    rows = non_dominated(objectives)
    if len(rows) > settings.population:
        merged = Population.new(X=rows[:, None], F=objectives[rows] * TO_COSTS)
        kept = _survival(settings).do(
            Shape(n_var=1, n_obj=2), merged, n_survive=settings.population, random_state=rng
        )
        rows = rows[np.isin(rows, kept.get("X"))]
    return Front(
        problem.space.decode(genes[rows]),
        objectives[rows],
        history=[run[2] for run in runs],
        simulated_paths=problem.simulated_paths,
        parameters=problem.space.size,
    )


def _survival(settings: SearchSettings) -> RankAndCrowding:
    by_area = settings.spacing == "hypervolume"
    return RankAndCrowding(crowding_func=HypervolumeCrowding() if by_area else "cd")


def _evolve(
    problem: Problem, starts: Floats, settings: SearchSettings, rng: Generator, advance: Advance
) -> tuple[Floats, Floats, list[float]]:
    """The last generation's genes and objectives, and the hypervolume of each generation."""
    algorithm = NSGA2(
        pop_size=settings.population,
        sampling=starts,
        mating=DifferentialMating(problem.space),
        survival=_survival(settings),
        eliminate_duplicates=False,
        seed=int(rng.integers(2**63)),
    )
    algorithm.setup(Shape(n_var=problem.space.size, n_obj=2), termination=NoTermination())
    history: list[float] = []
    gauge: list[float] = []
    floor = None
    # The starts are scored first, and do not count as a generation.
    for _ in range(1 + settings.generations):
        children = algorithm.ask()
        children.set("F", problem.objectives(children.get("X")) * TO_COSTS)
        algorithm.tell(infills=children)
        objectives = algorithm.pop.get("F") * TO_COSTS
        # Where no policy earns anything, the usual hypervolume is zero and shows no progress.
        floor = min(0.0, 2 * objectives[:, 0].max()) if floor is None else floor
        history.append(hypervolume(objectives))
        gauge.append(hypervolume(objectives, floor))
        advance()
        if _has_converged(gauge, settings):
            break
    return algorithm.pop.get("X"), objectives, history


def _has_converged(hypervolumes: list[float], settings: SearchSettings) -> bool:
    if settings.tolerance == 0 or len(hypervolumes) <= settings.patience:
        return False
    gain = hypervolumes[-1] - hypervolumes[-1 - settings.patience]
    return gain < settings.tolerance * hypervolumes[-1]
