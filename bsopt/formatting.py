"""Numbers and lists as reports and commands show them."""

from collections.abc import Iterable
from math import floor, isfinite, log10

CHANCE = "chance"
"""The style of `chance`, for `number`."""


def chance(value: float) -> str:
    """In percent, with two digits however small: a sound bank's risk would otherwise be 0.0%."""
    decimals = max(1, 1 - floor(log10(100 * value))) if value > 0 else 0
    return f"{value:.{decimals}%}"


def number(value: float | None, style: str) -> str:
    if value is None or not isfinite(value):
        return "n/a"
    return chance(value) if style == CHANCE else format(value, style)


def join(words: list[str], last: str = "and") -> str:
    """a, b and c"""
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def spoken(name: str) -> str:
    return name.replace("_", " ")


def titled(name: str) -> str:
    """A name as a label. Capitals within it, as in LCR, stay."""
    return name[:1].upper() + spoken(name[1:])


def by_maturity(names: Iterable[str], shares: Iterable[float]) -> str:
    """60% at 2y and 40% at 5y, without the shares that round to nothing."""
    pairs = zip(names, shares, strict=True)
    return join([f"{share:.0%} at {name}" for name, share in pairs if share >= 0.005])
