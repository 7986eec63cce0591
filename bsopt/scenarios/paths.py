"""A set of economic futures."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from bsopt.arrays import Flags, Floats, Integers
from bsopt.errors import InputError

FACTORS = (
    "deposits",
    "loan_rate",
    "cash_rate",
    "deposit_rate",
    "bond_yield",
    "charge_off",
    "stock_return",
)


@dataclass(frozen=True, eq=False, repr=False)
class Scenarios:
    """Yearly paths of the economy: read-only arrays of shape [paths, years + 1], year 0 first.

    Rates are decimals and deposits are in any unit. `charge_off` and `stock_return` in column t
    are those of the year that ends at t. `labels` names the paths, by default 0, 1, 2 and so on.
    """

    model: ClassVar[str] = "bank"

    deposits: Floats
    loan_rate: Floats
    cash_rate: Floats
    deposit_rate: Floats
    bond_yield: Floats
    charge_off: Floats
    stock_return: Floats
    labels: NDArray[Any] = field(default_factory=lambda: np.empty(0))

    def __post_init__(self) -> None:
        shape = np.shape(self.deposits)
        if len(shape) != 2 or shape[0] < 1 or shape[1] < 2:
            raise InputError("Scenarios need at least one path, with at least years 0 and 1.")
        labels = np.asarray(self.labels) if len(self.labels) else np.arange(shape[0])
        if labels.shape != shape[:1]:
            raise InputError(f"There are {len(labels)} labels for {shape[0]} paths. Give one each.")
        object.__setattr__(self, "labels", labels)
        for name in FACTORS:
            values = _read_only(getattr(self, name))
            if values.shape != shape:
                raise InputError(
                    f"{name} has shape {values.shape}. Give it that of deposits, {shape}."
                )
            wrong, demand = impossible(name, values)
            if wrong.any():
                path, year = np.argwhere(wrong)[0]
                raise InputError(
                    f"{name} is {values[path, year]:g} in year {year} of path {labels[path]}, "
                    f"but it should be {demand}."
                )
            object.__setattr__(self, name, values)

    def __len__(self) -> int:
        return len(self.deposits)

    def __repr__(self) -> str:
        return f"Scenarios({len(self):,} paths of {self.years} years)"

    @property
    def years(self) -> int:
        """The horizon."""
        return int(self.deposits.shape[1]) - 1

    def take(self, paths: slice | Integers | Flags) -> "Scenarios":
        """Some of the paths. A slice shares their memory."""
        factors = {name: getattr(self, name)[paths] for name in FACTORS}
        return Scenarios(**factors, labels=self.labels[paths])


def impossible(name: str, values: Floats) -> tuple[Flags, str]:
    """Where a factor has a value that no economy can give, and what it should be instead."""
    if name == "stock_return":
        return ~np.isfinite(values), "a finite number"
    if name == "charge_off":
        return ~(np.abs(values) <= 1), "a decimal between -1 and 1"
    lowest = 0 if name == "deposits" else -1
    return ~(np.isfinite(values) & (values > lowest)), f"a finite number above {lowest}"


def _read_only(values: Any) -> Floats:
    """Copy unless already read-only: kernels keep what they derive from these arrays."""
    if isinstance(values, np.ndarray) and values.dtype == np.float64:
        owner = values if values.base is None else values.base
        if isinstance(owner, np.ndarray) and not owner.flags.writeable:
            return values
    # Column order makes each year contiguous, which is how the simulators read it.
    array = np.array(values, dtype=np.float64, order="F")
    array.flags.writeable = False
    return array
