"""CMA-ES, and its use to find the policy with the lowest loss."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from numpy.random import Generator

from bsopt.arrays import Floats
from bsopt.progress import Advance
from bsopt.search.problem import Problem

Generation = Callable[[Callable[[Floats], Floats]], Floats]
"""Scores one generation by the function given, lowest best, and returns the new mean."""

_CANDIDATES = 40
_FINALISTS = 24
# Up to this many genes, learning how they move together repays its cost on a smooth loss.
_MANY_GENES = 200


@contextmanager
def evolution(first: Floats, step: float, diagonal: bool, rng: Generator) -> Iterator[Generation]:
    options = {
        "popsize": _CANDIDATES,
        "CMA_diagonal": diagonal,
        "seed": np.nan,
        "randn": lambda *shape: rng.standard_normal(shape),
        "verbose": -9,
        "signals_filename": "",
    }
    with warnings.catch_warnings():
        # Its remarks on step sizes and plotting are for people who tune it by hand.
        warnings.filterwarnings("ignore", module="cma")
        import cma

        # From 300 genes, its default rule for the step size stalls on changing batches.
        options["AdaptSigma"] = cma.sigma_adaptation.CMAAdaptSigmaCSA
        strategy = cma.CMAEvolutionStrategy(first, step, options)

        def generation(score: Callable[[Floats], Floats]) -> Floats:
            genes = strategy.ask()
            fitness = score(np.array(genes))
            # Ties everywhere teach nothing, and would only inflate the step.
            if np.ptp(fitness) > 0:
                strategy.tell(genes, fitness.tolist())
            return np.array(strategy.mean)

        yield generation


def descend(
    problem: Problem, starts: Floats, length: int, batch: int, rng: Generator, advance: Advance
) -> Floats:
    """The genes with the lowest loss on all training paths, and never worse than any start."""
    batches = problem.batches(batch)
    finalists = [starts[problem.losses(starts).argmin()]]
    kept = set(np.linspace(length // 2, length - 1, _FINALISTS).astype(int).tolist())
    diagonal = problem.space.size > _MANY_GENES
    with evolution(finalists[0], problem.space.step, diagonal, rng) as generation:
        recent = finalists[0]
        for number in range(length):
            mean = generation(lambda genes: problem.losses(genes, next(batches)))
            # Batches make the mean wander about the best policy, so its average is nearer.
            recent = recent + (mean - recent) / min(1 + number, max(1, length // 20))
            finalists += [mean, recent] if number in kept else []
            advance()
    genes = problem.space.tidy(np.array(finalists))
    return np.asarray(genes[problem.losses(genes).argmin()])
