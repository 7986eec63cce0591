"""Spreadsheet formulas that also know their value, which viewers that do not calculate show."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple


class Cell(NamedTuple):
    """One row: a label for column A, and a number or a formula for column B."""

    label: str
    content: float | str
    value: float

    def __str__(self) -> str:
        return f"{self.label}\t{self.content}"


@dataclass(frozen=True)
class Term:
    text: str
    value: float
    is_compound: bool = False

    @property
    def factor(self) -> str:
        return f"({self.text})" if self.is_compound else self.text

    def __add__(self, other: "Term") -> "Term":
        sign = "" if other.text.startswith("-") else "+"
        return Term(f"{self.text}{sign}{other.text}", self.value + other.value, True)

    def __sub__(self, other: "Term") -> "Term":
        return Term(f"{self.text}-{other.factor}", self.value - other.value, True)

    def __mul__(self, other: "Term") -> "Term":
        return Term(f"{self.factor}*{other.factor}", self.value * other.value)

    def over(self, divisor: "Term", otherwise: float = 0) -> "Term":
        """The quotient, or `otherwise` where the divisor is zero."""
        text = f"IF({divisor.text}=0,{otherwise:g},{self.factor}/{divisor.factor})"
        return Term(text, self.value / divisor.value if divisor.value else otherwise)


def number(value: float) -> Term:
    text = f"{value:.12g}".upper()
    return Term(text, float(text))


def _function(name: str, calculate: Callable[..., float]) -> Callable[..., Term]:
    def call(*terms: Term) -> Term:
        text = f"{name}({','.join(term.text for term in terms)})"
        return Term(text, calculate(*(term.value for term in terms)))

    return call


largest = _function("MAX", max)
smallest = _function("MIN", min)
total = _function("SUM", lambda *values: sum(values))
exp = _function("EXP", math.exp)
