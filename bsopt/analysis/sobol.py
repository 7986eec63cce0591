"""Sobol indices: which assumptions account for the spread in a policy's return and risk."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from bsopt.arrays import Floats
from bsopt.progress import Progress
from bsopt.seeds import generator

_INDICES = {
    "S1": "first_order",
    "S1_conf": "first_order_margin",
    "ST": "total",
    "ST_conf": "total_margin",
}


def sobol_indices(
    objectives: Callable[[dict[str, float]], Floats],
    ranges: Mapping[str, tuple[float, float]],
    samples: int,
    seed: int,
    progress: Progress,
) -> pd.DataFrame:
    """A row for each objective and setting, with settings uniform and independent in their ranges.

    Margins are half the 95% interval. An objective that never moves has no indices.
    """
    from SALib.analyze.sobol import analyze
    from SALib.sample.sobol import sample

    names = list(ranges)
    problem = {"num_vars": len(names), "names": names, "bounds": [list(r) for r in ranges.values()]}
    # SALib takes a seed of 0 for no seed.
    library_seed = int(generator(seed, "sobol").integers(1, 2**31))
    points = sample(problem, samples, calc_second_order=False, seed=library_seed)
    values = np.empty((len(points), 2))
    with progress("Sobol indices", len(points)) as advance:
        for row, point in enumerate(points):
            values[row] = objectives(dict(zip(names, point.tolist(), strict=True)))
            advance()

    lows, highs = np.array(list(ranges.values())).T
    tables = []
    for objective, outputs in zip(["return", "risk"], values.T, strict=True):
        indices = dict.fromkeys(_INDICES, np.nan)
        if np.ptp(outputs) > 0:
            indices = analyze(problem, outputs, calc_second_order=False, seed=library_seed)
        about = {"objective": objective, "setting": names, "low": lows, "high": highs}
        found = {column: indices[key] for key, column in _INDICES.items()}
        spread = {"objective_mean": outputs.mean(), "objective_sd": outputs.std()}
        tables.append(pd.DataFrame({**about, **found, **spread}))
    return pd.concat(tables, ignore_index=True)
