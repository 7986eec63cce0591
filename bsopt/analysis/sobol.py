"""Sobol indices: which assumptions account for the spread in a policy's return and risk."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bsopt.arrays import Floats
from bsopt.seeds import generator

_INDICES = {
    "S1": "first_order",
    "S1_conf": "first_order_margin",
    "ST": "total",
    "ST_conf": "total_margin",
}

Ranges = Mapping[str, tuple[float, float]]


def sobol_points(ranges: Ranges, samples: int, seed: int) -> Floats:
    """[points, settings], with the settings uniform and independent in their ranges."""
    from SALib.sample.sobol import sample

    problem, library_seed = _problem(ranges, seed)
    return np.asarray(sample(problem, samples, calc_second_order=False, seed=library_seed))


def _problem(ranges: Ranges, seed: int) -> tuple[dict[str, object], int]:
    bounds = [list(span) for span in ranges.values()]
    # SALib takes a seed of 0 for no seed.
    library_seed = int(generator(seed, "sobol").integers(1, 2**31))
    return {"num_vars": len(ranges), "names": list(ranges), "bounds": bounds}, library_seed


def sobol_analysis(values: Floats, ranges: Ranges, seed: int) -> pd.DataFrame:
    """A row for each objective and setting, from the return and risk at each point.

    Margins are half the 95% interval. An objective that never moves has no indices.
    """
    from SALib.analyze.sobol import analyze

    names, (problem, library_seed) = list(ranges), _problem(ranges, seed)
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
