"""Least-squares fits of the economy's four parts to yearly history.

Every input is indexed by calendar year, and rates are decimals. Noise is the residuals' standard
deviation, corrected for the number of coefficients.
"""

from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bsopt.arrays import Floats
from bsopt.errors import InputError, suggest
from bsopt.scenarios.economy import (
    RATES,
    ChargeOffs,
    DepositGrowth,
    DepositLevels,
    Deposits,
    Rates,
    Stocks,
    to_factor,
)
from bsopt.settings import validate

Yearly: TypeAlias = "pd.Series[float]"


def fit_rates(history: pd.DataFrame) -> Rates:
    """Fit the vector autoregression to the four columns named in `RATES`."""
    factors = np.column_stack([to_factor(_complete(history[name], name)) for name in RATES])
    means = factors.mean(axis=0)
    gaps = factors - means
    change = np.diff(gaps, axis=0)
    fits = [
        _regress(gaps[2:, rate], [*gaps[1:-1].T, change[:-1, rate]], name)
        for rate, name in enumerate(RATES)
    ]
    coefficients, residuals, noise = (np.array(part) for part in zip(*fits, strict=True))
    return Rates(
        means=means.tolist(),
        feedback=coefficients[:, :-1].tolist(),
        momentum=coefficients[:, -1].tolist(),
        noise=noise.tolist(),
        correlation=np.corrcoef(residuals).tolist(),
    )


def fit_charge_offs(history: Yearly) -> ChargeOffs:
    probit = ndtri(_complete(history, "charge-offs"))
    now = probit[1:-1]
    (constant, slope, momentum), _, noise = _regress(
        probit[2:], [np.ones_like(now), now, now - probit[:-2]], "charge-offs"
    )
    return ChargeOffs(constant=constant, slope=slope, momentum=momentum, noise=noise)


def fit_stocks(prices: Yearly, dividends: Yearly) -> Stocks:
    """Fit to year-end prices and the dividends of the same years."""
    if not prices.index.equals(dividends.index):
        raise InputError("Stock prices and dividends cover different years. Trim them to match.")
    price, dividend = _complete(prices, "stock prices"), _complete(dividends, "dividends")
    log_yield = np.log(dividend / price)
    log_return = np.log((price + dividend)[1:] / price[:-1])
    regressors = [np.ones_like(log_return), log_yield[:-1]]
    returns, return_shocks, return_noise = _regress(log_return, regressors, "stock returns")
    yields, yield_shocks, yield_noise = _regress(log_yield[1:], regressors, "dividend yields")
    return Stocks(
        return_constant=returns[0],
        return_slope=returns[1],
        return_noise=return_noise,
        yield_constant=yields[0],
        yield_slope=yields[1],
        yield_noise=yield_noise,
        correlation=np.corrcoef(return_shocks, yield_shocks)[0, 1],
    )


def fit_deposits(
    history: "Yearly | pd.DataFrame", *, form: Literal["growth", "levels"] = "growth"
) -> Deposits:
    """Fit one bank's yearly deposits, or a panel with a column a bank, by pooled least squares.

    Years may be missing: only runs of three years in a row are used. In levels, each bank is
    measured against its own first value. Mergers look like growth, so blank those years first.
    """
    if form not in ("growth", "levels"):
        raise InputError(
            f"There is no deposit form {form!r}. {suggest(form, ['growth', 'levels'])}"
        )
    panel = _every_year(pd.DataFrame(history), "deposits")
    if (panel <= 0).any(axis=None):
        raise InputError("Deposits must be above zero. Leave missing years blank instead.")
    levels = (panel / panel.bfill().iloc[0]).to_numpy(dtype=np.float64)
    runs = np.stack([levels[:-2], levels[1:-1], levels[2:]]).reshape(3, -1)
    before, now, after = runs[:, np.isfinite(runs).all(axis=0)]
    ones, source = np.ones_like(now), "The fit to deposits"
    if form == "levels":
        fitted, _, noise = _regress(after, [ones, now, now - before], "deposits")
        values = dict(zip(["constant", "slope", "momentum"], fitted, strict=True))
        return validate(DepositLevels, {**values, "noise": noise}, source)
    (drift, carry), _, noise = _regress(
        np.log(after / now), [ones, np.log(now / before)], "deposits"
    )
    values = {"mean": drift / (1 - carry), "persistence": carry, "noise": noise}
    return validate(DepositGrowth, values, source)


def _every_year(history: pd.DataFrame, name: str) -> pd.DataFrame:
    years = history.index
    if history.empty or not pd.api.types.is_integer_dtype(years) or years.has_duplicates:
        raise InputError(f"The history of {name} needs one row a year, indexed by the year.")
    return history.reindex(range(years.min(), years.max() + 1))


def _complete(history: Yearly, name: str) -> Floats:
    series = _every_year(history.to_frame(), name).iloc[:, 0]
    unusable = series.index[~(series > 0)]
    if len(unusable):
        raise InputError(
            f"The history of {name} has no value above zero for {unusable[0]}. "
            "Fill it in, or fit a window without that year."
        )
    return series.to_numpy(dtype=np.float64)


def _regress(
    target: Floats, regressors: Sequence[Floats], name: str
) -> tuple[list[float], Floats, float]:
    """Coefficients, residuals and noise."""
    design = np.column_stack(regressors)
    freedom = len(target) - len(regressors)
    if freedom < 1 or np.linalg.matrix_rank(design) < len(regressors):
        raise InputError(f"The history of {name} is too short or too even to fit. Add more years.")
    coefficients = np.linalg.lstsq(design, target, rcond=None)[0]
    residuals = target - design @ coefficients
    return coefficients.tolist(), residuals, float(np.sqrt(residuals @ residuals / freedom))
