"""NSGA-II on arrays, with pymoo's sorting and a whole generation scored in one kernel call."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from threadpoolctl import threadpool_limits

from bsopt.arrays import Floats
from bsopt.policies.rules import Policy
from bsopt.policies.spaces import Space
from bsopt.progress import Advance, Progress, silent
from bsopt.search import seeding
from bsopt.search.evolution import descend
from bsopt.search.operators import breed, survivors
from bsopt.search.problem import TO_COSTS, Front, Problem, hypervolume, non_dominated
from bsopt.search.settings import SearchSettings
from bsopt.work.checkpoints import Arrays
from bsopt.work.workshop import Job, Workshop

_FULL_EFFORT = SearchSettings.model_fields["generations"].default
# Few weights settle soon, and for a front the descent is only the first step.
_DESCENT_A_GENE = {False: 1 / 3, True: 1 / 2}


def search(
    problem: Problem,
    starts: Sequence[Policy],
    settings: SearchSettings,
    rng: Generator,
    progress: Progress = silent,
    label: str = "Searching",
    workshop: Workshop | None = None,
) -> Front:
    """The front on the training paths, which is never worse than `starts` where the space can
    express them and the population can hold them. Each restart is one job of the `workshop`."""
    workshop, space = workshop or Workshop(progress=progress), problem.space
    is_front, problem.single = not problem.single, problem.single or settings.objective == "loss"
    # One restart is not worth a journey, and here it is checkpointed as it goes.
    if settings.restarts == 1:
        workshop = replace(workshop, cluster=None)
    first = space.tidy(np.array([space.encode(policy) for policy in starts]))
    known = (space, problem.single, problem.risk_price) if workshop.cluster else problem
    runs = workshop.run(
        [
            Job(f"restart {number}", _attempt, (known, first, settings, stream, label))
            for number, stream in enumerate(rng.spawn(settings.restarts))
        ]
    )
    problem.simulated_paths += sum(int(run["simulated_paths"]) for run in runs)
    genes, objectives = (np.vstack([run[part] for run in runs]) for part in ("genes", "objectives"))
    rows = non_dominated(objectives)
    if len(rows) > settings.population:
        kept = survivors(objectives[rows] * TO_COSTS, settings.population, settings.spacing, rng)
        rows = rows[np.sort(kept)]
    aside = None
    if problem.has_loss:
        winner = int(np.argmin([run["loss"] for run in runs]))
        best = runs[winner]["best"]
        rows = np.array([winner]) if problem.single else rows
        aside = None if (genes[rows] == best).all(axis=1).any() else space.decode(best[None])[0]
    return Front(
        list(space.decode(genes[rows])),
        objectives[rows],
        history=[run["history"].tolist() for run in runs if is_front],
        simulated_paths=problem.simulated_paths,
        parameters=space.size,
        lowest_loss=aside,
    )


def _attempt(
    workshop: Workshop,
    known: Problem | tuple[Space, bool, float],
    first: Floats,
    settings: SearchSettings,
    rng: Generator,
    label: str,
) -> Arrays:
    if not isinstance(known, Problem):
        model, paths = workshop.site.model, workshop.site.paths.train
        known = Problem(known[0], model.score, paths, bool(model.wording.loss), *known[1:])
    trails = seeding.plan(known, settings.seeding * settings.generations / _FULL_EFFORT)
    pace = _DESCENT_A_GENE[known.single] * known.space.size
    descent = round(min(pace, settings.descent) * settings.generations) if known.has_loss else 0
    steps = descent + (0 if known.single else sum(trails) + settings.generations)
    # BLAS threads would compete with the kernel's, and could change CMA-ES's last bits.
    with (
        workshop.checkpoints.journal() as journal,
        workshop.progress(label, steps) as advance,
        threadpool_limits(1, "blas"),
    ):
        problem, found = replace(known, journal=journal), Arrays()
        if problem.has_loss:
            best = descend(problem, first, descent, settings.batch, rng, advance)[None]
            found = {"best": best[0], "loss": problem.losses(best)[0]}
            first = np.vstack([first, best])
        if problem.single:
            found |= {"genes": best, "objectives": problem.objectives(best)}
            found["history"] = np.array([hypervolume(found["objectives"])])
        else:
            seeds = [seeding.seed(problem, first, n, settings.batch, rng, advance) for n in trails]
            found |= _evolve(problem, np.vstack([first, *seeds]), settings, rng, advance)
    return found | {"simulated_paths": np.array(problem.simulated_paths)}


def _evolve(
    problem: Problem, starts: Floats, settings: SearchSettings, rng: Generator, advance: Advance
) -> Arrays:
    """The last generation's genes and objectives, and the hypervolume of each generation."""
    rng = np.random.default_rng(int(rng.integers(2**63)))
    genes, objectives, places = starts, problem.objectives(starts), len(starts)
    # Where no policy earns anything, the usual hypervolume is zero and shows no progress.
    floor = min(0.0, 2 * objectives[:, 0].min()) if objectives[:, 0].max() <= 0 else 0.0
    history: list[float] = []
    while True:
        kept = survivors(objectives * TO_COSTS, places, settings.spacing, rng)
        genes, objectives, places = genes[kept], objectives[kept], settings.population
        history.append(hypervolume(objectives, floor))
        # The starts do not count as a generation.
        if len(history) > settings.generations or _has_converged(history, settings):
            return {"genes": genes, "objectives": objectives, "history": np.array(history)}
        by_risk = genes[np.argsort(objectives[:, 1], kind="stable")]
        children = problem.space.tidy(breed(by_risk, places, rng))
        genes = np.vstack([genes, children])
        objectives = np.vstack([objectives, problem.objectives(children)])
        advance()


def _has_converged(hypervolumes: list[float], settings: SearchSettings) -> bool:
    if settings.tolerance == 0 or len(hypervolumes) <= settings.patience:
        return False
    gain = hypervolumes[-1] - hypervolumes[-1 - settings.patience]
    return gain < settings.tolerance * hypervolumes[-1]
