"""Paths of any named columns, for the models that have no richer scenarios."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bsopt.arrays import Flags, Floats, Integers


@dataclass(frozen=True, eq=False, repr=False)
class Steps:
    """Read-only columns [paths, steps + 1], step 0 first. `paths["name"]` gives one."""

    model: str
    columns: Mapping[str, Floats]
    labels: NDArray[Any]

    def __post_init__(self) -> None:
        # Kernels keep what they derive from these arrays.
        for values in self.columns.values():
            values.flags.writeable = False

    def __len__(self) -> int:
        return len(self.labels)

    def __getitem__(self, name: str) -> Floats:
        return self.columns[name]

    def __repr__(self) -> str:
        return f"Steps({len(self):,} {self.model} paths of {self.steps} steps)"

    @property
    def steps(self) -> int:
        return int(next(iter(self.columns.values())).shape[1]) - 1

    def take(self, paths: slice | Integers | Flags) -> "Steps":
        some = {name: values[paths] for name, values in self.columns.items()}
        return Steps(self.model, some, self.labels[paths])

    def until(self, step: int) -> "Steps":
        return self.changed(**{name: self[name][:, : step + 1] for name in self.columns})

    def changed(self, **columns: Floats) -> "Steps":
        return replace(self, columns={**self.columns, **columns})

    def added(self, name: str, step: int, size: float) -> "Steps":
        """With `size` added to one column at one step, or at the last if there are fewer."""
        return self.changed(
            **{name: self[name] + size * (np.arange(self.steps + 1) == min(step, self.steps))}
        )
