"""The search beside other optimisers, on one thread and the same kernel, by CPU time.

Each run is kept in the folder given, and is not repeated: delete its file to run it again.
"""

import argparse
import json
import time
from contextlib import suppress
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from search_peers import PEERS, Peer
from threadpoolctl import threadpool_limits

import bsopt
from bsopt.arrays import Floats
from bsopt.jobs.runner import Runner
from bsopt.models.base import Model
from bsopt.models.strategies import READABLE, STATIC
from bsopt.policies.rules import Policy
from bsopt.search.operators import survivors
from bsopt.search.problem import TO_COSTS, hypervolume, non_dominated
from bsopt.search.training import train


class Case(NamedTuple):
    settings: dict[str, Any]
    seconds: float
    """Each peer's budget."""


SIX = ["loan_rate", "bond_yield", "cash_rate", "charge_off", "leverage", "loan_share"]
NINE = [*SIX, "deposit_rate", "book_spread", "year"]
# A quarter of the default training paths for everyone, and so a quarter of our batch.
BANK = {"scenarios.paths": 64_000, "scenarios.split": (0.25, 0.25, 0.5), "search.batch": 2000}
REAL = {"model": "commercial", "scenarios.paths": 32_000, "scenarios.split": (0.125, 0.375, 0.5)}
CASES = {
    "Two variables": Case(BANK, 4),
    "Six variables": Case(BANK | {"policy.variables": SIX}, 8),
    "Nine variables": Case(BANK | {"policy.variables": NINE}, 10),
    "A real bank": Case(REAL, 8),
}
OURS = "bsopt"
SEEDS = range(5)
SHARES = (1 / 32, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1)
"""Of a peer's budget, or of our default effort."""
LARGEST_FRONT = 100

Point = dict[str, float]


@cache
def prepared(case: str) -> tuple[Any, Model, Any]:
    """The study, its model and its problem. Every seed has the same paths."""
    study = bsopt.load_study(None, CASES[case].settings | {"scenarios.seed": 0})
    problem = bsopt.problem(study, threads=1)
    # Compiling is off everyone's clock.
    problem.evaluate(problem.xu[None])
    return study, study.build_model(1), problem


def point(model: Model, front: list[Policy], seconds: float, evaluations: float) -> Point:
    area = hypervolume(model.score(front, model.paths.test)[:, :2], model.wording.lowest_return)
    return {"seconds": seconds, "evaluations": evaluations, "hypervolume": area}


def run_peer(peer: Peer, case: str, seed: int) -> list[Point]:
    """Its front at any time is the best of all that it has tried, and is found off the clock."""
    (_, model, problem), budget = prepared(case), CASES[case].seconds
    tried: list[tuple[float, Floats, Floats]] = []

    def evaluate(x: Floats) -> Floats:
        costs = np.asarray(problem.evaluate(x))
        tried.append((time.process_time() - start, np.array(x), costs))
        if tried[-1][0] > budget:
            raise TimeoutError
        return costs

    start = time.process_time()
    with suppress(TimeoutError):
        peer(evaluate, problem.xl, problem.xu, seed)
    times, solutions, costs = zip(*tried, strict=True)
    points = []
    for last in np.searchsorted(times, np.multiply(SHARES, budget)):
        x, known = np.vstack(solutions[: last + 1]), np.vstack(costs[: last + 1])
        rows = non_dominated(known * TO_COSTS)
        rows = rows[survivors(known[rows], LARGEST_FRONT, "hypervolume", np.random.default_rng(0))]
        points.append(point(model, [problem.policy(each) for each in x[rows]], times[last], len(x)))
    return points


def run_ours(case: str, seed: int) -> list[Point]:
    """Each point is a whole search of its own, with the static front that it starts from."""
    study, model, _ = prepared(case)
    paths, points = model.paths.train, []
    strategies = [each for each in model.strategies(paths, 0) if each.name in (STATIC, READABLE)]
    model.seed = seed
    for share in SHARES:
        start = time.process_time()
        fronts = train(Runner(model), strategies, study.search.cut_to(share))
        seconds = time.process_time() - start
        work = sum(front.simulated_paths for front in fronts.values()) / len(paths)
        points.append(point(model, fronts[READABLE].policies, seconds, work))
    return points


def measured(folder: Path, case: str, name: str, seed: int) -> list[Point]:
    file = folder / f"{case} {name} {seed}.json".replace("/", "").replace(" ", "-").lower()
    if not file.exists():
        with threadpool_limits(1):
            found = run_ours(case, seed) if name == OURS else run_peer(PEERS[name], case, seed)
        file.write_text(json.dumps(found))
    return list(json.loads(file.read_text()))


def verdict(runs: pd.DataFrame) -> dict[str, Any]:
    """One case's, from the medians over the seeds."""
    medians = runs.groupby(["optimiser", "share"]).median(numeric_only=True)
    ends = medians.xs(1, level="share")
    best = str(ends["hypervolume"].drop(OURS).idxmax())
    ours, theirs = (medians.xs(name) for name in (OURS, best))
    bar, budget = theirs["hypervolume"].iloc[-1], theirs["seconds"].iloc[-1]
    # In a straight line between the two efforts on either side.
    reached = np.interp(bar, ours["hypervolume"].cummax(), ours["seconds"], right=np.nan)
    time_taken = "never" if np.isnan(reached) else f"{reached:.2f}, or {reached / budget:.1%}"
    last = runs[runs["share"] == 1].groupby("optimiser")["hypervolume"]
    spans = {name: f"{each.min():.4f} to {each.max():.4f}" for name, each in last}
    return {
        **ends["hypervolume"].round(5).to_dict(),
        "best peer": best,
        "its seeds": spans[best],
        "our seeds": spans[OURS],
        "its gain in its second half": f"{bar / theirs['hypervolume'].iloc[-2] - 1:.2%}",
        "seconds for ours to reach it": time_taken,
        "seconds for ours to end": round(ours["seconds"].iloc[-1], 2),
    }


def draw(runs: pd.DataFrame, file: Path) -> None:
    figure, grid = plt.subplots(
        2, len(CASES), figsize=(13, 6.4), sharey="col", layout="constrained"
    )
    clocks = {"seconds": "CPU seconds", "evaluations": "Evaluations on all training paths"}
    for (row, (clock, label)), (column, case) in product(
        enumerate(clocks.items()), enumerate(CASES)
    ):
        axes, own = grid[row, column], runs[runs["case"] == case]
        for number, name in enumerate([*PEERS, OURS]):
            by_share = own[own["optimiser"] == name].groupby("share")
            x, areas = by_share[clock].median(), by_share["hypervolume"]
            colour, width = ("black", 2.2) if name == OURS else (f"C{number}", 1.3)
            axes.plot(x, areas.median(), "o-", color=colour, lw=width, ms=3, label=name)
            axes.fill_between(x, areas.min(), areas.max(), color=colour, alpha=0.12, lw=0)
        ends = own[own["share"] == 1].groupby("optimiser")["hypervolume"].median()
        # Wide enough for most peers' last fronts, and not for their random starts.
        span = 2.5 * (ends.max() - ends.nsmallest(2).max())
        axes.set(xscale="log", xlabel=label, ylim=(ends.max() - span, ends.max() + span / 12))
        axes.set(title="" if row else case, ylabel="" if column else "Test hypervolume")
        axes.xaxis.set(major_formatter="{x:,g}", minor_formatter="")
        axes.spines[["top", "right"]].set_visible(False)
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=7, frameon=False
    )
    figure.savefig(file, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/search-benchmark"))
    folder = parser.parse_args().out
    folder.mkdir(parents=True, exist_ok=True)
    runs = pd.DataFrame(
        {"case": case, "optimiser": name, "share": share, **found}
        for case, name, seed in product(CASES, [OURS, *PEERS], SEEDS)
        for share, found in zip(SHARES, measured(folder, case, name, seed), strict=True)
    )
    print(pd.DataFrame({case: verdict(runs[runs["case"] == case]) for case in CASES}).to_string())
    draw(runs, folder / "optimisers.png")


if __name__ == "__main__":
    main()
