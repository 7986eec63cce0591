"""A yield curve, from spot rates, par yields or Svensson's parameters."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator

from bsopt.arrays import Floats, frozen
from bsopt.errors import InputError, suggest

Compounding = Literal["continuous", "annual", "semiannual", "quarterly", "monthly", "simple"]
PERIODS = {"annual": 1, "semiannual": 2, "quarterly": 4, "monthly": 12}

_SVENSSON_YEARS = np.concatenate([np.arange(1, 361) / 12, np.arange(31, 101)])


def _periods(years: ArrayLike, compounding: str) -> Floats | int:
    if compounding == "simple":
        return np.reciprocal(np.asarray(years, dtype=np.float64))
    if compounding not in PERIODS:
        raise InputError(
            f"There is no compounding {compounding!r}. "
            f"{suggest(compounding, get_args(Compounding))}"
        )
    return PERIODS[compounding]


def to_continuous(rates: ArrayLike, years: ArrayLike, compounding: Compounding) -> Floats:
    given = np.asarray(rates, dtype=float)
    if compounding == "continuous":
        return given
    periods = _periods(years, compounding)
    return np.asarray(periods * np.log1p(given / periods))


def from_continuous(rates: Floats, years: ArrayLike, compounding: Compounding) -> Floats:
    if compounding == "continuous":
        return rates
    periods = _periods(years, compounding)
    return np.asarray(periods * np.expm1(rates / periods))


def interpolate(knots: ArrayLike, values: ArrayLike, years: ArrayLike) -> Floats:
    """Along the last axis: a cubic that never overshoots, and flat beyond the ends."""
    at, known = np.asarray(knots, dtype=float), np.asarray(values, dtype=float)
    if len(at) == 1:
        return np.asarray(known[..., np.zeros(np.shape(years), dtype=int)])
    return np.asarray(PchipInterpolator(at, known, axis=-1)(np.clip(years, at[0], at[-1])))


@dataclass(frozen=True, eq=False)
class Curve:
    """Continuous spot rates, as decimals, at rising terms in years.

    `rates` may have leading axes, for many curves at once. Beyond the last term, the last forward
    rate goes on.
    """

    years: Floats
    rates: Floats

    def __post_init__(self) -> None:
        years, rates = frozen(self.years), frozen(self.rates)
        _check(years, rates)
        object.__setattr__(self, "years", years)
        object.__setattr__(self, "rates", rates)

    @classmethod
    def from_spot(
        cls, years: ArrayLike, rates: ArrayLike, compounding: Compounding = "continuous"
    ) -> "Curve":
        _check(frozen(years), frozen(rates))
        return cls(frozen(years), to_continuous(rates, years, compounding))

    @classmethod
    def from_par(
        cls, years: ArrayLike, yields: ArrayLike, compounding: Compounding = "semiannual"
    ) -> "Curve":
        """Bootstrap bonds that pay a coupon each period. Shorter ones pay simple interest once."""
        if compounding not in PERIODS:
            raise InputError(
                f"Par yields cannot be {compounding}. Give how often the bonds pay: "
                f"{', '.join(PERIODS)}."
            )
        terms, quoted, periods = frozen(years), frozen(yields), PERIODS[compounding]
        _check(terms, quoted)
        dates = np.arange(1, np.ceil(terms[-1] * periods - 1e-9) + 1) / periods
        coupons = interpolate(terms, quoted, dates) / periods
        prices, annuity = np.empty_like(coupons), np.zeros(coupons.shape[:-1])
        for date in range(len(dates)):
            prices[..., date] = (1 - coupons[..., date] * annuity) / (1 + coupons[..., date])
            annuity = annuity + prices[..., date]
        if (prices <= 0).any():
            raise InputError(
                "These par yields imply a bond price of zero or less. Check for a wrong value, "
                "and that they are decimals."
            )
        bills = terms < dates[0] - 1e-9
        short = to_continuous(quoted[..., bills], terms[bills], "simple")
        return cls(np.append(terms[bills], dates), np.append(short, -np.log(prices) / dates, -1))

    @classmethod
    def from_svensson(
        cls, parameters: ArrayLike, compounding: Compounding = "continuous"
    ) -> "Curve":
        """From beta0 to beta3, as decimals, then tau1 and tau2 in years, on the last axis."""
        *betas, first, second = np.moveaxis(np.asarray(parameters, dtype=float), -1, 0)[..., None]
        if len(betas) != 4 or not (first > 0).all() or not (second > 0).all():
            raise InputError("Svensson's curve needs four betas, then two taus above zero.")
        near, far = _SVENSSON_YEARS / first, _SVENSSON_YEARS / second
        slope = -np.expm1(-near) / near
        humps = slope - np.exp(-near), -np.expm1(-far) / far - np.exp(-far)
        rates = betas[0] + betas[1] * slope + betas[2] * humps[0] + betas[3] * humps[1]
        return cls.from_spot(_SVENSSON_YEARS, rates, compounding)

    def spot(self, years: ArrayLike, compounding: Compounding = "continuous") -> Floats:
        terms, last = np.asarray(years, dtype=float), self.years[-1]
        rates = interpolate(self.years, self.rates, terms)
        if len(self.years) > 1:
            logs = self.rates[..., -2:] * self.years[-2:]
            forward = (logs[..., 1] - logs[..., 0]) / (last - self.years[-2])
            beyond = 1 - last / np.maximum(terms, last)
            rates = rates + np.multiply.outer(forward - self.rates[..., -1], beyond)
        return from_continuous(rates, terms, compounding)

    def discount(self, years: ArrayLike) -> Floats:
        return np.asarray(np.exp(-self.spot(years) * np.asarray(years)))

    def monthly(self, months: int) -> Floats:
        """The discount factors that value a ladder: those of months 1 to `months`."""
        return self.discount(np.arange(1, months + 1) / 12)

    def par_yield(self, years: float, payments: int = 2) -> Floats:
        """The yearly coupon of a bond worth par, whose first period may be short."""
        dates = np.arange(years, 1e-9, -1 / payments)[::-1]
        prices = self.discount(dates)
        return np.asarray((1 - prices[..., -1]) / (prices * np.diff(dates, prepend=0)).sum(-1))


def _check(years: Floats, rates: Floats) -> None:
    if years.ndim != 1 or not len(years) or rates.shape[-1:] != years.shape:
        raise InputError("A curve needs one rate for each term, and at least one term.")
    if not (np.diff(years, prepend=0) > 0).all() or not np.isfinite(rates).all():
        raise InputError("A curve needs finite rates at terms that are above zero and rise.")
