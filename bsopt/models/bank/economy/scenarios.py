"""A set of economic futures."""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from bsopt.arrays import Flags, Floats, Integers
from bsopt.data.names import FileName
from bsopt.data.rows import refuse
from bsopt.errors import InputError
from bsopt.models.bank.economy.coefficients import RATES, USUAL_CEILINGS
from bsopt.paths.steps import Paths

FACTORS = ("deposits", *RATES, "charge_off", "stock_return")
# The largest median and the largest single size that still look like decimals.
_DECIMAL_SIZES = {name: (usual, 1.0) for name, usual in USUAL_CEILINGS.items()}
_DECIMAL_SIZES["stock_return"] = (0.75, 10.0)


@dataclass(frozen=True, eq=False, repr=False)
class Scenarios(Paths):
    """Yearly paths of the economy: read-only arrays of shape [paths, years + 1], year 0 first.

    Rates are decimals and deposits are in any unit. `charge_off` and `stock_return` in column t
    are those of the year that ends at t. `labels` names the paths, by default 0, 1, 2 and so on.
    """

    model = "bank"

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

    @property
    def columns(self) -> dict[str, Floats]:  # type: ignore[override]
        return {name: vars(self)[name] for name in FACTORS}

    def __repr__(self) -> str:
        return f"Scenarios({len(self):,} paths of {self.years} years)"

    @property
    def years(self) -> int:
        """The horizon."""
        return self.steps

    def rebuilt(self, columns: Mapping[str, Floats], labels: NDArray[Any]) -> Self:
        return replace(self, **columns, labels=labels)

    def take(self, paths: slice | Integers | Flags) -> Self:
        if not isinstance(paths, slice) or not len(self.labels[paths]):
            return super().take(paths)
        # Read-only views of what has been checked. A search takes hundreds.
        found = copy(self)
        vars(found).update({name: vars(self)[name][paths] for name in (*FACTORS, "labels")})
        return found


def impossible(name: str, values: Floats) -> tuple[Flags, str]:
    """Where a factor has a value that no economy can give, and what it should be instead."""
    if name == "stock_return":
        return ~np.isfinite(values), "a finite number"
    if name == "charge_off":
        return ~(np.abs(values) <= 1), "a decimal between -1 and 1"
    lowest = 0 if name == "deposits" else -1
    return ~(np.isfinite(values) & (values > lowest)), f"a finite number above {lowest}"


def check_column(name: str, values: Floats, rows: Integers, file: FileName, units: bool) -> None:
    """Of a scenario table."""
    if units and name in _DECIMAL_SIZES:
        _check_decimals(name, values, rows, file)
    wrong, demand = impossible(name, values)
    refuse(wrong, name, values, rows, file, demand)


def _check_decimals(name: str, values: Floats, rows: Integers, file: FileName) -> None:
    usual, largest = _DECIMAL_SIZES[name]
    sizes = np.abs(values)
    # Zeros, such as year 0's stock return, say nothing about the unit.
    if sizes.max() >= largest or (sizes.any() and np.median(sizes[sizes > 0]) > usual):
        at = sizes.argmax()
        raise InputError(
            f"{file}, row {rows[at]}: {name} is {values[at]:g}, which looks like percent. "
            f"Rates are decimals: divide by 100, to {values[at] / 100:g}. If it is a decimal "
            "already, pass --set scenarios.check_units=false (check_units=False in Python)."
        )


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
