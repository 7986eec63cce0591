"""Numbers and lists as reports and commands show them."""

from math import isfinite


def number(value: float | None, style: str) -> str:
    return format(value, style) if value is not None and isfinite(value) else "n/a"


def join(words: list[str], last: str = "and") -> str:
    """a, b and c"""
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
