"""Training, validation and test paths."""

from dataclasses import dataclass
from typing import Generic, Protocol, Self, TypeVar

from bsopt.arrays import Integers
from bsopt.errors import InputError


class Paths(Protocol):
    """What the shared machinery needs of any model's scenarios."""

    def __len__(self) -> int: ...

    def take(self, paths: slice | Integers) -> Self: ...


AnyPaths = TypeVar("AnyPaths", bound=Paths)


@dataclass(frozen=True)
class Split(Generic[AnyPaths]):
    """The search sees `train`, choices use `validation`, and `test` is scored once at the end."""

    train: AnyPaths
    validation: AnyPaths
    test: AnyPaths


def split(paths: AnyPaths, shares: tuple[float, ...]) -> Split[AnyPaths]:
    """Cut paths that are already in random order into three parts."""
    train = round(shares[0] * len(paths))
    validation = train + round(shares[1] * len(paths))
    if not 0 < train < validation < len(paths):
        raise InputError(
            f"{len(paths)} paths are too few to split {list(shares)} into training, validation "
            "and test paths. Raise scenarios.paths, or use a larger scenario table."
        )
    cuts = [slice(train), slice(train, validation), slice(validation, None)]
    return Split(*map(paths.take, cuts))
